"""Restarts of either daemon, reloads, and installs that fail: the FIB ends up right."""
import concurrent.futures
import json
import os
import signal

import pytest

from harness import ROOT, ControlError, program, triangle, wait_for, wait_for_value
from harness.lone import lone_router
from harness.process import PATIENCE, freeze, frozen, kill, stop
from harness.stream import Stream
from harness.triangle import LEFT, RIGHT, shares

OLD_KEY = "the first secret of the network"
NEW_KEY = "the second secret of the network"
BEHIND_RIGHT = "192.0.2.1"


def write_private(path, *lines):
    path.touch(mode=0o600)
    path.write_text("".join(line + "\n" for line in lines))


def static_routes(count, gateway):
    return [f"20.{i >> 8}.{i & 255}.0/24 via {gateway}" for i in range(count)]


def adjacencies_lost(net):
    return [router.request("show counters")["protocol"]["adjacencies_lost"]
            for router in net.network.routers]


def assert_fib_is_right(router):
    def check():
        return (verdict := router.request("check fib"))["stable"] and verdict
    verdict = wait_for(check, "a check with no change under way")
    assert verdict["equal"], verdict


@pytest.fixture
def net(network):
    """A network for each test, since each leaves daemons killed or files changed."""
    net = triangle.build(network, key_file="key", routing={"damping": False})
    for router in network.routers:
        write_private(router.folder / "key", OLD_KEY)
    net.r3.configure(routes_file="routes", announce={"static": ["192.0.2.0/24"]})
    write_private(net.r3.folder / "routes", *static_routes(20000, RIGHT),
                  f"192.0.2.0/24 via {RIGHT}")
    net.right.ip(f"address add {BEHIND_RIGHT}/32 dev lo")
    network.start()
    triangle.converge(net)
    net.left.wait_to_reach(BEHIND_RIGHT)
    return net


@pytest.mark.parametrize("name", ["r1", "r2", "r3"])
def test_killing_braid_cp_loses_no_packet_and_stale_routes_are_swept(net, name):
    router = getattr(net, name)
    routes = router.request("check fib")["routes"]
    router.request("route add", prefix="198.51.100.0/24", blackhole=True, local=True, wait=True)
    with Stream(net.left, net.right, BEHIND_RIGHT) as stream:
        stream.wait_for_more()
        kill(router.cp)
        (router.socket.parent / "edits.journal").unlink()  # which makes that route stale
        stream.wait_for_more()
        router.start_cp()
        triangle.converge(net)
    assert f"which holds {routes + 1} routes" in router.log("cp")
    assert_fib_is_right(router)
    assert router.request("check fib")["routes"] == routes


def test_edits_survive_braid_cp_and_no_other_router_notices(net):
    def seen_by_r1():
        return net.r1.request("show topology"), shares(net.r1, "198.18.0.1")

    net.right.ip("address add 198.18.0.1/32 dev lo")
    net.r3.ctl("route", "add", "198.18.0.0/24", "via", RIGHT)
    net.r3.ctl("route", "del", "20.0.200.0/24")
    net.r3.ctl("link", "to-r1", "drain")
    net.r3.ctl("link", "to-r2", "set", "cost", "7")
    net.left.wait_to_reach("198.18.0.1")
    triangle.converge(net)
    before = seen_by_r1()
    assert '_cost": 7' in json.dumps(before) and before[1] == {"to-r2": 100}
    with Stream(net.left, net.right, "198.18.0.1"):
        kill(net.r3.cp)
        net.r3.start_cp()
        triangle.converge(net)
    assert seen_by_r1() == before and shares(net.r3, LEFT) == {"to-r2": 100}
    assert "no route" in net.r3.ctl("route", "get", "20.0.200.1", check=False).stderr
    assert_fib_is_right(net.r3)


def test_a_restarted_braid_dp_gets_its_whole_fib_back(net):
    kill(net.r3.dp)
    wait_for(lambda: not net.r3.request("show status")["dataplane"]["connected"])
    net.r3.start_dp()
    triangle.converge(net)
    net.left.wait_to_reach(BEHIND_RIGHT)
    assert_fib_is_right(net.r3)
    assert net.r3.request("check fib")["routes"] > 20000


