"""Gateways that fail while the carrier stays: silent to ARP and ND, dead further out, or by BFD.

    client -- a -- b ==one== isp1 -- far
              |     `==two==.       /
              `--- c ==one== isp2 -'

Both borders announce default routes. The ISPs and far are Linux; far has the checked addresses.
"""
import contextlib
import json
import socket
import subprocess
import urllib.request
from types import SimpleNamespace

import pytest
from scapy.all import IP, UDP, Ether

from harness import ROOT, ControlError, Network, program, run, wait_for, wait_for_value
from harness.lone import lone_router
from harness.peers import start_bird
from harness.process import frozen, kill
from harness.stream import Stream
from harness.wire import Wire, flooding

FAR = {4: "203.0.113.1", 6: "2001:db8:f::1"}
OTHER = {4: "203.0.113.2", 6: "2001:db8:f::2"}
DEAD = "203.0.113.99"
SITE = {4: "203.0.113.0/24", 6: "2001:db8:f::/48"}
FLOWS = 64

both_families = pytest.mark.parametrize("family", [4, 6])


def address(family, subnet, host):
    return f"10.{subnet}.0.{host}" if family == 4 else f"2001:db8:{subnet}::{host}"


def addresses(subnet, host):
    return [f"{address(4, subnet, host)}/24", f"{address(6, subnet, host)}/64"]


def add_uplink(network, router, name, isp, device, subnet):
    own = router.next_device()
    network.veth(isp, device, router.namespace, own)
    router.namespace.sysctl(f"net/ipv4/conf/{own}/rp_filter", 1)
    isp.ip(*(f"address add {each} dev {device}" for each in addresses(subnet, 2)))
    router.add_interface(name, own, role="edge", addresses=addresses(subnet, 1))


def add_isp(network, far, number, customers):
    isp = network.namespace(f"isp{number}")
    for key in ("ipv4/ip_forward", "ipv6/conf/all/forwarding"):
        isp.sysctl(f"net/{key}", 1)
    subnet, device = 90 + number, f"isp{number}"
    network.veth(isp, "far", far, device)
    isp.ip(*(f"address add {each} dev far" for each in addresses(subnet, 1)),
           *(f"route add {SITE[family]} via {address(family, subnet, 2)}" for family in (4, 6)))
    far.ip(*(f"address add {each} dev {device}" for each in addresses(subnet, 2)),
           *(f"route add {address(family, customer, 1)} via {address(family, subnet, 1)}"
             for family in (4, 6) for customer in customers))
    return isp


@pytest.fixture(scope="module")
def net():
    with Network() as network:
        a, b, c = (network.router(name, routing={"damping": False}) for name in "abc")
        client, far = network.namespace("client"), network.namespace("far")
        far.sysctl("net/ipv4/conf/all/rp_filter", 0)
        far.sysctl("net/ipv4/conf/default/rp_filter", 0)
        far.ip(*(f"address add {each} dev lo" for each in (*FAR.values(), *OTHER.values())))
        isp1, isp2 = add_isp(network, far, 1, [11]), add_isp(network, far, 2, [12, 22])
        network.attach_host(client, a, "lan", addresses(1, 2), addresses(1, 1))
        add_uplink(network, b, "one", isp1, "eth0", 11)
        add_uplink(network, b, "two", isp2, "eth1", 12)
        add_uplink(network, c, "one", isp2, "eth0", 22)
        for border, subnet in ((b, 11), (c, 22)):
            network.connect(a, border)
            border.configure(
                routes_file="routes", announce={"static": ["0.0.0.0/0", "::/0"]},
                dataplane={"neighbor-retransmit": "300ms"},
                gateways={"arp-interval": "200ms", "check-interval": "100ms",
                          "check-timeout": "1s", "hold-down": "50ms"})
            (border.folder / "routes").write_text(
                "".join(f"default via {address(family, subnet, 2)}\n" for family in (4, 6)))
        b.configure(dataplane={"host-stack": True}, kernel={"import-table": 254},
                    announce={"imported": ["198.51.100.0/24"]},
                    metrics={"listen": "127.0.0.1:9300"})
        network.start()
        network.converge()
        yield SimpleNamespace(network=network, a=a, b=b, c=c, client=client, far=far, isp1=isp1,
                              isp2=isp2)
        print(network.logs())


