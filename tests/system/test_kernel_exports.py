"""What Linux gets from Braid: exported routes beside other programs' routes, and its twins."""
import json

import pytest
from scapy.layers.inet6 import ICMPv6ND_RA, ICMPv6NDOptPrefixInfo, IPv6
from scapy.layers.l2 import Ether

from harness import Network, triangle, wait_for, wait_for_value
from harness.process import frozen, kill
from harness.triangle import LEFT, RIGHT
from harness.wire import Wire

METRIC = 254 << 24
RIGHT6 = "2001:db8:3::2"
# The far LAN, and a gateway on the near one.
both_families = pytest.mark.parametrize(
    "prefix, gateway", [("10.3.0.0/24", LEFT), ("2001:db8:3::/64", "2001:db8:1::2")])


@pytest.fixture(scope="module")
def net():
    with Network() as network:
        net = triangle.build(network, dataplane={"host-stack": True, "neighbor-reachable": "1s",
                                                 "neighbor-retransmit": "200ms"})
        for router in (net.r1, net.r3):
            router.configure(kernel={"import-table": "main", "export-table": "main"})
        net.r3.config["interfaces"][0]["accept-ra"] = True
        for key in ("all", "default"):
            net.r1.namespace.sysctl(f"net/ipv4/conf/{key}/rp_filter", 1)
        network.start()
        triangle.converge(net)
        yield net
        print(network.logs())


def routes(router, prefix):
    """The protocol, metric and devices of each of the kernel's routes to a prefix."""
    listed = router.namespace.run("ip", "-json", "-6" if ":" in prefix else "-4", "route", "show",
                                  prefix).stdout
    return [(route.get("protocol", "boot"), route.get("metric", 0),
             sorted(hop["dev"] for hop in route.get("nexthops", [route])))
            for route in json.loads(listed)]


def wait_for_routes(router, prefix, *expected):
    wait_for_value(lambda: routes(router, prefix), list(expected), f"the routes to {prefix}")


def ours(metric=METRIC):
    return "181", metric, ["to-r2", "to-r3"]


def check(router):
    return wait_for(lambda: (each := router.request("check fib"))["stable"] and each)["examples"]


def reload(router, **keys):
    router.config["kernel"] = {"import-table": "main", "export-table": "main",
                               **{key.replace("_", "-"): value for key, value in keys.items()}}
    router.write_config()
    router.request("reload")


def imported(router):
    return {route["prefix"]: [hop["gateway"] for hop in route["via"]]
            for route in router.request("show routes", source="imported")["routes"]}


@both_families
def test_linux_prefers_any_ordinary_route(net, prefix, gateway):
    net.r1.namespace.ip(f"route add {prefix} via {gateway} metric 20000")
    wait_for_routes(net.r1, prefix, ("boot", 20000, ["lan"]), ours())
    net.r1.namespace.ip(f"route del {prefix} metric 20000")


@both_families
@pytest.mark.parametrize("verb", ["append", "prepend", "replace"])
def test_a_route_of_the_same_metric_is_left_alone(net, prefix, gateway, verb):
    theirs = f"{prefix} via {gateway} metric {METRIC} proto static"
    wait_for_routes(net.r1, prefix, ours())
    # Braid learns of the other route and of a reason to rewrite its own at the same time.
    with frozen(net.r1.cp):
        net.r1.namespace.ip(f"route {verb} {theirs}")
        net.r2.request("link set", interface="to-r3", bandwidth="2G")
    net.network.converge()
    wait_for_routes(net.r1, prefix, ("static", METRIC, ["lan"]))
    net.r2.request("link set", interface="to-r3", bandwidth="3G")
    net.network.converge()
    assert (check(net.r1), imported(net.r1)) == ([], {prefix: [gateway]})
    net.r1.namespace.ip(f"route del {theirs}")
    wait_for_routes(net.r1, prefix, ours())


def test_routes_of_the_first_release_go_and_those_beside_them_stay(net):
    def old(prefix):
        return f"route append {prefix} via inet6 fe80::1 dev to-r2 proto 181 metric 15"

    def theirs(prefix, gateway):
        return f"route append {prefix} via {gateway} metric 15"

    beside = {"20.0.0.0/8": LEFT, "2001:db8:20::/48": "2001:db8:1::2"}
    kill(net.r1.cp)
    net.r1.namespace.ip(old("10.3.0.0/24"), old("2001:db8:3::/64"), *map(old, beside),
                        *(theirs(*each) for each in beside.items()),
                        theirs("2001:db8:21::/48", "2001:db8:1::2"), old("2001:db8:21::/48"))
    beside["2001:db8:21::/48"] = "2001:db8:1::2"
    net.r1.start_cp()
    for prefix in ("10.3.0.0/24", "2001:db8:3::/64"):
        wait_for_routes(net.r1, prefix, ours())
    for prefix in beside:
        wait_for_routes(net.r1, prefix, ("boot", 15, ["lan"]))
    wait_for_value(lambda: imported(net.r1), {key: [value] for key, value in beside.items()})
    net.r1.namespace.ip(*(f"route del {prefix}" for prefix in beside))


def test_a_reload_applies_the_metric_and_the_filter(net):
    reload(net.r1, export_metric=700, export=["10.0.0.0/8+"], export_except=f"{net.r2.id}/32")
    wait_for_routes(net.r1, "10.3.0.0/24", ours(700))
    wait_for_routes(net.r1, "2001:db8:3::/64")
    wait_for_routes(net.r1, net.r2.id)
    reload(net.r1)
    wait_for_routes(net.r1, "2001:db8:3::/64", ours())
    assert check(net.r1) == []


