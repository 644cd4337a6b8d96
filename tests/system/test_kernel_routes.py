"""Route exchange with the kernel, driven by ip(8). test_interworking.py uses real daemons."""
import json

import pytest

from harness import ControlError, Network, triangle, wait_for, wait_for_value
from harness.process import frozen, kill
from harness.triangle import LEFT, RIGHT

BRAID = "181"


@pytest.fixture(scope="module")
def net():
    with Network() as network:
        net = triangle.build(network, dataplane={"host-stack": True})
        for router in (net.r1, net.r3):
            router.configure(kernel={"import-table": "main", "export-table": "main"},
                             announce={"imported": ["0.0.0.0/0", "192.0.2.0/24+"]})
        net.right.ip(*(f"address add {gateway} dev eth0" for gateway in (
            "10.3.0.7/24", "10.3.0.8/24", "2001:db8:3::7/64 preferred_lft 0", "fe80::8/64")))
        network.start()
        triangle.converge(net)
        yield net
        print(network.logs())


def route(router, address):
    try:
        return router.request("route get", address=address)
    except ControlError:
        return {"source": None, "via": []}


def wait_for_gateways(router, address, expected):
    def gateways():
        return {hop.get("gateway"): hop["weight"] for hop in route(router, address)["via"]}
    wait_for_value(gateways, expected, f"the gateways to {address}")


def imported(router):
    return router.request("show status")["routes"]["imported"]


def exported(router, prefix):
    """The weights of Braid's kernel route to a prefix, by device."""
    family = "-6" if ":" in prefix else "-4"
    routes = json.loads(router.namespace.run("ip", "-j", family, "route", "show", prefix,
                                             "proto", BRAID).stdout)
    return {hop["dev"]: hop.get("weight", 1) for each in routes
            for hop in each.get("nexthops", [each])}


@pytest.mark.parametrize("prefix, a, b", [("20.0.0.0/8", "10.3.0.7", "10.3.0.8"),
                                          ("2001:db8:20::/48", "2001:db8:3::7", "fe80::8")])
def test_weights_metrics_and_withdrawals_are_imported(net, prefix, a, b):
    ip, address = net.r3.namespace.ip, prefix.partition("/")[0] + ("1" if ":" in prefix else "")
    ip(f"route add {prefix} metric 50 nexthop via {a} weight 3 nexthop via {b} dev lan weight 2",
       f"route add {prefix} metric 90 via {b} dev lan")
    wait_for_gateways(net.r3, address, {a: 3, b: 2})
    assert route(net.r1, address)["source"] is None
    if ":" in prefix:
        ip(f"route del {prefix} metric 50 via {b} dev lan")
        wait_for_gateways(net.r3, address, {a: 3})
    ip(f"route del {prefix} metric 50")
    wait_for_gateways(net.r3, address, {b: 1})
    ip(f"route del {prefix}")
    wait_for_gateways(net.r3, address, {})


def test_of_two_routes_at_one_metric_the_kernels_choice_is_imported(net):
    ip = net.r3.namespace.ip
    ip("route add 21.0.0.0/8 via 10.3.0.7", "route prepend 21.0.0.0/8 via 10.3.0.8")
    wait_for_gateways(net.r3, "21.0.0.1", {"10.3.0.8": 1})
    ip("route del 21.0.0.0/8 via 10.3.0.8")
    wait_for_gateways(net.r3, "21.0.0.1", {"10.3.0.7": 1})
    ip("route del 21.0.0.0/8")


def test_routes_that_the_kernel_drops_in_silence_go_too(net):
    ip = net.r3.namespace.ip
    ip("nexthop add id 5 via 10.3.0.7 dev lan", "route add 22.0.0.0/8 nhid 5")
    wait_for_gateways(net.r3, "22.0.0.1", {"10.3.0.7": 1})
    ip("nexthop del id 5")
    wait_for_gateways(net.r3, "22.0.0.1", {})


def test_a_default_route_from_two_routers_works_and_fails_over(net):
    net.r1.namespace.ip(f"route add default via {LEFT}")
    net.r3.namespace.ip(f"route add default via {RIGHT}")
    wait_for(lambda: route(net.r2, "203.0.113.1").get("destination") == ["r1", "r3"])
    wait_for_gateways(net.r1, "203.0.113.1", {LEFT: 1})

    net.right.ip("address add 203.0.113.1/32 dev lo")
    net.r1.namespace.ip(f"route del default via {LEFT}")
    net.left.wait_to_reach("203.0.113.1")
    net.r3.namespace.ip(f"route del default via {RIGHT}")
    wait_for_value(lambda: [route(router, "203.0.113.1")["source"]
                            for router in net.network.routers], [None] * 3, "the route's sources")


@pytest.mark.parametrize("prefix, address", [("26.0.0.0/8", "26.0.0.1"),
                                             ("2001:db8:26::/48", "2001:db8:26::1")])