def test_a_request_to_a_braid_dp_that_dies_fails_at_once(net):
    freeze(net.r2.dp)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        asked = pool.submit(net.r2.request, "show arp")
        assert not concurrent.futures.wait([asked], timeout=0.2).done
        kill(net.r2.dp)
        with pytest.raises(ControlError, match="braid-dp (went away|is not connected)"):
            asked.result()
    # In either order: r1 may hear of it from r3 before its own probes expire.
    wait_for_value(lambda: shares(net.r1, RIGHT), {"to-r3": 100}, "r1's split")
    wait_for(lambda: "neighbour r2 on to-r2 is down: " in net.r1.log("cp"), "r1 to log it")


def test_keys_roll_over_by_reload_without_loss_and_never_show(net):
    before = adjacencies_lost(net)
    with Stream(net.left, net.right, RIGHT):
        for keys in ([OLD_KEY, NEW_KEY], [NEW_KEY, OLD_KEY], [NEW_KEY]):
            for router in net.network.routers:
                write_private(router.folder / "key", *keys)
                router.ctl("reload")
            triangle.converge(net)
    net.r2.request("link set", interface="to-r3", bandwidth="2G")
    wait_for_value(lambda: shares(net.r1, RIGHT), {"to-r3": 33, "to-r2": 67},
                   "the split after an update under the new key")
    assert adjacencies_lost(net) == before
    shown = json.dumps([net.r1.request(f"show {view}") for view in ("status", "interfaces")])
    assert "secret of" not in shown + net.network.logs()


def test_sighup_applies_addresses_routes_and_bandwidth_without_loss(net):
    lan, to_r3, _ = net.r1.config["interfaces"]
    lan["addresses"].append("10.11.0.1/24")
    to_r3["bandwidth"] = "2G"
    net.r1.configure(routes_file="routes", announce={"static": ["0.0.0.0/0"]})
    write_private(net.r1.folder / "routes", "default via 10.11.0.2")
    net.left.ip("address add 10.11.0.2/24 dev eth0", "address add 203.0.113.1/32 dev lo")
    net.r1.write_config()
    with Stream(net.right, net.left, LEFT):
        net.r1.cp.send_signal(signal.SIGHUP)
        net.right.wait_to_reach("203.0.113.1")
        wait_for_value(lambda: shares(net.r1, RIGHT), {"to-r3": 40, "to-r2": 60}, "the split")


@pytest.mark.parametrize("edit, cause", [
    (lambda text: text + "routs-file: x\n", "braid.yaml:"),
    (lambda text: text.replace("key-file: key", "key-file: absent"), "absent"),
    (lambda text: text.replace("damping: false", "distribution: flood"),
     "routing.distribution needs a restart"),
    (lambda text: text.replace("bandwidth: 7G", "mtu: 9000"),
     "an MTU of 9000 takes a restart of braid-dp; it has room for 1952"),
], ids=["mistake", "key-file", "restart", "mtu"])
def test_a_refused_reload_changes_nothing(net, edit, cause):
    router = net.r2
    before = router.request("show interfaces")
    router.config_path.write_text(edit(router.config_path.read_text().replace("3G", "7G")))
    refused = router.ctl("reload", check=False)
    assert refused.returncode == 1 and cause in refused.stderr
    assert router.request("show interfaces") == before


def router_with(network, routes, **sections):
    router = lone_router(network, routes_file="routes", **sections)
    write_private(router.folder / "routes", *routes)
    return router


def test_a_refused_route_is_reported_and_installed_once_there_is_room(network):
    router = router_with(network, static_routes(100, LEFT), dataplane={"max-routes": 100})
    network.start()
    refused = router.ctl("route", "add", "192.0.2.0/24", "via", LEFT, check=False)
    assert refused.returncode == 1 and "the FIB is full" in refused.stderr
    check = router.ctl("check", "fib", check=False)
    assert check.returncode == 1 and "routes missing from the FIB: 1" in check.stdout
    assert not router.request("show status")["settled"]

    router.ctl("route", "del", "20.0.0.0/24")
    router.wait_settled(failed_installs=0)
    assert_fib_is_right(router)