def exits(net, destination):
    return set(net.a.request("route get", address=destination)["destination"])


def states(router, checked=False):
    return {each["gateway"]: each["state"] for each in router.request("show gateways")["gateways"]
            if bool(each["checks"]) == checked}


def uplinks_taken(net, destination):
    """For each of many flows from the client, the ISP that it reaches; a lost one has none."""
    family = socket.AF_INET6 if ":" in destination else socket.AF_INET
    taken = {}
    with contextlib.ExitStack() as stack:
        wires = [(name, stack.enter_context(Wire(isp, device))) for name, isp, device in (
            ("isp1", net.isp1, "eth0"), ("isp2", net.isp2, "eth0"), ("isp2", net.isp2, "eth1"))]
        with net.client.entered():
            sender = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
        sender.bind(("", 4000))
        for flow in range(FLOWS):
            sender.sendto(b"flow%c" % flow, (destination, 5000 + flow))

        def all_arrived():
            taken.update({frame[-1]: name for name, wire in wires for frame in wire.drain()
                          if frame[-5:-1] == b"flow"})
            return len(taken) == FLOWS
        wait_for(all_arrived, "every flow", pause=0.01)
    return taken


@contextlib.contextmanager
def silent_gateway(net):
    """isp1 gives up its addresses, and keeps its carrier."""
    net.isp1.ip(*(f"address del {each} dev eth0" for each in addresses(11, 2)))
    try:
        yield
    finally:
        net.isp1.ip(*(f"address add {each} dev eth0" for each in addresses(11, 2)))


@contextlib.contextmanager
def dead_further_out(net):
    halves = ("203.0.113.0/25", "2001:db8:f::/49")
    net.isp1.ip(*(f"route add blackhole {half}" for half in halves))
    try:
        yield
    finally:
        net.isp1.ip(*(f"route del blackhole {half}" for half in halves))


@contextlib.contextmanager
def route(net, prefix, *words, metric=0):
    net.b.ctl("route", "add", prefix, *words, "metric", metric)
    try:
        net.network.converge()
        yield
    finally:
        net.b.ctl("route", "del", prefix, "metric", metric)


def wait_for_exits(net, expected):
    for far in FAR.values():
        wait_for_value(lambda: exits(net, far), expected, f"the exits to {far}")
    net.network.converge()


def test_a_silent_gateway_is_withdrawn_and_returns_by_itself(net):
    wait_for_exits(net, {"b", "c"})
    net.b.namespace.ip("route add 198.51.100.0/24 via 10.11.0.2")
    wait_for_value(lambda: exits(net, "198.51.100.1"), {"b"})
    before = {far: uplinks_taken(net, far) for far in FAR.values()}
    assert all(set(flows.values()) == {"isp1", "isp2"} for flows in before.values())

    with silent_gateway(net):
        wait_for_exits(net, {"c"})
        assert exits(net, "198.51.100.1") == {"c"}, "the imported route is withdrawn too"
        for far in FAR.values():
            assert set(uplinks_taken(net, far).values()) == {"isp2"}
            assert net.b.request("route get", address=far)["destination"] == ["c"]
        assert "10.11.0.2 on one failed" in net.b.ctl("show", "routes", "static").stdout
        assert "failed gateways: 2" in net.b.ctl("show", "status").stdout
    wait_for_exits(net, {"b", "c"})
    assert exits(net, "198.51.100.1") == {"b"}
    assert {far: uplinks_taken(net, far) for far in FAR.values()} == before
    net.b.namespace.ip("route del 198.51.100.0/24")


@both_families
def test_a_check_moves_flows_to_the_other_gateway_without_braid_cp(net, family):
    one, two = address(family, 11, 2), address(family, 12, 2)
    with route(net, SITE[family], "via", one, "check", FAR[family],
               "via", two, "check", FAR[family]):
        before = uplinks_taken(net, OTHER[family])
        assert set(before.values()) == {"isp1", "isp2"}
        with dead_further_out(net):
            with frozen(net.b.cp):
                wait_for_value(lambda: set(uplinks_taken(net, OTHER[family]).values()), {"isp2"})
            wait_for_value(lambda: states(net.b, checked=True), {one: "failed", two: "up"})
            assert states(net.b)[one] == "up", "a route without the check keeps the gateway"
        wait_for_value(lambda: states(net.b, checked=True), {one: "up", two: "up"})
        net.network.converge()
        assert uplinks_taken(net, OTHER[family]) == before


