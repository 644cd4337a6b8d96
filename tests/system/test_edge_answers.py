"""What a router at the edge answers, from which address, and by which way.

    lan -- r1 -- isp_a, isp_b       bare wires; r1 has a default route through both providers
            `--- r2 -- narrow       r2 has no usable address, and narrow an MTU of 1200
"""
import contextlib
from types import SimpleNamespace

import pytest
from scapy.layers.inet import ICMP, IP, UDP, IPOption_NOP
from scapy.layers.inet6 import (ICMPv6EchoRequest, ICMPv6MLQuery, ICMPv6MLQuery2, ICMPv6MLReport,
                                ICMPv6MLReport2, IPv6, IPv6ExtHdrHopByHop, RouterAlert, in6_chksum)
from scapy.layers.l2 import Ether

from harness import Network, wait_for_value
from test_multipath import ETHER, MARK, WINDOW, add_edge, address, both_families

LAN, ISP_A, ISP_B, NARROW, BLACKHOLE, PROHIBIT, UNREACHABLE = 1, 2, 3, 4, 5, 6, 7  # subnets
PRIVATE = {4: "10.8.0.1", 6: "fd00:8::1"}
PUBLIC = {4: "198.51.100.1", 6: address(6, LAN, 1)}
FAR = {4: "203.0.113.9", 6: "2001:db8:ffff::9"}


@pytest.fixture(scope="module")
def net():
    with Network() as network, contextlib.ExitStack() as wires:
        r1 = network.router("r1", routes_file="static.routes")
        r2 = network.router("r2", routes_file="static.routes", router={"id": "0.0.0.2"},
                            announce={"static": ["10.4.0.0/16+", "2001:db8:4::/48+"]})
        edges = {name: wires.enter_context(add_edge(network, r1, name, subnet))
                 for name, subnet in (("lan", LAN), ("isp_a", ISP_A), ("isp_b", ISP_B))}
        r1.config["interfaces"][1]["addresses"].append(PUBLIC[4] + "/32")
        # The last provider's link has only private addresses.
        r1.config["interfaces"][2]["addresses"] = [PRIVATE[4] + "/24", PRIVATE[6] + "/64"]
        r1.config["interfaces"][0]["mtu"] = 1400
        network.connect(r1, r2)
        wires.enter_context(add_edge(network, r2, "narrow", NARROW))
        r2.config["interfaces"][-1].update(addresses=[], mtu=1200)
        for router, lines in ((r1, routes_of_r1), (r2, routes_of_r2)):
            (router.folder / "static.routes").write_text("\n".join([*lines(4), *lines(6)]))
        network.start()
        network.converge()
        yield SimpleNamespace(**edges, r1=r1, r2=r2)
        print(network.logs())


def routes_of_r1(family):
    return [f"default via {address(family, ISP_A, 2)} via {address(family, ISP_B, 2)}",
            f"{address(family, BLACKHOLE, 9)} blackhole",
            f"{address(family, PROHIBIT, 9)} prohibit",
            f"{address(family, UNREACHABLE, 9)} unreachable"]


def routes_of_r2(family):
    return [f"{address(family, NARROW, 9)} via {address(family, NARROW, 2)}"]


def ip(family, destination, source=None, ttl=64):
    source = source or address(family, LAN, 2)
    return (IP(src=source, dst=destination, ttl=ttl, flags="DF") if family == 4
            else IPv6(src=source, dst=destination, hlim=ttl))


def next_answer(wire):
    """The IP packet of the next frame that holds MARK."""
    while MARK not in (frame := wire.receive()):
        pass
    return Ether(frame).payload


def ask(wire, packet):
    wire.send(ETHER / packet)
    return next_answer(wire)


def counters(router):
    return router.request("show counters")["dataplane"]


@both_families
@pytest.mark.parametrize("ttl", [1, 64])
@pytest.mark.parametrize("subnet, counter, errors", [
    (PROHIBIT, "drop_prohibit", {4: (3, 13), 6: (1, 1)}),
    (UNREACHABLE, "drop_unreachable", {4: (3, 1), 6: (1, 0)}),
], ids=["prohibit", "unreachable"])
def test_a_refusing_route_answers_as_linux_does(net, family, ttl, subnet, counter, errors):
    before = counters(net.r1)[counter]
    error = ask(net.lan, ip(family, address(family, subnet, 9), ttl=ttl) / UDP() / MARK).payload
    assert (error.type, error.code) == errors[family]
    assert counters(net.r1)[counter] == before + 1