def test_a_stalled_braid_dp_and_a_flap_while_programming_leave_the_fib_right(network):
    router = router_with(network, [])
    network.start()
    with frozen(router.dp):
        for count, gateway in ((30000, "10.1.0.2"), (10000, "10.1.0.3")):
            write_private(router.folder / "routes", *static_routes(count, gateway))
            router.request("reload")
        assert router.request("show status")["installing"]
    router.request("link down", interface="lan")
    router.request("link up", interface="lan")
    router.wait_settled()
    assert_fib_is_right(router)
    listed = json.loads(router.ctl("--json", "show", "routes", "static").stdout)["routes"]
    assert len({route["prefix"] for route in listed if route["active"]}) == len(listed) == 10000


def test_edits_last_until_both_daemons_are_gone(network):
    def edits():
        router.wait_settled()
        return (router.request("show interfaces")["interfaces"][0]["state"],
                router.request("show status")["routes"]["static"])

    # Each restart waits a hold time for neighbours, and there are none.
    router = lone_router(network, routing={"hello-interval": "20ms", "hold-time": "100ms"})
    network.start()
    router.request("link down", interface="lan")
    for prefix in ("192.0.2.0/24", "198.51.100.0/24"):
        router.request("route add", prefix=prefix, blackhole=True)
    kill(router.dp)
    router.start_dp()
    router.wait_settled()
    stop(router.cp)
    router.start_cp()
    assert edits() == ("down", 2)

    kill(router.cp)
    (router.socket.parent / "edits.journal").write_text("not a journal")
    router.start_cp()
    assert edits() == ("down", 0) and "its header is damaged" in router.log("cp")

    router.request("route add", prefix="192.0.2.0/24", blackhole=True)
    kill(router.cp)
    kill(router.dp)
    router.start_cp()
    router.start_dp()
    assert edits() == ("up", 0)


def test_an_edit_that_cannot_be_saved_works_and_says_so(network):
    router = lone_router(network)
    (router.socket.parent / "edits.journal").mkdir(parents=True)
    network.start()
    assert "may undo" in router.ctl("link", "lan", "drain").stderr
    router.wait_settled(edits_unsaved=True)
    assert router.request("show interfaces")["interfaces"][0]["state"] == "drained"


def test_a_braid_dp_with_another_id_is_not_programmed(network):
    router = router_with(network, static_routes(1, LEFT))
    network.start()
    stop(router.cp)
    router.configure(router={"id": "10.255.0.99"})
    router.start_cp()
    wait_for(lambda: "restart both" in router.request("show status")["dataplane"]["reason"])
    assert router.request("show counters")["daemon"]["operations_sent"] == 0


@pytest.mark.parametrize("variant", ["asan", "tsan"])
def test_sanitizers_find_nothing_in_a_whole_life(network, variant):
    if not os.path.exists(program("braid-cp", variant)):
        pytest.skip(f"build/{variant} is not built")
    r1, r2 = (network.router(name, metrics={"listen": 9469}) for name in ("r1", "r2"))
    network.connect(r1, r2)
    options = {"TSAN_OPTIONS": f"suppressions={ROOT}/tests/system/libraries.tsan"}
    for router in (r1, r2):
        router.start_dp()
        router.start_cp(variant, env={**os.environ, **options})
    network.converge()
    for words in ("check fib", "reload", "show topology", "show routes", "top -c1 -i10ms",
                  "route add 192.0.2.0/24 blackhole", "capture any -c1 -w /dev/null"):
        r1.ctl(*words.split(), timeout=PATIENCE)
    r1.namespace.run("socat", "-t", PATIENCE, "-", "TCP:127.0.0.1:9469",
                     input="GET /metrics HTTP/1.0\r\n\r\n")
    kill(r2.dp)
    r2.start_dp()
    network.converge()
    assert [stop(router.cp) for router in (r1, r2)] == [0, 0]
