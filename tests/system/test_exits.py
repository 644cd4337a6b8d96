"""Prefixes that several routers announce: metrics, bandwidths, drains, and flows that stay."""
import contextlib
import itertools
import json
import shutil
from types import SimpleNamespace

import pytest
import yaml
from pytest import approx

from harness import ROOT, Network, wait_for_value
from harness.process import kill, stop
from harness.site import DEFAULT, FAR, SERVICE, Traffic, add_client, add_outside, addresses

SITE = ROOT / "docs/examples/site"
NOISE = 0.07  # over three standard deviations of a share of 600 flows


def build_triangle(network, algorithm):
    """a has a client. b and c have an uplink each, and c a client too."""
    routing = {"algorithm": algorithm, "damping": False}
    if algorithm == "distance-vector":
        routing.update({"hello-interval": "250ms", "hold-time": "1500ms"})
    a, b, c = (network.router(name, routing=routing) for name in "abc")
    for ends in ((a, b), (a, c), (b, c)):
        network.connect(*ends, bandwidth="10G")
    outside = {border.name: add_outside(network, border, "wan", subnet, bandwidth="1G")
               for border, subnet in ((b, 11), (c, 12))}
    return SimpleNamespace(network=network, a=a, b=b, c=c, outside=outside, algorithm=algorithm,
                           client=add_client(network, a, 1), behind_c=add_client(network, c, 3))


@pytest.fixture(scope="module", params=["lbra", "spf"])
def shared_triangle(request):
    with Network() as network:
        net = build_triangle(network, request.param)
        network.start()
        yield net
        print(network.logs())


def offer(net, border, prefixes, *words):
    for family, prefix in prefixes.items():
        border.ctl("route", "add", prefix, "via", net.outside[border.name].gateway[family], *words)


def converge(net, *announcers, to=FAR):
    for destination in to.values():
        wait_for_value(lambda: set(net.a.request("route get", address=destination)["destination"]),
                       set(announcers), f"the announcers of {destination}")
    net.network.converge()


@pytest.fixture
def net(shared_triangle):
    net = shared_triangle
    for border in (net.b, net.c):
        offer(net, border, DEFAULT)
    converge(net, "b", "c")
    yield net
    for border in (net.b, net.c):
        border.ctl("undrain")
        border.ctl("link", "wan", "set", "bandwidth", "1G", "cost", "auto")
        for interface in border.config["interfaces"]:
            border.ctl("link", interface["name"], "up")
        for route in border.request("show routes", source="static")["routes"]:
            border.ctl("route", "del", route["prefix"], "metric", route["metric"])


def shares(net, source, family=4):
    with Traffic(source, net.outside, FAR[family]) as traffic:
        return traffic.shares()


def states(router):
    """What `show routes` says of each source's default route."""
    lines = map(str.split, router.ctl("show", "routes").stdout.splitlines())
    return {words[1]: words[2] for words in lines if words[0] == DEFAULT[4]}


def make_backup(net, border):
    offer(net, border, DEFAULT, "metric", 100)
    for prefix in DEFAULT.values():
        border.ctl("route", "del", prefix, "metric", 0)


def test_equal_exits_share_and_each_border_keeps_its_own(net):
    for family in (4, 6):
        assert shares(net, net.client, family) == approx({"b": 0.5, "c": 0.5}, abs=NOISE)
        assert shares(net, net.behind_c, family) == {"c": 1}


def test_a_backup_carries_nothing_until_it_is_needed(net):
    with Traffic(net.behind_c, net.outside, FAR[4]) as traffic, traffic.lossless():
        make_backup(net, net.c)
        converge(net, "b")
    for source in (net.client, net.behind_c):
        assert shares(net, source) == shares(net, source, 6) == {"b": 1}
    assert net.c.request("route get", address=FAR[4])["source"] == "braid"
    assert states(net.c) == {"static": "standby", "braid": "active"}

    net.b.ctl("link", "wan", "down")
    converge(net, "c")
    assert net.a.request("route get", address=FAR[4])["metric"] == 100
    assert shares(net, net.client) == shares(net, net.behind_c) == {"c": 1}
    with Traffic(net.behind_c, net.outside, FAR[4]) as traffic, traffic.lossless():
        net.b.ctl("link", "wan", "up")
        converge(net, "b")
    assert shares(net, net.client) == {"b": 1}


def test_deleting_the_exit_in_use_loses_nothing(net):
    make_backup(net, net.c)
    converge(net, "b")
    with Traffic(net.behind_c, net.outside, FAR[4]) as traffic, traffic.lossless():
        # The second change is announced only after a pause.
        for family in (6, 4):
            net.b.request("route del", prefix=DEFAULT[family])
        converge(net, "c")
    assert shares(net, net.client) == {"c": 1}


