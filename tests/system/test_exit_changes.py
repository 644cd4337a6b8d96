"""Exits while something else happens too: a restart, a reload, a gateway that fails."""
from pytest import approx

from harness import wait_for_value
from harness.process import frozen, kill, stop
from harness.site import DEFAULT, FAR, SERVICE, Traffic, add_client, add_outside
from test_exits import NOISE, build_triangle, converge, moved, offer

V4 = {4: SERVICE[4]}


def restart_cp(network, router):
    kill(router.cp)
    router.start_cp()
    network.converge()


def assert_sound(routers):
    for router in routers:
        assert router.request("show counters")["dataplane"]["exception_ttl_expired"] == 0
        assert router.request("check fib")["examples"] == []


def test_a_border_that_shares_its_traffic_outlives_braid_cp_and_its_gateways(network):
    """c has two slow uplinks, and hands two thirds of its own hosts' traffic on to b."""
    net = build_triangle(network, "lbra")
    net.c.config["interfaces"][2]["bandwidth"] = "250M"
    net.outside["second"] = add_outside(network, net.c, "second", 13, bandwidth="250M")
    net.c.configure(gateways={"check-interval": "100ms", "check-timeout": "1s",
                              "hold-down": "50ms"})
    network.start()
    offer(net, net.b, DEFAULT)
    net.c.ctl("route", "add", "default", "via", "10.12.0.2", "check", FAR[4],
              "via", "10.13.0.2", "check", FAR[4])
    converge(net, "b", "c", to=V4)

    with Traffic(net.behind_c, net.outside, V4[4]) as traffic:
        before = traffic.ends()
        assert traffic.shares() == approx({"b": 4 / 6, "c": 1 / 6, "second": 1 / 6}, abs=NOISE)
        with traffic.lossless():
            restart_cp(network, net.c)
        assert traffic.ends() == before

        with frozen(net.c.cp):
            net.outside["c"].ip(f"address del {FAR[4]}/32 dev lo")
            wait_for_value(lambda: set(traffic.ends(100)), {"b", "second"})
        wait_for_value(lambda: len(net.c.request("route get", address=V4[4])["via"]), 2)
        network.converge()
        assert moved(before, traffic.ends(), "c") < 0.02
        assert_sound(network.routers)

        with traffic.lossless():
            net.outside["c"].ip(f"address add {FAR[4]} dev lo")
            wait_for_value(lambda: len(net.c.request("route get", address=V4[4])["via"]), 3)
            network.converge()
        assert traffic.ends() == before


def test_a_backup_stays_idle_through_restarts_until_a_reload_calls_on_it(network):
    def write_route(border, metric):
        (border.folder / "routes").write_text(
            f"default via {net.outside[border.name].gateway[4]} metric {metric}")

    net = build_triangle(network, "lbra")
    for border, metric in ((net.b, 0), (net.c, 100)):
        border.configure(routes_file="routes", announce={"static": [DEFAULT[4]]})
        write_route(border, metric)
    network.start()
    converge(net, "b", to=V4)

    with Traffic(net.behind_c, net.outside, V4[4]) as traffic:
        with traffic.lossless():
            for border in (net.c, net.b):
                restart_cp(network, border)
        assert set(traffic.arrived.values()) == {"b"}
        for metric, winner in ((200, "c"), (0, "b")):
            with traffic.lossless():
                write_route(net.b, metric)
                net.b.ctl("reload")
                converge(net, winner, to=V4)
            assert traffic.shares() == {winner: 1}
    assert_sound(network.routers)


def test_the_hub_of_a_segment_can_be_drained_and_stopped(network):
    hub, inner, other = routers = [network.router(name, liveness={"multiplier": 8})
                                   for name in ("hub", "inner", "other")]
    switch = network.namespace("switch")
    switch.ip("link add bridge up type bridge")
    for router in routers:
        network.veth(router.namespace, "eth0", switch, f"to-{router.name}")
        switch.ip(f"link set to-{router.name} master bridge")
        router.add_interface("segment", "eth0")
    outside = {border.name: add_outside(network, border, "wan", subnet)
               for border, subnet in ((hub, 11), (other, 12))}
    client = add_client(network, inner, 1)
    network.start()
    for border in (hub, other):
        border.ctl("route", "add", "default", "via", outside[border.name].gateway[4])
    wait_for_value(lambda: inner.request("route get", address=FAR[4])["destination"],
                   ["hub", "other"])
    for router in routers:
        router.wait_settled(neighbors_up=2, neighbors_unprobed=0)

    with Traffic(client, outside, FAR[4]) as traffic, traffic.lossless():
        assert hub.ctl("drain").stderr == ""
        stop(hub.cp)
        stop(hub.dp)
        for router in (inner, other):
            router.wait_settled(routers_reachable=2, neighbors_up=1)
    assert_sound([inner, other])


def test_a_drained_router_carries_and_names_what_lies_behind_it(network):
    a, b, middle, stub = (network.router(name) for name in ("a", "b", "middle", "stub"))
    for ends in ((a, b), (a, middle), (b, middle), (middle, stub)):
        network.connect(*ends)
    client, outside = add_client(network, a, 1), add_outside(network, stub, "wan", 11)
    network.start()
    stub.ctl("route", "add", "default", "via", outside.gateway[4])
    wait_for_value(lambda: a.request("route get", address=FAR[4])["destination"], ["stub"])
    network.converge()
    with Traffic(client, {"stub": outside}, FAR[4]) as traffic, traffic.lossless():
        assert "the only way to stub:" in middle.ctl("drain").stderr
        assert b.ctl("drain").stderr == stub.ctl("drain").stderr == ""
        network.converge()
