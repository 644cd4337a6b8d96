"""Today's routers among those of the last release, and the way from the one to the other."""
import contextlib
import os
from types import SimpleNamespace

import pytest
from pytest import approx

from harness import ControlError, Network, wait_for, wait_for_value
from harness.lone import lone_router
from harness.process import stop
from harness.site import DEFAULT, FAR, SERVICE, Traffic, add_client, add_outside

OLD = "release"
ALGORITHM = os.environ.get("BRAID_ALGORITHM", "lbra")
ROUTING = {"algorithm": ALGORITHM, "damping": False, "hello-interval": "250ms", "hold-time": "3s"}
SHARED = {FAR[4]: DEFAULT[4], FAR[6]: DEFAULT[6], SERVICE[4]: f"{SERVICE[4]}/32"}
NOISE = 0.07  # over three standard deviations of a share of 600 flows
pytestmark = pytest.mark.usefixtures("release")


def build_mesh(network):
    """a, b and d share a segment, and each has a link to c. b and c are the borders."""
    a, b, c, d = (network.router(name, routing=ROUTING) for name in "abcd")
    switch = network.namespace("switch")
    switch.ip("link add bridge up type bridge")
    for router in (a, b, d):
        network.veth(router.namespace, "eth0", switch, f"to-{router.name}")
        switch.ip(f"link set to-{router.name} master bridge")
        router.add_interface("segment", "eth0", bandwidth="10G")
        network.connect(router, c, bandwidth="10G")
    outside = {border.name: add_outside(network, border, "wan", subnet, bandwidth="1G")
               for border, subnet in ((b, 11), (c, 12))}
    clients = {router.name: add_client(network, router, subnet)
               for subnet, router in enumerate((a, b, c, d), 1)}
    return SimpleNamespace(a=a, b=b, c=c, d=d, routers=[a, b, c, d], outside=outside,
                           clients=clients)


def start(net, old):
    for router in net.routers:
        router.start_dp(OLD if router.name in old else "")
        router.start_cp(OLD if router.name in old else "")
    converge(net)
    for border in (net.b, net.c):
        offer(net, border)
    wait_for_announcers(net, "b", "c")


def converge(net, **neighbors):
    """Network.converge() knows neither segments nor links that are down."""
    def statuses():
        found = [router.status([*expected[0], "digest"]) for router in 2 * net.routers]
        digests = {status.pop("digest") for status in found}
        return found, len(digests)

    expected = [{"settled": True, "routers_reachable": len(net.routers), "neighbors_unprobed": 0,
                 "neighbors_up": neighbors.get(router.name, 3)} for router in net.routers]
    wait_for_value(statuses, (2 * expected, 1), "the statuses and their digests")


def offer(net, border, *words):
    for address, prefix in SHARED.items():
        gateway = net.outside[border.name].gateway[6 if ":" in address else 4]
        border.ctl("route", "add", prefix, "via", gateway, *words)


def withdraw(border, *words):
    for prefix in SHARED.values():
        border.ctl("route", "del", prefix, *words)


def wait_for_announcers(net, *names, **neighbors):
    def announcers():
        routes = [router.request("route get", address=address)
                  for router in (net.a, net.d) for address in SHARED]
        return [(route["prefix"], set(route["destination"])) for route in routes]

    wait_for_value(announcers, 2 * [(prefix, set(names)) for prefix in SHARED.values()])
    converge(net, **neighbors)


def next_hops(net):
    return {(router.name, address): {(hop["interface"], hop.get("router"))
                                     for hop in router.request("route get", address=address)["via"]}
            for router in net.routers
            for address in (*SHARED, *(f"10.{subnet}.0.2" for subnet in range(1, 5)))
            if not address.startswith(f"10.{'abcd'.index(router.name) + 1}.")}


def shares(net, client, address=FAR[4]):
    with Traffic(net.clients[client], net.outside, address) as traffic:
        return traffic.shares()


def exits_used(net):
    """Where the clients' traffic leaves. All of it must arrive, and none may have looped."""
    used = set()
    for client in net.clients.values():
        for address in SHARED:
            with Traffic(client, net.outside, address) as traffic:
                used.update(traffic.ends(40))
    for router in net.routers:
        assert router.request("show counters")["dataplane"]["exception_ttl_expired"] == 0
        check = router.request("check fib")
        assert check["equal"], (router.name, check)
    return used


@contextlib.contextmanager
def lossless(net):
    """Traffic from behind a, which has a choice of exits, and from behind the border c."""
    with Traffic(net.clients["a"], net.outside, FAR[4]) as first, first.lossless():
        with Traffic(net.clients["c"], net.outside, FAR[6]) as second, second.lossless():
            yield