def test_a_failed_check_yields_to_the_backup_and_says_so(net):
    watch = net.b.namespace.spawn(program("braidctl"), "--socket", net.b.socket, "watch",
                                  stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert "watching" in watch.stderr.readline()
    with route(net, SITE[4], "via", "10.11.0.2", "check", DEAD, "check", FAR[4]), \
            route(net, SITE[4], "via", "10.12.0.2", metric=10):
        assert set(uplinks_taken(net, OTHER[4]).values()) == {"isp1"}
        with dead_further_out(net):
            wait_for_value(lambda: net.b.request("route get", address=FAR[4])["metric"], 10)
            net.network.converge()
            assert set(uplinks_taken(net, OTHER[4]).values()) == {"isp2"}
            assert "static, metric 10" in net.b.ctl("route", "get", FAR[4]).stdout
            assert "no answer to its check" in net.b.ctl("show", "gateways").stdout
            with net.b.namespace.entered():
                page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    "http://127.0.0.1:9300/metrics").read().decode()
            labels = f'{{interface="one",gateway="10.11.0.2",check="{FAR[4]},{DEAD}"}}'
            assert f"braid_gateway_up{labels} 0\n" in page
            assert f"braid_gateway_failures_total{labels} 1\n" in page
        wait_for_value(lambda: net.b.request("route get", address=FAR[4])["metric"], 0)
    watch.terminate()
    assert "gateway 10.11.0.2 on one: no answer to its check: failed" in watch.stdout.read()
    assert f"check {FAR[4]} has failed: no answer to its check" in net.b.log("cp")


def test_a_check_outlasts_a_flood_and_takes_replies_from_another_uplink(net):
    def received():
        return next(each["checks"][0]["received"]
                    for each in net.b.request("show gateways")["gateways"] if each["checks"])

    mac = net.b.request("show interfaces")["interfaces"][0]["mac"]
    frames = [bytes(Ether(src="02:00:00:00:00:66", dst=mac) /
                    IP(src=f"10.66.0.{host}", dst="10.11.0.1") / UDP()) for host in range(1, 250)]
    with route(net, SITE[4], "via", "10.12.0.2", "check", FAR[4]):
        net.isp1.ip("route add 10.12.0.1 via 10.11.0.1")
        net.far.ip("route replace 10.12.0.1 via 10.91.0.1")
        with flooding(net.isp1, frames):
            enough = received() + 20
            wait_for(lambda: received() > enough, "replies")
        net.far.ip("route replace 10.12.0.1 via 10.92.0.1")
        assert [(each["state"], each["failures"])
                for each in net.b.request("show gateways")["gateways"]
                if each["checks"]] == [("up", 0)]


def test_a_dead_gateway_is_never_announced_and_a_restart_changes_nothing(net):
    def announced():
        return {each["prefix"] for each in net.b.request("show routes", source="static")["routes"]
                if each["announced"]}

    net.b.ctl("route", "add", "192.0.2.0/24", "via", "10.11.0.77")
    while states(net.b)["10.11.0.77"] != "failed":
        assert "192.0.2.0/24" not in announced()
    net.b.ctl("route", "del", "192.0.2.0/24")
    unused = net.b.ctl("route", "add", "default", "via", "10.11.0.78")
    assert "not in use" in unused.stderr, "it waits for the verdict, and displaces nothing"
    net.b.ctl("route", "del", "default")

    with route(net, OTHER[4], "via", "10.11.0.2", "check", FAR[4]), \
            route(net, OTHER[4], "via", "10.12.0.2", "check", FAR[4], metric=10), \
            dead_further_out(net):
        wait_for_value(lambda: net.b.request("route get", address=OTHER[4])["metric"], 10)
        net.network.converge()
        with Stream(net.client, net.far, OTHER[4]) as stream:
            stream.wait_for_more()
            kill(net.b.cp)
            net.b.start_cp()
            net.network.converge()
        assert states(net.b, checked=True) == {"10.11.0.2": "failed", "10.12.0.2": "up"}

        kill(net.b.dp)
        net.b.start_dp()
        net.network.converge()
        wait_for_value(lambda: states(net.b, checked=True),
                       {"10.11.0.2": "failed", "10.12.0.2": "up"})
    wait_for_exits(net, {"b", "c"})


