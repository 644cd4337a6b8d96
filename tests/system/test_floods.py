"""Floods aimed at a router: its tables stay bounded, and everyone else is still served.

    left, and the flood -- r1 -- r2 -- right
                            `-- scanned
"""
import re
import struct
from pathlib import Path
from types import SimpleNamespace

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP, Ether
from scapy.utils import checksum

from harness import Network, wait_for
from harness.wire import flooding

ROUTER_MAC, FLOOD_MAC = "02:00:00:00:00:01", "02:00:00:00:00:66"
ETHER = Ether(src=FLOOD_MAC, dst=ROUTER_MAC)
VARIANTS = range(256, 20000)


def varied(frame, *offsets):
    """Copies of a frame, with a running number in the two bytes at each offset."""
    frame = bytearray(bytes(frame))
    for number in VARIANTS:
        for offset in offsets:
            struct.pack_into("!H", frame, offset, number)
        if frame[12:14] == b"\x08\x00":
            frame[24:26] = b"\0\0"
            struct.pack_into("!H", frame, 24, checksum(bytes(frame[14:34])))
        yield bytes(frame)


WHO_HAS = Ether(src=FLOOD_MAC, dst="ff:ff:ff:ff:ff:ff") / ARP(
    hwsrc=FLOOD_MAC, psrc="10.1.0.66", pdst="10.1.0.1")
BULK = UDP() / (b"x" * 1400)

# name -> the frame, the offsets that vary, and the counter that shows that a limit was reached
FLOODS = {
    "arp": (WHO_HAS, [30], "drop_policed_neighbor_broadcast"),
    "arp from forged macs": (WHO_HAS, [9, 25, 30], "neighbors_evicted"),
    "ttl": (ETHER / IP(src="10.1.0.66", dst="10.2.0.2", ttl=1) / UDP(), [], "drop_policed_error"),
    "scan": (ETHER / IP(src="10.1.0.66", dst="10.3.0.0") / BULK, [32], "neighbors_evicted"),
    "scan 6": (ETHER / IPv6(src="2001:db8:1::66", dst="2001:db8:3::") / BULK, [50],
               "neighbors_evicted"),
    "fragments": (ETHER / IP(src="10.1.0.66", dst="10.1.0.1", flags="MF") / BULK, [18],
                  "drop_reassembly_full"),
}


@pytest.fixture(scope="module")
def net():
    with Network() as network:
        r1, r2 = network.router("r1"), network.router("r2")
        hosts = {name: network.namespace(name) for name in ("left", "right", "scanned")}
        for subnet, (name, router) in enumerate(zip(hosts, (r1, r2, r1)), start=1):
            network.attach_host(hosts[name], router, name,
                                [f"10.{subnet}.0.2/16", f"2001:db8:{subnet}::2/64"],
                                [f"10.{subnet}.0.1/16", f"2001:db8:{subnet}::1/64"])
        r1.namespace.ip(f"link set eth0 address {ROUTER_MAC}")
        network.connect(r1, r2)
        network.start()
        network.converge()
        hosts["left"].wait_to_reach("10.2.0.2")
        yield SimpleNamespace(**hosts, r1=r1, r2=r2)


def counters(router):
    reply = router.request("show counters")
    return reply["dataplane"] | reply["gauges"]


def resident_kib(process):
    return int(re.search(r"VmRSS:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])


@pytest.mark.parametrize("number, name", enumerate(FLOODS, start=10))
def test_a_flood_starves_nobody_and_fills_nothing(net, number, name):
    frame, offsets, limit = FLOODS[name]
    before, memory = counters(net.r1), resident_kib(net.r1.dp)
    logs = net.r1.log("cp") + net.r2.log("cp")
    newcomers = [f"10.3.0.{number}", f"2001:db8:3::{number}"]
    net.scanned.ip(*(f"address add {newcomer} dev eth0" for newcomer in newcomers))

    with flooding(net.left, list(varied(frame, *offsets))):
        wait_for(lambda: counters(net.r1)[limit] > before[limit] + 200, f"{limit} to rise")
        for destination in ("10.1.0.1", "10.2.0.2", *newcomers):
            net.left.wait_to_reach(destination)
        wait_for(lambda: "Time to live exceeded" in net.left.run(
            "ping", "-c1", "-W1", "-t1", "10.2.0.2", check=False).stdout, "an ICMP error")
        during = counters(net.r1)

    # Of each link's 8192: 1024 unconfirmed, at most as many being probed, and 256 unanswered.
    assert during["neighbor_entries"] < 2 * 1024 + 2 * 256 + 50
    assert during["held_bytes"] <= 8 << 20 and during["reassemblies"] <= 64
    assert resident_kib(net.r1.dp) - memory < 16 << 10
    assert net.r1.log("cp") + net.r2.log("cp") == logs, "no adjacency fell"