def upgrade_cp(net, router):
    stop(router.cp)
    router.start_cp()
    converge(net)


@pytest.fixture(scope="module")
def mixed():
    with Network() as network:
        net = build_mesh(network)
        start(net, old="bd")
        yield net
        print(network.logs())


def test_new_routers_name_those_that_hold_features_back(mixed):
    for router in (mixed.a, mixed.c):
        status = router.request("show status")
        assert status["held_back"] == {"exits": ["b", "d"]} and "exits" not in status["features"]
        assert not status["dataplane"]["older_release"]
        assert "held back by b, d" in router.ctl("show", "status").stdout
        wait_for(lambda: "runs an older release" in router.log("cp"), "the warning")
    drain = mixed.c.ctl("drain", check=False)
    assert drain.returncode == 1 and "an older release runs on b, d" in drain.stderr
    converge(mixed)
    assert exits_used(mixed) == {"b", "c"}
    mixed.c.ctl("undrain")
    converge(mixed)


@pytest.mark.parametrize("goes, stays", ["bc", "cb"])
def test_a_mixed_network_forwards_as_an_announcer_goes_and_comes(mixed, goes, stays):
    with lossless(mixed):
        withdraw(getattr(mixed, goes))
        wait_for_announcers(mixed, stays)
    assert exits_used(mixed) == {stays}
    with lossless(mixed):
        offer(mixed, getattr(mixed, goes))
        wait_for_announcers(mixed, "b", "c")
    assert exits_used(mixed) == {"b", "c"}


@pytest.mark.parametrize("name, device, neighbors", [
    ("a", "eth1", {"a": 2, "c": 2}), ("b", "eth0", {"a": 2, "b": 1, "d": 2})])
def test_a_mixed_network_forwards_across_a_link_failure(mixed, name, device, neighbors):
    namespace = getattr(mixed, name).namespace
    with Traffic(mixed.clients["a"], {}, "203.0.113.99") as traffic, traffic.flowing():
        namespace.ip(f"link set {device} down")
        converge(mixed, **neighbors)
    assert exits_used(mixed) == {"b", "c"}
    with lossless(mixed):
        namespace.ip(f"link set {device} up")
        converge(mixed)
    assert exits_used(mixed) == {"b", "c"}


def edited_state(router):
    routes = router.request("show routes", source="static")["routes"]
    links = router.request("show interfaces")["interfaces"]
    return ({route["prefix"]: [(hop["gateway"], hop["share"]) for hop in route["via"]]
             for route in routes},
            {link["name"]: (link["state"], link["bandwidth"], link["cost"], link["broadcast_cost"])
             for link in links})


def test_a_new_braid_cp_takes_over_an_old_braid_dp_with_every_edit(network):
    net = build_mesh(network)
    c = net.c
    add_outside(network, c, "spare", 13)
    (c.folder / "routes").touch(mode=0o600)
    # The FIB has no room for a second copy of these groups.
    filed = [f"20.1.{number}.0/24" for number in range(60)]
    (c.folder / "routes").write_text("".join(
        f"{prefix} via 10.12.0.2 weight {weight} via 10.12.0.3\n"
        for weight, prefix in enumerate(filed, 1)))
    c.configure(routes_file="routes", dataplane={"max-groups": 100})
    net.outside["c"].ip("address add 10.12.0.3/24 dev eth0")
    start(net, old="abcd")
    for words in (f"route del {filed[0]}", "route add 20.0.2.0/24 blackhole",
                  "route add 20.0.3.0/24 via 10.12.0.2 weight 3 via 10.12.0.3",
                  "link to-d drain", "link spare down", "link wan set bandwidth 250M cost 500",
                  "link to-b set bandwidth 5G cost 7 broadcast-cost 9"):
        c.ctl(*words.split())
    converge(net)
    edits, hops = edited_state(c), next_hops(net)
    assert set(edits[0]) == {*SHARED.values(), *filed[1:], "20.0.2.0/24", "20.0.3.0/24"}

    with lossless(net):
        for router in (c, net.a, net.b):
            upgrade_cp(net, router)
            assert next_hops(net) == hops
    assert edited_state(c) == edits
    assert exits_used(net) == {"b", "c"}
    assert c.request("show status")["dataplane"]["older_release"]
    assert "older release" in c.ctl("show", "status").stdout
    assert c.log("cp").count("braid-dp is of an older release") == 1
    assert "error" not in c.log("dp") + c.log("cp")

    stop(c.dp)
    c.start_dp()
    wait_for_announcers(net, "b", "c")
    assert edited_state(c) == edits
    assert not c.request("show status")["dataplane"]["older_release"]


