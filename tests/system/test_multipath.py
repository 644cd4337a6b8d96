"""How real routers split flows, measured on the wire.

    source -- r1 == r2 == r3 == r4 -- sink      each == is two equal links
               `-- gateways                     three MACs on one link
"""
import contextlib
import math
import struct
from collections import Counter, defaultdict
from types import SimpleNamespace

import pytest
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment, fragment6
from scapy.layers.l2 import Ether

from harness import Network
from harness.process import kill
from harness.wire import Wire

ROUTER_MAC = "02:00:00:00:00:01"
ETHER = Ether(src="02:00:00:00:00:02", dst=ROUTER_MAC)
MARK = b"braid-test"
WINDOW = 200  # frames in flight: fewer than any ring on the way holds

both_families = pytest.mark.parametrize("family", [4, 6])


def address(family, subnet, host):
    return f"10.{subnet}.0.{host}" if family == 4 else f"2001:db8:{subnet}::{host}"


def add_edge(network, router, name, subnet):
    """A bare wire, with static neighbours 2 to 4 whose MACs end in those numbers."""
    namespace, device = network.namespace(name), router.next_device()
    network.veth(namespace, "eth0", router.namespace, device)
    router.namespace.ip(f"link set {device} address {ROUTER_MAC}")
    router.add_interface(
        name, device, role="edge",
        addresses=[address(4, subnet, 1) + "/24", address(6, subnet, 1) + "/64"],
        neighbors=[{"address": address(family, subnet, host), "mac": f"02:00:00:00:01:0{host}"}
                   for family in (4, 6) for host in (2, 3, 4)])
    return Wire(namespace, "eth0")


@pytest.fixture(scope="module")
def net():
    with Network() as network, contextlib.ExitStack() as wires:
        routers = [network.router(f"r{number}") for number in (1, 2, 3, 4)]
        stages = []
        for near, far in zip(routers, routers[1:]):
            stages.append([])
            for _ in range(2):
                device = far.next_device()
                network.connect(near, far, bandwidth="1G")
                stages[-1].append(wires.enter_context(Wire(far.namespace, device)))
        edges = {name: wires.enter_context(add_edge(network, router, name, subnet))
                 for name, router, subnet in (("source", routers[0], 1), ("sink", routers[3], 4),
                                              ("gateways", routers[0], 9))}
        network.start()
        network.converge()
        yield SimpleNamespace(**edges, stages=stages, r1=routers[0])


def header(family, destination, source_host=2):
    return (IP if family == 4 else IPv6)(src=address(family, 1, source_host), dst=destination)


def flows(family, destination, count):
    """One frame of each flow. They differ in their ports, and end with their number."""
    frame = bytes(ETHER / header(family, destination) / UDP(chksum=0) / (MARK + b"0000"))
    ports = 34 if family == 4 else 54
    return [frame[:ports] + struct.pack("!HH", 1024 + n % 1000, 1024 + n // 1000)
            + frame[ports + 4:-4] + struct.pack("!I", n) for n in range(count)]


def transfer(source, sink, frames):
    """Sends the frames and returns them as they arrived, all of them."""
    arrived = []
    for start in range(0, len(frames), WINDOW):
        for frame in frames[start:start + WINDOW]:
            source.send(frame)
        while len(arrived) < min(start + WINDOW, len(frames)):
            if MARK in (frame := sink.receive()):
                arrived.append(frame)
    return arrived


def paths(net, frames):
    """For the number at the end of each frame, the links that it took at each stage."""
    transfer(net.source, net.sink, frames)
    taken = defaultdict(lambda: tuple(set() for _ in net.stages))
    for stage, wires in enumerate(net.stages):
        for link, wire in enumerate(wires):
            for frame in wire.drain():
                if MARK in frame:
                    taken[frame[-4:]][stage].add(link)
    return Counter(tuple(tuple(sorted(links)) for links in path) for path in taken.values())


def assert_share(count, total, share):
    """Allows four standard deviations of what a perfect hash would give."""
    assert count / total == pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / total))


@both_families
@pytest.mark.parametrize("subnet, weights",
                         enumerate([(1, 2), (3, 2), (1, 1, 1), (100, 1)], start=100), ids=str)
def test_measured_splits_match_the_weights(net, family, subnet, weights):
    destination, total = address(family, subnet, 1), 20000
    net.r1.request("route add", prefix=destination,
                   via=[{"address": address(family, 9, host), "weight": weight}
                        for host, weight in enumerate(weights, start=2)])
    net.r1.wait_settled()
    counts = Counter(frame[5] for frame in transfer(net.source, net.gateways,
                                                    flows(family, destination, total)))
    for host, weight in enumerate(weights, start=2):
        assert_share(counts[host], total, weight / sum(weights))


@both_families
def test_three_routers_in_a_row_use_all_eight_paths(net, family):
    counts = paths(net, flows(family, address(family, 4, 2), 4000))
    assert len(counts) == 8
    for count in counts.values():
        assert_share(count, 4000, 1 / 8)


def fragments(family, number):
    """Three fragments, which show different bytes where a first fragment has its ports."""
    tail = MARK + struct.pack("!I", number)
    payload = UDP(sport=1024 + number) / (tail.rjust(24) + tail.rjust(32, b"x") + tail.rjust(32))
    ip = header(family, address(family, 4, 2), 2 + number)
    pieces = (fragment(ip / payload, 32) if family == 4
              else fragment6(ip / IPv6ExtHdrFragment(id=number) / payload, 80))
    assert len(pieces) == 3
    return [bytes(ETHER / piece) for piece in pieces]


@both_families
def test_all_fragments_of_a_datagram_take_one_path(net, family):
    counts = paths(net, [frame for number in range(100) for frame in fragments(family, number)])
    assert sum(counts.values()) == 100 and len(counts) == 8
    assert all(len(links) == 1 for path in counts for links in path)


@pytest.mark.parametrize("restart", [False, True])
def test_a_new_weight_in_the_routes_file_moves_only_the_flows_that_it_must(network, restart):
    router = network.router("r1", routes_file="static.routes")

    def write_routes(*weights):
        (router.folder / "static.routes").write_text("10.200.0.0/16" + "".join(
            f" via 10.9.0.{host} weight {weight}" for host, weight in enumerate(weights, 2)))

    def gateways():
        router.wait_settled()
        return {frame[-4:]: frame[5]
                for frame in transfer(source, sink, flows(4, "10.200.0.1", 4000))}

    def assert_moves(share, *weights):
        before = gateways()
        write_routes(*weights)
        if restart:
            kill(router.cp)
            router.start_cp()
        else:
            router.request("reload")
        after = gateways()
        assert_share(sum(before[flow] != after[flow] for flow in before), len(before), share)

    with add_edge(network, router, "source", 1) as source, \
            add_edge(network, router, "gateways", 9) as sink:
        write_routes(5, 3, 2)
        network.start()
        # With two new weights, the third gateway gains 3/110 from one and loses it to the other.
        assert_moves(0.1 + 3 / 110, 4, 3, 3)
        assert_moves(8 / 15 - 3 / 10, 4, 3, 8)
