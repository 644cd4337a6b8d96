"""Borders that speak eBGP, with the configs in docs/examples/interworking.

    isp1 ==eBGP== b1 -- b2 ==eBGP== isp2
                  |     |
                host1  host2

Each ISP offers a default route and a prefix of its own, and answers for the same far address.
"""
import contextlib
import select
import socket
from types import SimpleNamespace

import pytest

from harness import ROOT, wait_for, wait_for_value
from harness.peers import start_bird, start_frr
from harness.process import frozen

EXAMPLES = ROOT / "docs/examples/interworking"
FAR = {socket.AF_INET: "203.0.113.1", socket.AF_INET6: "2001:db8:ff::1"}

ISP = """
router id 192.0.2.2;
log "{log}" all;
protocol device {{}}
protocol bfd {{ interface "eth0" {{ passive yes; }}; }}
protocol static {{ ipv4; route 0.0.0.0/0 blackhole; route 198.18.{n}.0/24 blackhole; }}
protocol static {{ ipv6; route ::/0 blackhole; route 2001:db8:f{n}::/48 blackhole; }}
protocol kernel {{ ipv4 {{ export where source = RTS_BGP; }}; }}
protocol kernel {{ ipv6 {{ export where source = RTS_BGP; }}; }}
filter offered {{ print "offered ", net; accept; }}
template bgp site {{
    local as 65001; connect delay time 1; connect retry time 1; error wait time 1, 1; bfd;
}}
protocol bgp v4 from site {{
    neighbor 192.0.2.1 as 65000; ipv4 {{ import filter offered; export all; }};
}}
protocol bgp v6 from site {{
    neighbor 2001:db8:a::1 as 65000; ipv6 {{ import filter offered; export all; }};
}}
"""


def for_side(text, n):
    """The second border and its ISP have other numbers than the examples."""
    if n == 2:
        for old, new in (("192.0.2.", "192.0.2.1"), ("192.0.2.11", "192.0.2.13"),
                         ("192.0.2.12", "192.0.2.14"), ("db8:a::", "db8:b::"),
                         ("65001", "65002"), ("10.255.0.1", "10.255.0.2")):
            text = text.replace(old, new)
    return text


def add_border(network, name, **keys):
    """A router with an edge interface "peer", and the Linux router whose eth0 is beyond it."""
    border = network.router(name, dataplane={"host-stack": True},
                            kernel={"import-table": "main", "export-table": "main"},
                            announce={"imported": ["0.0.0.0/0+", "::/0+"]})
    # Linux must see a packet through the twin alone, and not on af_packet's device as well.
    border.namespace.sysctl("net/ipv4/conf/default/rp_filter", 1)
    isp = network.namespace(f"isp-of-{name}")
    network.veth(isp, "eth0", border.namespace, "eth0")
    isp.sysctl("net/ipv6/conf/eth0/keep_addr_on_down", 1)
    border.add_interface("peer", "eth0", role="edge", **keys)
    return border, isp


def add_side(network, n):
    link = ["192.0.2.{}/30", "2001:db8:a::{}/64"]
    border, isp = add_border(network, f"b{n}", addresses=[for_side(a.format(1), n) for a in link])
    isp.ip(*(f"address add {for_side(address.format(2), n)} dev eth0" for address in link),
           *(f"address add {address} dev lo" for address in FAR.values()))
    host, lan = network.namespace(f"host{n}"), [f"10.3.{n}.{{}}/24", f"2001:db8:3:{n}::{{}}/64"]
    network.attach_host(host, border, "lan", [address.format(2) for address in lan],
                        [address.format(1) for address in lan])
    log = network.folder / f"isp{n}.log"
    birdc = start_bird(isp, network.folder / f"isp{n}", for_side(ISP.format(n=n, log=log), n))
    return SimpleNamespace(n=n, border=border, isp=isp, host=host, birdc=birdc, log=log)


def start_bgp(side, daemon):
    namespace, folder = side.border.namespace, side.border.folder / daemon
    if daemon == "bird":
        start_bird(namespace, folder, for_side((EXAMPLES / "bird.conf").read_text(), side.n))
    else:
        config = for_side((EXAMPLES / "frr-bgp.conf").read_text(), side.n)
        start_frr(namespace, folder, config, ["bgpd"])