def test_a_slow_exit_gets_what_it_can_carry(net):
    net.c.ctl("link", "wan", "set", "bandwidth", "250M")
    net.network.converge()
    expected = {"b": 0.8, "c": 0.2} if net.algorithm == "lbra" else {"b": 1}
    for source in (net.client, net.behind_c):
        assert shares(net, source) == approx(expected, abs=NOISE)
    via = net.c.request("route get", address=FAR[4])["via"]
    assert {hop.get("router", "c"): hop["share"] for hop in via} == approx(expected, abs=0.001)
    assert all(router.request("check fib")["equal"] for router in net.network.routers)
    assert states(net.c) == {"static": "announced" if "c" in expected else "standby",
                             "braid": "active"}

    net.c.ctl("link", "wan", "set", "bandwidth", "10M", "cost", "50000")
    net.network.converge()
    assert shares(net, net.client) == shares(net, net.behind_c) == {"b": 1}


def test_route_get_names_the_way_that_a_flow_takes(net):
    with Traffic(net.client, net.outside, FAR[4]) as traffic:
        taken = traffic.ends(40)
    assert taken == [
        net.a.request("route get", address=FAR[4], protocol="udp", source_port=10000 + flow,
                      destination_port=9000, **{"from": "10.1.0.2"})["flow"]["router"]
        for flow in range(40)]


@pytest.mark.parametrize("links", [["to-a", "to-c"], ["wan"]])
def test_drained_links_take_the_exit_out_of_use(net, links):
    with Traffic(net.client, net.outside, FAR[4]) as traffic:
        with traffic.lossless():
            for link in links:
                net.b.ctl("link", link, "drain")
            converge(net, "c")
        assert traffic.shares() == {"c": 1}


def test_a_drained_router_serves_what_only_it_offers(net):
    net.b.ctl("drain")
    assert "drained" in net.b.ctl("show", "status").stdout
    net.c.ctl("link", "wan", "down")
    converge(net, "b")
    assert shares(net, net.behind_c) == {"b": 1}


@pytest.mark.parametrize("algorithm", ["balanced", "distance-vector"])
def test_a_drained_router_can_be_stopped_without_loss(network, algorithm):
    net = build_triangle(network, algorithm)
    network.start()
    offer(net, net.b, DEFAULT)
    offer(net, net.c, DEFAULT, "metric", 100)
    converge(net, "b")
    with Traffic(net.behind_c, net.outside, FAR[4]) as traffic, traffic.lossless():
        assert json.loads(net.b.ctl("--json", "drain").stdout)["complete"]
        kill(net.b.cp)
        net.b.start_cp()
        network.converge()
        assert net.b.request("show status")["drained"]
        net.b.ctl("undrain")
        converge(net, "b")
        net.b.ctl("drain")
        stop(net.b.dp)
        stop(net.b.cp)
        net.a.wait_settled(routers_reachable=2)


def test_one_of_two_routers_on_a_lan_can_be_drained_and_stopped(network):
    net = build_triangle(network, "lbra")
    server = network.namespace("server")
    server.ip("link add lan type bridge", "link set lan up",
              *(f"address add {each} dev lan" for each in addresses(7, 9)),
              "route add default via 10.7.0.2")
    for host, border in enumerate((net.b, net.c), 1):
        device = border.next_device()
        network.veth(server, f"to-{border.name}", border.namespace, device)
        server.ip(f"link set to-{border.name} master lan")
        border.add_interface("servers", device, role="edge", addresses=addresses(7, host))
    network.start()
    converge(net, "b", "c", to={4: "10.7.0.9"})
    with Traffic(net.client, {"server": server}, "10.7.0.9") as traffic, traffic.lossless():
        for link in ("to-a", "to-c"):
            net.b.ctl("link", link, "drain")
        converge(net, "c", to={4: "10.7.0.9"})
        kill(net.b.dp)
        kill(net.b.cp)
        net.a.wait_settled(routers_reachable=2)


def moved(before, after, changed):
    """The part of the flows that have nothing to do with the end that changed, and yet moved."""
    others = [(was, now) for was, now in zip(before, after) if changed not in (was, now)]
    return sum(was != now for was, now in others) / len(others)


