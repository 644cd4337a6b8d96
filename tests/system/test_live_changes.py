"""The algorithm, the timers and the keys change by reload, one router at a time, under traffic."""
import contextlib
import os
import re
import signal
from http.client import HTTPConnection

import pytest

from harness import ControlError, Network, program, wait_for, wait_for_value
from harness.process import stop
from harness.site import add_client, address
from harness.stream import Stream

OLD = "release"
# Sending from a to b, `spf` keeps to their narrow link, and the others go the wide way round.
BANDWIDTHS = {"ab": "1G", "bc": "10G", "cd": "10G", "da": "10G"}


class Ring:
    def __init__(self, network, old=""):
        self.network = network
        routers = {name: network.router(name, routing={"algorithm": "spf", "hold-time": "6s"})
                   for name in "abcd"}
        self.a, self.b, self.c, self.d = self.routers = list(routers.values())
        for (near, far), bandwidth in BANDWIDTHS.items():
            network.connect(routers[near], routers[far], bandwidth=bandwidth, cost=1)
        self.clients = [add_client(network, router, subnet)
                        for subnet, router in enumerate(self.routers, 1)]
        for router in self.routers:
            router.start_dp(OLD if router.name in old else "")
            router.start_cp(OLD if router.name in old else "")
        network.converge()

    def counters(self, section, key):
        return [router.request("show counters")[section][key] for router in self.routers]

    def statuses(self, key):
        return [router.request("show status")[key] for router in self.routers]

    def reload(self, router, /, **sections):
        router.configure(**sections)
        router.write_config()
        router.request("reload")
        self.network.converge()

    def a_goes_round(self):
        route = self.a.request("route get", address=address(4, 2, 2))
        return "to-d" in {hop["interface"] for hop in route["via"]}

    @contextlib.contextmanager
    def undisturbed(self):
        """Each router's client sends to the next one's, so a change turns some of that round."""
        with contextlib.ExitStack() as stack:
            for source, sink in zip(range(4), (1, 2, 3, 0)):
                stream = Stream(self.clients[source], self.clients[sink], address(4, sink + 1, 2))
                stack.enter_context(stream).wait_for_more()
            yield
        assert self.counters("protocol", "adjacencies_lost") == [0] * 4
        assert self.counters("dataplane", "exception_ttl_expired") == [0] * 4


@pytest.fixture(scope="module")
def ring():
    with Network() as network:
        yield Ring(network)
        print(network.logs())


def test_the_algorithm_changes_when_most_routers_ask_for_it(ring):
    with ring.undisturbed():
        for old, new in (("spf", "mara"), ("mara", "adaptive"), ("adaptive", "spf")):
            needed = 2 if new == "spf" else 3  # a tie goes to the lower number
            for count, router in enumerate(ring.routers, 1):
                ring.reload(router, routing={"algorithm": new})
                in_force = new if count >= needed else old
                assert ring.statuses("algorithm") == [in_force] * 4
                assert ring.statuses("algorithm_configured") == [new] * count + [old] * (4 - count)
                assert ring.statuses("rebalance") == ["on" if in_force == "adaptive" else "off"] * 4
                assert ring.a_goes_round() == (in_force != "spf")
    assert ring.statuses("algorithm_differs_s") == [None] * 4
    assert "the algorithm in force is now adaptive" in ring.d.log("cp")


def test_a_router_that_is_outvoted_says_so(ring):
    def seconds_in_metrics():
        web = HTTPConnection("127.0.0.1", 9469)
        with ring.a.namespace.entered(), contextlib.closing(web):
            web.request("GET", "/metrics")
            page = web.getresponse().read()
        return float(re.search(rb"^braid_algorithm_differs_seconds (.*)", page, re.M)[1])

    ring.reload(ring.a, routing={"algorithm": "mara"}, metrics={"listen": "127.0.0.1:9469"})
    wait_for(lambda: seconds_in_metrics() >= 1)
    assert ring.a.request("show status")["algorithm_votes"] == {"spf": 3, "mara": 1}
    assert "but outvoted: mara 1, spf 3" in ring.a.ctl("show", "status").stdout
    ring.reload(ring.a, routing={"algorithm": "spf"})
    assert "outvoted" not in ring.a.ctl("show", "status").stdout
    assert seconds_in_metrics() == 0


@pytest.mark.parametrize("key, value",
                         [("algorithm", "distance-vector"), ("distribution", "flood")])
def test_what_cannot_change_names_the_restart(ring, key, value):
    before = dict(ring.a.config["routing"])
    with pytest.raises(ControlError, match=f"routing.{key}.* needs a restart of braid-cp"):
        ring.reload(ring.a, routing={key: value})
    ring.a.config["routing"] = before