def test_metrics_are_in_force_just_while_every_router_is_upgraded(network):
    net = build_mesh(network)
    latecomer = network.router("e", routing=ROUTING)
    network.connect(net.a, latecomer)
    for router in net.routers:
        router.start_dp(OLD)
        router.start_cp(OLD if router is net.d else "")
    converge(net)
    offer(net, net.b)
    offer(net, net.c, "metric", 100)
    wait_for_announcers(net, "b", "c")
    assert exits_used(net) == {"b", "c"}

    with lossless(net):
        upgrade_cp(net, net.d)
        wait_for_announcers(net, "b")
    for router in net.routers:
        assert router.status(["features", "held_back"]) == {"features": ["exits"], "held_back": {}}
    assert exits_used(net) == {"b"}

    with lossless(net):
        latecomer.start_dp(OLD)
        latecomer.start_cp(OLD)
        net.routers.append(latecomer)
        wait_for_announcers(net, "b", "c", a=4, e=1)
    assert net.c.request("show status")["held_back"] == {"exits": ["e"]}
    assert exits_used(net) == {"b", "c"}


def test_an_old_braid_dp_splits_rightly_over_a_neighbour_with_several_ends(network):
    """a reaches two exits over left, and one as fast as both over right."""
    a, left, right, *borders = (network.router(name) for name in ("a", "left", "right", *"xyz"))
    for ends in ((a, left), (a, right), *zip((left, left, right), borders)):
        network.connect(*ends, bandwidth="10G")
    net = SimpleNamespace(clients={"a": add_client(network, a, 1)}, outside={
        border.name: add_outside(network, border, "wan", subnet, bandwidth=bandwidth)
        for subnet, border, bandwidth in zip((11, 12, 13), borders, ("1G", "1G", "2G"))})
    for router in network.routers:
        router.start_dp(OLD)
        router.start_cp()
    network.converge()
    for border in borders:
        offer(net, border)
    wait_for(lambda: len(a.request("route get", address=FAR[4])["destination"]) == 3)
    network.converge()
    assert shares(net, "a") == approx({"x": 0.25, "y": 0.25, "z": 0.5}, abs=NOISE)
    assert all(router.request("check fib")["equal"] for router in network.routers)
    with Traffic(net.clients["a"], net.outside, FAR[4]) as traffic:
        for flow, end in enumerate(traffic.ends(20)):
            told = a.request("route get", address=FAR[4], protocol="udp", source_port=10000 + flow,
                             destination_port=9000, **{"from": "10.1.0.2"})["flow"]["router"]
            assert told == ("right" if end == "z" else "left")


def test_an_old_braid_cp_is_refused_by_a_new_braid_dp(network):
    router = network.router("r1")
    add_client(network, router, 1)
    router.start_dp()
    router.start_cp(OLD)
    wait_for(lambda: "braid-cp is of an older release" in router.log("dp"))
    wait_for(lambda: "run the same release of both" in router.log("cp"))
    assert not router.request("show status")["dataplane"]["connected"]


def test_a_source_check_that_the_old_dataplane_lacks_is_reported(network):
    router = lone_router(network)
    router.start_dp(OLD)
    wait_for(lambda: "forwarding on" in router.log("dp"), "braid-dp to read the old config")
    router.config["interfaces"][0]["source-check"] = "strict"
    router.start_cp()
    router.wait_settled()
    assert "interface lan: source-check does nothing" in router.log("cp")
    assert router.request("show interfaces")["interfaces"][0]["source_check"] == "off"

    stop(router.dp)
    router.start_dp()
    router.wait_settled()
    assert router.request("show interfaces")["interfaces"][0]["source_check"] == "strict"


def test_an_old_braid_dp_keeps_its_interfaces(network):
    router = lone_router(network)
    router.config["interfaces"].append({"name": "wan", "device": "net_null1,no-rx=1"})
    router.start_dp(OLD)
    router.start_cp()
    router.wait_settled()
    router.config["interfaces"].reverse()
    router.reload()
    assert router.request("route get", address="10.1.0.9")["via"][0]["interface"] == "lan"

    router.config["interfaces"].append({"name": "new", "device": "net_null2,no-rx=1"})
    with pytest.raises(ControlError, match="adding interface new needs a restart of braid-dp"):
        router.reload()
    stop(router.cp)
    router.start_cp()
    wait_for(lambda: "restart both" in router.request("show status")["dataplane"]["reason"])
    assert router.request("show counters")["daemon"]["operations_sent"] == 0