def test_flows_to_a_service_stay_when_an_announcer_or_a_server_comes_or_goes(network):
    """a reaches four sites over two routers, in a mesh. The first site has two servers."""
    a, left, right = (network.router(name) for name in ("a", "left", "right"))
    sites = [network.router(f"s{number}") for number in range(4)]
    for ends in ((a, left), (a, right), (left, right), (left, sites[0]), (left, sites[1]),
                 (right, sites[1]), (right, sites[2]), (right, sites[3]), (sites[0], sites[3])):
        network.connect(*ends)
    outside = {site.name: add_outside(network, site, "wan", 11 + number)
               for number, site in enumerate(sites)}
    spare = add_outside(network, sites[0], "spare", 20)
    net = SimpleNamespace(network=network, a=a, outside=outside)
    client = add_client(network, a, 1)
    network.start()
    for site in sites:
        offer(net, site, SERVICE)
    converge(net, *outside, to=SERVICE)

    with contextlib.ExitStack() as stack:
        flows = [stack.enter_context(Traffic(client, {**outside, "spare": spare}, service))
                 for service in SERVICE.values()]
        before = [traffic.ends() for traffic in flows]
        for ends in before:
            assert [ends.count(name) / 600 for name in outside] == approx([0.25] * 4, abs=NOISE)

        with flows[0].lossless():
            for service in SERVICE.values():
                sites[2].ctl("route", "del", service)
            converge(net, "s0", "s1", "s3", to=SERVICE)
        for traffic, ends in zip(flows, before):
            assert moved(ends, traffic.ends(), "s2") < 0.02

        offer(net, sites[2], SERVICE)
        converge(net, *outside, to=SERVICE)
        assert [traffic.ends() for traffic in flows] == before

        sites[0].ctl("route", "add", SERVICE[4], "via", outside["s0"].gateway[4],
                     "via", spare.gateway[4])
        network.converge()
        after = flows[0].ends()
        assert after.count("spare") / len(after) == approx(0.2, abs=NOISE)
        assert moved(before[0], after, "spare") < 0.02


def test_flows_stay_when_one_of_three_default_routes_goes_and_returns(network):
    """A ring in which the client's router is one hop from two exits, and three from the third."""
    ring = [network.router(f"r{number}") for number in range(6)]
    for number, router in enumerate(ring):
        network.connect(router, ring[number - 1])
    outside = {router.name: add_outside(network, router, "wan", 11 + number)
               for number, router in enumerate(ring[1::2])}
    net = SimpleNamespace(network=network, a=ring[0], outside=outside)
    client = add_client(network, ring[0], 1)
    network.start()
    for border in ring[1::2]:
        offer(net, border, DEFAULT)
    converge(net, *outside)
    with Traffic(client, outside, FAR[4]) as traffic:
        before = traffic.ends()
        assert set(before) == {"r1", "r5"}
        for border in ring[1::2]:
            border.ctl("link", "wan", "down")
            converge(net, *(outside.keys() - {border.name}))
            assert moved(before, traffic.ends(), border.name) < 0.02
            border.ctl("link", "wan", "up")
            converge(net, *outside)
            assert traffic.ends() == before


def test_the_site_of_the_manual(network):
    routers, outside = {}, {}
    for name in ("core", "east", "west"):
        routers[name] = network.router(name, gateways={"check-interval": "100ms",
                                                       "check-timeout": "1s", "hold-down": "50ms"})
    for ends in itertools.combinations(routers.values(), 2):
        network.connect(*ends)
    client = add_client(network, routers["core"], 1)
    for (name, router), subnet in zip(routers.items(), (13, 11, 12)):
        outside[name] = add_outside(network, router, "wan", subnet)
        example = yaml.safe_load((SITE / f"{name}.yaml").read_text())
        for interface, wired in zip(example["interfaces"], router.config["interfaces"]):
            assert interface["name"] == wired["name"]
            interface["device"] = wired["device"]
        del example["router"]["group"]
        router.configure(**example)
        shutil.copy(SITE / f"{name}.routes", router.folder)
    network.start()
    net = SimpleNamespace(network=network, a=routers["core"])
    far = {4: SERVICE[4]}

    with Traffic(client, outside, far[4]) as traffic:
        converge(net, "east", "west", to=far)
        before = traffic.ends()
        assert traffic.shares() == approx({"east": 2 / 3, "west": 1 / 3}, abs=NOISE)
        outside["east"].ip(f"address del {FAR[4]}/32 dev lo")
        converge(net, "west", to=far)
        assert traffic.shares() == {"west": 1}
        outside["west"].ip(f"address del {FAR[4]}/32 dev lo")
        wait_for_value(lambda: net.a.request("route get", address=far[4])["source"], "static")
        network.converge()
        assert traffic.shares() == {"core": 1}
        with traffic.lossless():
            for name in ("east", "west"):
                outside[name].ip(f"address add {FAR[4]} dev lo")
            wait_for_value(lambda: net.a.request("route get", address=far[4])["source"], "braid")
            converge(net, "east", "west", to=far)
        assert traffic.ends() == before
        with traffic.lossless():
            routers["east"].ctl("drain")
            stop(routers["east"].cp)
            stop(routers["east"].dp)
            net.a.wait_settled(routers_reachable=2)