def test_each_kind_of_discard_is_imported_as_it_is(net, prefix, address):
    def answer():
        return net.right.run("ping", "-n", "-c1", "-W1", address, check=False).stdout.lower()

    def drops():
        return net.r3.request("show counters")["dataplane"]["drop_blackhole"]

    for kind, words in (("prohibit", ("filtered", "prohibited")), ("unreachable", ["unreachable"])):
        net.r3.namespace.ip(f"route replace {kind} {prefix}")
        wait_for_value(lambda: route(net.r3, address).get("discard"), kind)
        wait_for(lambda: any(map(answer().count, words)), f"the answer for {kind}")
    net.r3.namespace.ip(f"route replace blackhole {prefix}")
    wait_for_value(lambda: route(net.r3, address).get("discard"), "blackhole")
    before = drops()
    assert "from" not in answer()
    wait_for_value(drops, before + 1)
    net.r3.namespace.ip(f"route del {prefix}")


def wait_for_exit(net, address, name):
    def exits():
        found = {router.name: route(router, address) for router in net.network.routers}
        return [[own] if each["source"] == "imported" else each.get("destination")
                for own, each in found.items()]
    wait_for_value(exits, 3 * [[name]], f"the exits to {address}")


@pytest.mark.parametrize("working", ["192.0.2.128/25", "192.0.2.0/24"])
def test_an_unreachable_route_draws_no_traffic_from_a_working_exit(net, working):
    def wait_until_r1_alone_has_it():
        wait_for_value(lambda: [route(router, "192.0.2.129")["source"]
                                for router in net.network.routers], ["imported", None, None])
        assert route(net.r1, "192.0.2.129")["discard"] == "unreachable"

    net.right.ip("address replace 192.0.2.129 dev lo")
    net.r1.namespace.ip("route add unreachable 192.0.2.128/25 proto bird metric 32")
    wait_until_r1_alone_has_it()
    net.r3.namespace.ip(f"route add {working} via {RIGHT}")
    wait_for_exit(net, "192.0.2.129", "r3")
    net.left.wait_to_reach("192.0.2.129")
    net.r3.namespace.ip(f"route del {working}")
    wait_until_r1_alone_has_it()
    net.r1.namespace.ip("route del 192.0.2.128/25")


def test_a_reload_makes_a_border_the_backup(net):
    def set_metric(router, metric):
        router.configure(kernel={"import-metric": metric})
        router.write_config()
        router.request("reload")

    net.r1.namespace.ip(f"route add 192.0.2.64/26 via {LEFT}")
    net.r3.namespace.ip(f"route add 192.0.2.64/26 via {RIGHT}")
    set_metric(net.r1, 100)
    wait_for_exit(net, "192.0.2.65", "r3")
    set_metric(net.r3, [{"prefixes": ["192.0.2.0/24+"], "interface": "lan", "metric": 200}])
    wait_for_exit(net, "192.0.2.65", "r1")
    net.r1.namespace.ip("route del 192.0.2.64/26")
    wait_for_exit(net, "192.0.2.65", "r3")
    net.r3.namespace.ip("route del 192.0.2.64/26")
    for router in (net.r1, net.r3):
        set_metric(router, 0)


def test_exported_routes_have_weights_and_serve_the_kernel(net):
    for prefix in ("10.3.0.0/24", "2001:db8:3::/64"):
        wait_for(lambda: exported(net.r1, prefix) == {"to-r3": 85, "to-r2": 256}, prefix)
    net.r1.namespace.wait_to_reach(RIGHT)
    net.r1.namespace.ip(f"route del 10.3.0.0/24 proto {BRAID}")
    wait_for(lambda: exported(net.r1, "10.3.0.0/24"), "the route to be put back")


def test_no_route_loops_back_in(net):
    net.r3.namespace.ip(f"route add 192.0.2.0/24 via {RIGHT}")
    wait_for(lambda: exported(net.r1, "192.0.2.0/24"), "r1 to export r3's route")
    net.r1.wait_settled()
    assert imported(net.r1) == 0
    net.r3.namespace.ip(f"route del 192.0.2.0/24 via {RIGHT}")
    wait_for(lambda: not exported(net.r1, "192.0.2.0/24"), "the withdrawal")
    net.network.converge()
    assert [route(router, "192.0.2.1")["source"] for router in net.network.routers] == [None] * 3


def test_an_overrun_is_made_good(net):
    ip = net.r3.namespace.ip
    ip("route add 23.0.0.0/8 via 10.3.0.7")
    wait_for_gateways(net.r3, "23.0.0.1", {"10.3.0.7": 1})
    with frozen(net.r3.cp):
        ip(*(f"route add 24.{i >> 8}.{i & 255}.0/24 via {RIGHT}" for i in range(30000)),
           "route del 23.0.0.0/8")
    wait_for_gateways(net.r3, "23.0.0.1", {})
    wait_for(lambda: imported(net.r3) == 30000, "every route")
    assert net.r3.request("show counters")["daemon"]["kernel_overruns"] > 0


def test_routes_left_by_an_earlier_run_are_removed(net):
    kill(net.r1.cp)
    net.r1.namespace.ip(f"route add 25.0.0.0/8 via {LEFT} proto {BRAID} metric 15")
    net.r1.start_cp()
    wait_for(lambda: not exported(net.r1, "25.0.0.0/8"), "the stale route to go")
    assert exported(net.r1, "10.3.0.0/24")
