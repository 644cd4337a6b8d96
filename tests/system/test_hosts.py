"""Unmodified Linux hosts and their usual tools, across three routers.

    left --9000-- r1 --1500-- r2 --1400-- r3 --1500-- right
    near --9000--'  `-- VLANs 10 and 20 -- trunk

The links between routers are unnumbered, r2 has no address but its id, and r1 has two workers.
"""
import json
import os
import re
import subprocess
from types import SimpleNamespace

import pytest
from scapy.layers.inet import ICMP, IP
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, IPv6
from scapy.layers.l2 import ARP, Dot1Q, Ether

from harness import Network, wait_for
from harness.wire import Wire

SUBNETS = {"left": 1, "near": 2, "right": 3}
TRUNK_MAC, STATION_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"

both_families = pytest.mark.parametrize("family", [4, 6])


def address(family, subnet, host):
    return f"10.{subnet}.0.{host}" if family == 4 else f"2001:db8:{subnet}::{host}"


def addresses(subnet, host):
    return [address(4, subnet, host) + "/24", address(6, subnet, host) + "/64"]


@pytest.fixture(scope="module")
def net():
    with Network() as network:
        r1, r2, r3 = (network.router(name) for name in ("r1", "r2", "r3"))
        hosts = {name: network.namespace(name) for name in (*SUBNETS, "trunk")}
        for name, router, mtu in (("left", r1, 9000), ("near", r1, 9000), ("right", r3, 1500)):
            network.attach_host(hosts[name], router, name, addresses(SUBNETS[name], 2),
                                addresses(SUBNETS[name], 1), mtu=mtu)
        network.connect(r1, r2)
        network.connect(r2, r3, mtu=1400)
        r1.configure(dataplane={"workers": sorted(os.sched_getaffinity(0))[:2]})
        r1.config["interfaces"][0]["device"] += ",qpairs=2"
        r3.configure(dataplane={"neighbor-reachable": "300ms", "neighbor-retransmit": "200ms"})
        add_trunk(network, r1, hosts["trunk"])
        network.start()
        network.converge()
        for family in (4, 6):
            hosts["left"].wait_to_reach(address(family, 3, 2))
        yield SimpleNamespace(**hosts, r1=r1, r3=r3)
        print(network.logs())


def add_trunk(network, router, trunk):
    device = router.next_device()
    network.veth(trunk, "eth0", router.namespace, device)
    router.namespace.ip(f"link set {device} address {TRUNK_MAC}")
    first = router.add_interface("vlan10", device, role="edge", vlan=10, addresses=addresses(10, 1))
    router.config["interfaces"].append(
        {**first, "name": "vlan20", "vlan": 20, "addresses": addresses(20, 1)})


def ping(host, destination, *options):
    """The output of a ping that waits for its answer, or for an error."""
    return host.run("ping", "-n", "-c1", "-W20", *options, destination, check=False).stdout


def forget_path_mtus(host):
    host.ip("route flush cache")
    host.run("ip", "-6", "route", "flush", "cache")


@both_families
def test_the_first_packet_to_a_new_host_is_answered(net, family):
    new = address(family, 2, 77)
    net.near.ip(f"address add {new} dev eth0")
    assert "ttl=63" in ping(net.left, new)


@both_families
def test_routers_answer_pings_of_any_size(net, family):
    for router in (address(family, 1, 1), address(family, 3, 1)):
        for size in ("0", "1473", "65000"):
            # The first large one may only teach the host the path's MTU.
            net.left.wait_to_reach(router, "-s", size)
    # The reply fits r1's own link, but not the one after it.
    net.right.wait_to_reach(address(family, 1, 1), "-s", "1400")


@both_families
def test_jumbo_frames_pass_whole(net, family):
    size = 9000 - (28 if family == 4 else 48)
    assert f"{size + 8} bytes from" in ping(net.left, address(family, 2, 2), "-Mdo", f"-s{size}")


def test_ipv4_is_fragmented_twice_on_the_way(net):
    forget_path_mtus(net.left)
    assert "8008 bytes from" in ping(net.left, "10.3.0.2", "-Mdont", "-s8000")


@pytest.mark.parametrize("method", ["udp", "icmp", "tcp"])
@pytest.mark.parametrize("family, hops", [
    (4, ["10.1.0.1", "10.255.0.2", "10.3.0.1"]),
    (6, ["2001:db8:1::1", "fd3b:9c51:e7a4:0:10:255:0:2", "2001:db8:3::1"]),
])
def test_traceroute_names_each_router_and_ends_at_one(net, family, hops, method):
    trace = net.left.run("traceroute", "-n", "-q1", "-N1", "-m5", "-w20", "-M", method, hops[-1])
    assert [line.split()[1] for line in trace.stdout.splitlines()[1:]] == hops


@both_families
def test_path_mtu_discovery_finds_each_narrowing(net, family):
    forget_path_mtus(net.left)
    trace = net.left.run("tracepath", "-n", address(family, 3, 2)).stdout
    assert re.findall(r"pmtu (\d+)", trace) == ["9000", "1500", "1400", "1400"], trace