def test_timers_and_names_change_and_take_effect(ring):
    changed = {"hello-interval": "100ms", "hold-time": "3s", "grace-time": "60s", "damping": False,
               "batch-interval": "200ms", "digest-interval": "1s", "settle-time": "2s"}
    with ring.undisturbed():
        for router in ring.routers:
            ring.reload(router, routing=changed)
        ring.reload(ring.a, router={"name": "first"})
        neighbors = ring.b.request("show neighbors")["neighbors"]
        assert {each["name"] for each in neighbors} == {"first", "c"}
        for router in ring.routers:
            ring.reload(router, routing={"hello-interval": "2s", "hold-time": "60s"})
        ring.reload(ring.a, routing={"hello-interval": "100ms", "hold-time": "3s"})
        # Under the hold time of before, this would take a minute.
        ring.a.cp.send_signal(signal.SIGSTOP)
        try:
            wait_for(lambda: "is kept in use" in ring.b.log("cp"), "a's hold time", timeout=30)
        finally:
            ring.a.cp.send_signal(signal.SIGCONT)
        ring.reload(ring.a, routing={"hello-interval": "1s", "hold-time": "6s"})


def test_neighbours_follow_a_new_mac_address(network):
    a, b = network.router("a"), network.router("b")
    near, _ = network.connect(a, b)
    clients = [add_client(network, router, subnet) for subnet, router in enumerate((a, b), 1)]
    network.start()
    network.converge()
    near["mac"] = "02:00:00:00:12:34"
    a.write_config()
    a.request("reload")
    wait_for_value(lambda: [(each["mac"], each["state"], each["liveness"])
                            for each in b.request("show neighbors")["neighbors"]],
                   [(near["mac"], "up", "alive")])
    network.converge()
    with Stream(clients[1], clients[0], address(4, 1, 2)):
        assert "is dead" not in a.log("dp") + b.log("dp")


def test_a_key_comes_and_goes_and_is_required_in_between(network):
    ring = Ring(network)
    key_file = network.folder / "keys"
    key_file.touch(mode=0o600)
    key_file.write_text("the first secret of this network\n")

    def outlast_probes():
        """Until more probes have gone by than it takes to fail."""
        before = ring.counters("dataplane", "probes_sent")
        wait_for(lambda: all(now > then + 2 * 14 for now, then
                             in zip(ring.counters("dataplane", "probes_sent"), before)))

    def give_key():
        for router in ring.routers[2:]:
            ring.reload(router, key_file=str(key_file))
        wait_for_value(lambda: ring.statuses("neighbors_unsigned"), [0] * 4)

    with ring.undisturbed():
        for router in ring.routers[:2]:
            ring.reload(router, key_file=str(key_file))
        wait_for_value(lambda: ring.statuses("neighbors_unsigned"), [1, 1, 0, 0])
        assert "still accepts unsigned frames" in ring.a.ctl("show", "status").stdout
        assert "to-d: d is accepted unsigned" in ring.a.ctl("show", "neighbors").stdout
        outlast_probes()
        give_key()
        for router in ring.routers[2:]:
            del router.config["key-file"]
            ring.reload(router)
        assert "still signs" in ring.d.ctl("show", "status").stdout
        outlast_probes()
        give_key()
    assert ring.counters("protocol", "unauthenticated") == [0] * 4

    del ring.d.config["key-file"]
    for daemon in (ring.d.cp, ring.d.dp):
        stop(daemon)
    ring.d.start_dp()
    ring.d.start_cp()
    wait_for(lambda: "it is not signed" in ring.a.log("cp"), "the refusal")
    ring.a.wait_settled(neighbors_up=1, routers_reachable=3)


@pytest.mark.skipif(not os.path.exists(program("braid-cp", OLD)), reason="./run release")
def test_the_last_release_holds_the_algorithm_until_it_is_upgraded(network):
    ring = Ring(network, old="c")
    with ring.undisturbed():
        for router in (ring.a, ring.b, ring.d):
            ring.reload(router, routing={"algorithm": "mara", "batch-interval": "100ms"})
        stop(ring.b.cp)
        ring.b.start_cp()
        network.converge()
        assert ring.statuses("algorithm") == ["spf"] * 4 and not ring.a_goes_round()
        assert ring.a.request("show status")["algorithm_held_by"] == ["c"]
        assert "but held back by c" in ring.a.ctl("show", "status").stdout

        stop(ring.c.cp)
        ring.c.start_cp()
        wait_for_value(lambda: ring.statuses("algorithm"), ["mara"] * 4)
        network.converge()
        assert ring.a_goes_round() and ring.statuses("algorithm_held_by") == [[]] * 4