@both_families
def test_a_blackhole_is_silent_and_leaves_the_exception_path_alone(net, family):
    target = address(family, BLACKHOLE, 9)
    kinds = [ip(family, target), ip(family, target, ttl=1)]
    if family == 4:
        kinds.append(IP(src=address(4, LAN, 2), dst=target, options=[IPOption_NOP()]))
    frames = [bytes(ETHER / kind / UDP() / MARK) for kind in kinds]
    before = counters(net.r1)
    for sent in range(WINDOW, 11 * WINDOW, WINDOW):
        for number in range(WINDOW):
            net.lan.send(frames[number % len(frames)])
        wait_for_value(lambda: counters(net.r1)["drop_blackhole"], before["drop_blackhole"] + sent)

    # Had the flood drawn any error, that would come first.
    error = ask(net.lan, ip(family, FAR[family], ttl=1) / UDP() / MARK).payload
    assert error.payload.dst == FAR[family]
    after = counters(net.r1)
    expected = {"exception_no_route": 0, "exception_options": 0, "exception_ttl_expired": 1,
                "icmp_errors_sent": 1, "icmp_errors_limited": 0}
    assert {name: after[name] - before[name] for name in expected} == expected


@pytest.mark.parametrize("family, source", [(4, "192.0.0.8"), (6, "fd3b:9c51:e7a4::2")])
def test_a_router_without_an_address_sends_valid_errors_and_says_what_it_lacks(net, family, source):
    target = address(family, NARROW, 9)
    assert ask(net.lan, ip(family, target, ttl=2) / UDP() / MARK).src == source
    error = ask(net.lan, ip(family, target) / UDP() / MARK.ljust(1340))
    assert error.src == source
    assert getattr(error.payload, "nexthopmtu" if family == 4 else "mtu") == 1200
    assert net.r2.log("dp").count(f"no IPv{family} address") == 1
    assert family == 4 or "whose mtu is 1200: hosts never go below 1280" in net.r2.log("dp")
    assert "address, so it sends" not in net.r1.log("dp")


@both_families
def test_too_big_leaves_for_the_internet_from_a_public_address(net, family):
    to_lan = ip(family, address(family, LAN, 2), FAR[family]) / UDP() / MARK.ljust(1440)
    assert ask(net.isp_b, to_lan).src == PUBLIC[family]


@both_families
def test_answers_leave_by_the_provider_whose_address_they_bear(net, family):
    echo = ICMP() if family == 4 else ICMPv6EchoRequest()
    for wire, own in ((net.isp_a, address(family, ISP_A, 1)), (net.isp_b, PRIVATE[family])):
        for number in range(10, 26):
            sender = FAR[family][:-1] + str(number)
            expiring = ip(family, address(family, LAN, 2), sender, ttl=1) / UDP() / MARK
            for packet in (expiring, ip(family, own, sender) / echo / MARK):
                answer = ask(wire, packet)
                assert (answer.src, answer.dst) == (own, sender)


def reports(wire, query, kind):
    """Queries, and returns the three reports of that kind which follow."""
    wire.drain()
    wire.send(Ether(src="02:00:00:00:00:02", dst="33:33:00:00:00:01")
              / IPv6(src="fe80::2", dst="ff02::1", hlim=1)
              / IPv6ExtHdrHopByHop(options=[RouterAlert()]) / query)
    found = []
    while len(found) < 3:
        frame = Ether(wire.receive())
        # Records of type 4 are unasked announcements.
        if kind in frame and (kind is ICMPv6MLReport or frame[kind].records[0].rtype != 4):
            assert frame.hlim == 1 and RouterAlert in frame and frame[IPv6].src == "fe80::ff:fe00:1"
            assert in6_chksum(58, frame[kind], bytes(frame[kind])) == 0
            found.append(frame)
    return found


def test_an_mld_query_gets_reports_of_its_own_version(net):
    groups = {"ff02::2": "33:33:00:00:00:02", "ff02::1:ff00:1": "33:33:ff:00:00:01",
              "ff02::1:ff00:0": "33:33:ff:00:00:00"}
    assert {frame.records[0].dst for frame in reports(net.lan, ICMPv6MLQuery2(), ICMPv6MLReport2)
            if frame[IPv6].dst == "ff02::16"} == set(groups)
    assert {frame.mladdr: frame.dst for frame in reports(net.lan, ICMPv6MLQuery(), ICMPv6MLReport)
            if frame[IPv6].dst == frame.mladdr} == groups