@both_families
def test_iperf3_gets_its_data_through_the_narrow_link(net, family):
    forget_path_mtus(net.left)
    server = net.right.spawn("iperf3", "--server", "--one-off", stdout=subprocess.DEVNULL)
    wait_for(lambda: ":5201" in net.right.run("ss", "-ltn").stdout, "iperf3 to listen")
    client = net.left.run("iperf3", "--json", "--parallel", 4, "--bytes", "16M",
                          "--client", address(family, 3, 2))
    # iperf3 stops counting while the last of the data is still in socket buffers.
    assert json.loads(client.stdout)["end"]["sum_received"]["bytes"] > 1 << 20
    assert server.wait() == 0


def test_record_route_and_timestamps_list_the_routers(net):
    route = re.findall(r"^(?:RR:)?\s+([\d.]+)$", ping(net.left, "10.2.0.2", "-R"), re.M)
    assert route == ["10.1.0.2", "10.2.0.1", "10.2.0.2", "10.2.0.2", "10.1.0.1", "10.1.0.2"]
    stamps = re.findall(r"\s([\d.]+)\t(-?\d+)", ping(net.left, "10.2.0.2", "-Ttsandaddr"))
    assert [router for router, _ in stamps] == route[:4]
    assert 0 <= int(stamps[1][1]) <= 20000, "milliseconds after the host's own stamp"


@pytest.mark.parametrize("family, no_route, no_host", [
    (4, "Destination Net Unreachable", "Destination Host Unreachable"),
    (6, "No route", "Address unreachable"),
])
def test_hosts_learn_why_nothing_answers(net, family, no_route, no_host):
    assert no_route in ping(net.left, address(family, 99, 2))
    assert no_host in ping(net.left, address(family, 3, 99))


@both_families
def test_a_linux_neighbor_keeps_its_router_through_probe_cycles(net, family):
    router = address(family, 3, 1)
    net.right.wait_to_reach(router)
    for _ in range(4):
        net.right.ip(f"neighbor change {router} dev eth0 nud probe")
        state = wait_for(lambda: re.search(
            r"(router )?(REACHABLE|FAILED)", net.right.ip(f"neighbor show {router}")))
        assert state[0] == ("REACHABLE" if family == 4 else "router REACHABLE")


@both_families
def test_a_gateway_silent_past_all_timers_works_when_it_returns(net, family):
    gateway, behind = address(family, 3, 50), address(family, 50, 1)
    net.r3.request("route add", prefix=behind, via=[{"address": gateway}])
    net.right.ip(f"address add {behind} dev lo")
    for outage in (1, 2):
        wait_for(lambda: net.r3.log("dp").count(f"{gateway} does not answer") >= outage)
        net.right.ip(f"address add {gateway} dev eth0")
        wait_for(lambda: net.r3.log("dp").count(f"{gateway} answers again") >= outage)
        wait_for(lambda: net.r3.request("route get", address=behind)["via"][0]["state"] == "up")
        net.r3.wait_settled()
        with Wire(net.right, "eth0") as wire:
            echo_through(wire, net.r3, family, behind)
        net.right.ip(f"address del {gateway}/{32 if family == 4 else 128} dev eth0")


def echo_through(wire, router, family, destination):
    """Hands the router a packet on the host's link, and waits for it to come back routed."""
    mac = next(i["mac"] for i in router.request("show interfaces")["interfaces"]
               if i["name"] == "right")
    packet = (IP if family == 4 else IPv6)(src=address(family, 3, 2), dst=destination)
    wire.send(Ether(src=STATION_MAC, dst=mac) / packet / b"routed")
    assert expect(wire, lambda frame: b"routed" in bytes(frame)).src == mac


def expect(wire, condition):
    return wait_for(lambda: condition(frame := Ether(wire.receive())) and frame, pause=0)


def tagged(vlan, destination=TRUNK_MAC):
    return Ether(src=STATION_MAC, dst=destination) / Dot1Q(vlan=vlan)


def test_vlans_resolve_and_route_apart(net):
    with Wire(net.trunk, "eth0") as wire:
        for vlan in (20, 10):
            wire.send(tagged(vlan, "ff:ff:ff:ff:ff:ff")
                      / ARP(hwsrc=STATION_MAC, psrc="10.10.0.2", pdst="10.10.0.1"))
        assert expect(wire, lambda frame: ARP in frame and frame.op == 2).vlan == 10

        wire.send(tagged(10) / IP(src="10.10.0.2", dst="10.20.0.2") / ICMP() / (b"x" * 1472))
        assert expect(wire, lambda frame: ARP in frame and frame.pdst == "10.20.0.2").vlan == 20
        wire.send(tagged(20) / ARP(op=2, hwsrc=STATION_MAC, psrc="10.20.0.2", pdst="10.20.0.1"))
        routed = expect(wire, lambda frame: ICMP in frame)
        assert (routed.vlan, routed.ttl, routed[IP].len) == (20, 63, 1500)

        wire.send(tagged(20) / IP(src="10.20.0.2", dst="10.3.0.2") / ICMP())
        answer = expect(wire, lambda frame: ICMP in frame)
        assert (answer.vlan, answer[IP].src, answer[ICMP].type) == (20, "10.3.0.2", 0)

        wire.send(tagged(20) / IPv6(src="2001:db8:20::2", dst="2001:db8:20::1", hlim=255)
                  / ICMPv6ND_NS(tgt="2001:db8:20::1"))
        assert expect(wire, lambda frame: ICMPv6ND_NA in frame and frame.S).vlan == 20