def exit_taken(sides, source, family):
    """The number of the ISP that gets a datagram, if its answer arrives too."""
    with contextlib.ExitStack() as stack:
        def open_socket(namespace):
            with namespace.entered():
                return stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))

        client, servers = open_socket(source), {open_socket(side.isp): side.n for side in sides}
        for server in servers:
            server.bind((FAR[family], 7))
        client.settimeout(0.5)
        with contextlib.suppress(OSError):
            client.sendto(b"?", (FAR[family], 7))
            for server in select.select(list(servers), [], [], 0.5)[0]:
                server.sendto(*server.recvfrom(1))
                return client.recv(1) and servers[server]
    return None


def wait_for_exits(sides, expected):
    """For each side's host, and for programs on its border."""
    for side, number in zip(sides, expected):
        for source in (side.host, side.border.namespace):
            for family in FAR:
                wait_for_value(lambda: exit_taken(sides, source, family), number,
                               f"the exit of {source.name} in {family.name}")


@pytest.mark.parametrize("daemon", ["frr", "bird"])
def test_traffic_leaves_by_a_working_exit_and_nothing_leaks(network, daemon):
    sides = [add_side(network, n) for n in (1, 2)]
    network.connect(*(side.border for side in sides))
    for side in sides:
        side.border.config["kernel"]["export-source"] = [f"10.3.{side.n}.1",
                                                         f"2001:db8:3:{side.n}::1"]
    network.start()
    network.converge()
    # The second border has the first one's routes in its kernel before BGP gives it its own.
    start_bgp(sides[0], daemon)
    wait_for_exits(sides, [1, 1])
    start_bgp(sides[1], daemon)
    wait_for_exits(sides, [1, 2])

    for side, other in zip(sides, (2, 1)):
        side.isp.ip("link set eth0 down")
        wait_for_exits(sides, [other, other])
        side.isp.ip("link set eth0 up")
        wait_for_exits(sides, [1, 2])
        side.birdc("disable", '"v?"')
        wait_for_exits(sides, [other, other])
        side.birdc("enable", '"v?"')
        wait_for_exits(sides, [1, 2])

    for side in sides:
        offered = {line.split()[-1] for line in side.log.read_text().splitlines()
                   if "offered" in line}
        assert offered == {"10.3.1.0/24", "10.3.2.0/24", "2001:db8:3:1::/64", "2001:db8:3:2::/64"}
        verdict = wait_for(lambda: (each := side.border.request("check fib"))["stable"] and each)
        assert verdict["examples"] == []


BFD = """
router bgp 65000
 neighbor 192.0.2.2 bfd
 neighbor 2001:db8:a::2 bfd
exit
"""


def test_bfd_from_frr_runs_over_a_twin_and_withdraws_its_routes(network):
    def imported():
        return side.border.request("show status")["routes"]["imported"]

    side = add_side(network, 1)
    network.start()
    vtysh = start_frr(side.border.namespace, side.border.folder / "frr",
                      (EXAMPLES / "frr-bgp.conf").read_text() + BFD, ["bfdd", "bgpd"])
    wait_for_value(imported, 4)
    wait_for_value(lambda: vtysh("show bfd peers").stdout.count("Status: up"), 2)
    # Linux still answers ARP, and BGP alone would wait for three minutes.
    with frozen(side.isp.processes[-1]):
        wait_for_value(imported, 0)


UNNUMBERED = """
no zebra nexthop kernel enable
interface {device}
 ipv6 nd ra-interval 1
 no ipv6 nd suppress-ra
exit
router bgp {number}
 bgp router-id 10.0.0.{number}
 no bgp ebgp-requires-policy
 neighbor {device} interface remote-as external
 neighbor {device} timers connect 1
 address-family ipv4 unicast
  redistribute connected
 exit-address-family
exit
"""


def test_bgp_unnumbered_by_a_permanent_neighbour_carries_transit(network):
    border, isp = add_border(network, "b1")
    host, far = network.namespace("host"), FAR[socket.AF_INET]
    network.attach_host(host, border, "lan", ["10.3.1.2/24"], ["10.3.1.1/24"])
    isp.ip(f"address add {far} dev lo")
    network.start()
    for namespace, device, number in ((border.namespace, "peer", 1), (isp, "eth0", 2)):
        start_frr(namespace, network.folder / device,
                  UNNUMBERED.format(device=device, number=number), ["bgpd"])
    host.wait_to_reach(far)
    assert [hop["gateway"] for hop in border.request("route get", address=far)["via"]] == [
        "169.254.0.1"]