@pytest.mark.parametrize("far, gateway", [("192.0.2.9", LEFT), ("192.0.2.10", "2001:db8:1::2"),
                                          ("2001:db8:9::9", "2001:db8:1::2")])
def test_programs_reach_what_a_static_route_leads_to(net, far, gateway):
    net.left.ip(f"address add {far} dev lo")
    net.r1.request("route add", prefix=far, via=[{"address": gateway}], local=True)
    net.r1.namespace.wait_to_reach(far)
    net.r1.request("route del", prefix=far)
    wait_for_routes(net.r1, far)


def test_a_gateway_is_exported_only_while_it_answers(net):
    net.r1.request("route add", prefix="192.0.2.12", local=True,
                   via=[{"address": LEFT}, {"address": "10.1.0.3"}])
    wait_for_routes(net.r1, "192.0.2.12", ("181", METRIC, ["lan"]))
    net.left.ip("address add 10.1.0.3/24 dev eth0")
    wait_for_routes(net.r1, "192.0.2.12", ("181", METRIC, ["lan", "lan"]))


def test_programs_reach_a_static_neighbour_that_answers_no_arp(net):
    mac = json.loads(net.left.run("ip", "-json", "link", "show", "eth0").stdout)[0]["address"]
    net.left.ip("address add 192.0.2.11 dev lo")
    net.r1.config["interfaces"][0]["neighbors"] = [{"address": "172.16.0.1", "mac": mac}]
    reload(net.r1)
    net.r1.request("route add", prefix="192.0.2.11", via=[{"address": "172.16.0.1"}], local=True)
    net.r1.namespace.wait_to_reach("192.0.2.11")
    del net.r1.config["interfaces"][0]["neighbors"]
    reload(net.r1)
    wait_for(lambda: "PERMANENT" not in net.r1.namespace.ip("neighbour"), "the neighbour to go")


def test_a_permanent_neighbour_counts_until_it_goes(net):
    def static_neighbors():
        return [each["address"] for each in net.r1.request("show arp")["entries"]
                if each["state"] == "static"]

    net.r1.namespace.ip("neighbour add fe80::99 lladdr 02:00:00:00:00:99 dev lan")
    wait_for_value(static_neighbors, ["fe80::99"])
    reload(net.r1)
    net.r1.wait_settled()
    assert "fe80::99" in net.r1.namespace.ip("neighbour")
    net.r1.namespace.ip("neighbour del fe80::99 dev lan")
    wait_for_value(static_neighbors, [])


def test_answers_return_over_unnumbered_links_whatever_else_the_machine_has(net):
    # Linux would choose this address, as the one most like the destination.
    net.r1.namespace.ip("link add mgmt type veth peer name mgmt-peer", "link set mgmt up",
                        "link set mgmt-peer up", "address add 2001:db8:2::1/64 dev mgmt")
    for address in (RIGHT, RIGHT6, net.r3.id):
        net.r1.namespace.wait_to_reach(address)
    assert "src 2001:db8:1::1 " in net.r1.namespace.ip(f"route get {RIGHT6}")


def test_a_strict_reverse_path_filter_does_not_drop_answers(net):
    net.r1.namespace.ip("route add 10.3.0.2 via inet6 fe80::1 dev lan")
    net.r1.namespace.run("ip", "route", "get", "10.1.0.1", "from", RIGHT, "iif", "to-r3")
    net.r1.namespace.ip("route del 10.3.0.2")


def advertise(host, router):
    """Returns once the router's Linux has had the advertisement."""
    def received():
        lines = router.namespace.run("cat", "/proc/net/snmp6").stdout.splitlines()
        return int(dict(line.split() for line in lines)["Icmp6InRouterAdvertisements"])

    before = received()
    with Wire(host, "eth0") as wire:
        wire.send(Ether(src="02:00:00:00:00:77") / IPv6(src="fe80::77", dst="ff02::1") /
                  ICMPv6ND_RA() / ICMPv6NDOptPrefixInfo(prefix="2001:db8:77::"))
    wait_for(lambda: received() > before, "the advertisement")


def test_a_twin_is_no_host_unless_configured_as_one(net):
    advertise(net.left, net.r1)
    advertise(net.right, net.r3)
    wait_for_value(lambda: imported(net.r3), {"::/0": ["fe80::77"]})
    assert (check(net.r1), imported(net.r1), routes(net.r1, "::/0")) == ([], {}, [])
    for router in (net.r1, net.r3):
        assert "2001:db8:77:" not in router.namespace.ip("address")


def test_new_twins_get_their_routes(net):
    kill(net.r1.dp)
    wait_for_routes(net.r1, "10.3.0.0/24")
    net.r1.start_dp()
    net.network.converge()
    wait_for_routes(net.r1, "2001:db8:3::/64", ours())
    net.r1.namespace.wait_to_reach(RIGHT)


def test_check_fib_names_what_the_kernel_lacks_or_should_not_have(net):
    kill(net.r1.cp)
    net.r1.namespace.ip("route del 10.3.0.0/24", f"route add 25.0.0.0/8 via {LEFT} proto 181",
                        f"route replace {net.r3.id} via {LEFT} proto 181 metric {METRIC}")
    net.r1.start_cp(wrapper=("setpriv", "--bounding-set=-net_admin", "--inh-caps=-net_admin"))
    net.network.converge()
    assert {"10.3.0.0/24 is not exported", "25.0.0.0/8 should not be exported",
            f"{net.r3.id}/32 is exported with the wrong next hops"} <= set(check(net.r1))