def test_bfd_from_bird_runs_over_a_twin_and_withdraws_a_route(net):
    example = (ROOT / "docs/examples/interworking/bird-bfd.conf").read_text()
    start_bird(net.b.namespace, net.b.folder / "bird", example)
    start_bird(net.isp1, net.network.folder / "isp1",
               "router id 10.11.0.2; protocol device {} protocol bfd { neighbor 10.11.0.1; }")
    wait_for_value(lambda: exits(net, "198.51.100.1"), {"b"})
    with frozen(net.isp1.processes[-1]):
        wait_for_value(lambda: exits(net, "198.51.100.1"), {"b", "c"})
        assert states(net.b)["10.11.0.2"] == "up", "only BFD knows"
    wait_for_value(lambda: exits(net, "198.51.100.1"), {"b"})


def test_two_uplinks_into_one_subnet_work_as_the_refusal_says(network):
    router = network.router("r1", routes_file="routes")
    modems = [network.namespace(f"modem{number}") for number in (0, 1)]
    for number, modem in enumerate(modems):
        network.veth(modem, "eth0", router.namespace, f"eth{number}")
        modem.ip("address add 192.168.1.1/24 dev eth0", f"address add {FAR[4]} dev lo")
        router.add_interface(f"wan{number}", f"eth{number}", role="edge",
                             addresses=[f"192.168.1.{10 + number}/24"])
    (router.folder / "routes").write_text(
        f"default via 192.168.1.1 dev wan0 check {FAR[4]} via 192.168.1.1 dev wan1 check {FAR[4]}")
    router.write_config()
    refusal = run(program("braid-cp"), "--check", "--config", router.config_path, check=False)
    assert "as a /32, and write 'via ADDRESS dev INTERFACE'" in refusal.stderr

    for interface in router.config["interfaces"]:
        interface["addresses"] = [interface["addresses"][0].replace("/24", "/32")]
    network.start()

    def by_interface():
        return {each["interface"]: each["state"]
                for each in router.request("show gateways")["gateways"]}
    wait_for_value(by_interface, {"wan0": "up", "wan1": "up"})
    modems[0].ip(f"address del {FAR[4]}/32 dev lo")
    wait_for_value(by_interface, {"wan0": "failed", "wan1": "up"})


def test_route_add_and_del_go_by_prefix_and_metric(network):
    router = lone_router(network)
    network.start()

    def routes():
        listed = json.loads(router.ctl("--json", "show", "routes", "static").stdout)["routes"]
        return [(each["metric"], each.get("discard") or each["via"][0]["gateway"], each["active"])
                for each in listed]
    router.ctl("route", "add", "default", "via", "10.1.0.2")
    assert "'via A via B'" in router.ctl("route", "add", "default", "via", "10.1.0.3").stderr
    assert router.ctl("route", "add", "default", "via", "10.1.0.2", "metric", 5).stderr == ""
    router.ctl("route", "add", "0.0.0.0/0", "prohibit", "metric", 9)
    assert routes() == [(0, "10.1.0.3", True), (5, "10.1.0.2", False), (9, "prohibit", False)]
    router.ctl("route", "del", "default", "metric", 5)
    router.ctl("route", "del", "default")
    assert router.ctl("route", "get", FAR[4]).stdout == "0.0.0.0/0, static, metric 9\nprohibit\n"
    with pytest.raises(ControlError, match="with that metric"):
        router.request("route del", prefix="0.0.0.0/0", metric=5)
    with pytest.raises(ControlError, match="4294967294"):
        router.request("route add", prefix="0.0.0.0/0", blackhole=True, metric=2**32 - 1)
    assert "'metric N'" in router.ctl("route", "add", "default", "via", "10.1.0.2", "distance", 5,
                                      check=False).stderr
