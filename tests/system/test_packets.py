"""Packets through pcap files: braid-dp reads one and writes others, all with libpcap.

Scapy builds both what goes in and what must come out, and the two are compared byte for byte. All
cases share one run. A case that expects nothing is checked by test_nothing_else_comes_out.
"""
import contextlib
import os
from collections import Counter

import pytest
from scapy.layers.inet import (ICMP, IP, TCP, UDP, IPOption, IPOption_LSRR, IPOption_NOP,
                               IPOption_Router_Alert, IPOption_RR, fragment)
from scapy.layers.inet6 import (HBHOptUnknown, ICMPv6DestUnreach, ICMPv6EchoReply,
                                ICMPv6EchoRequest, ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptDstLLAddr,
                                ICMPv6NDOptSrcLLAddr, ICMPv6PacketTooBig, ICMPv6ParamProblem,
                                ICMPv6TimeExceeded, IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment,
                                IPv6ExtHdrHopByHop, IPv6ExtHdrRouting, RouterAlert)
from scapy.layers.l2 import ARP, Dot1Q, Ether
from scapy.packet import Raw
from scapy.utils import RawPcapReader, checksum, wrpcap

from harness import Network, program, wait_for
from harness.process import stop

# host -- lan (MTU 9000) -- router -- wan (MTU 1400) -- peer
#                             `------ VLAN 7 of a third port (MTU 9000) -- tagged
LAN_MAC, WAN_MAC, TRUNK_MAC = (f"02:00:00:00:0{n}:01" for n in (1, 2, 3))
HOST_MAC, PEER_MAC, TAGGED_MAC = (f"02:00:00:00:0{n}:02" for n in (1, 2, 3))
LAN, HOST, WAN, PEER, TAGGED = "10.1.0.1", "10.1.0.2", "10.2.0.1", "10.2.0.2", "10.3.0.2"
LAN6, HOST6, PEER6, TAGGED6 = "2001:db8:1::1", "2001:db8:1::2", "2001:db8:2::2", "2001:db8:3::2"
LAN_LINK6, HOST_LINK6, ROUTER_ID = "fe80::ff:fe00:101", "fe80::2", "10.255.0.1"
EVERYONE = "ff:ff:ff:ff:ff:ff"

FROM_HOST = Ether(src=HOST_MAC, dst=LAN_MAC)
TO_HOST = Ether(src=LAN_MAC, dst=HOST_MAC)
TO_PEER = Ether(src=WAN_MAC, dst=PEER_MAC)
TO_TAGGED = Ether(src=TRUNK_MAC, dst=TAGGED_MAC) / Dot1Q(vlan=7)
PORTS = UDP(sport=4000, dport=33434)

CASES = {}


def case(name, frames, *expected):
    CASES[name] = ([bytes(frame) for frame in (frames if isinstance(frames, list) else [frames])],
                   [normal(bytes(frame)) for frame in expected])


def normal(frame):
    """Without padding, and without the random ids of the router's own IPv4 packets."""
    start = 18 if frame[12:14] == b"\x81\x00" else 14
    kind, packet = frame[start - 2:start].hex(), bytearray(frame[start:])
    if kind == "0806":
        del packet[28:]
    elif kind == "86dd":
        del packet[40 + int.from_bytes(packet[4:6], "big"):]
    elif kind == "0800":
        del packet[int.from_bytes(packet[2:4], "big"):]
        if packet[15] == 1 and checksum(bytes(packet[:(packet[0] & 15) * 4])) == 0:
            packet[4:6] = packet[10:12] = b"\0\0"
    return frame[:start] + bytes(packet)


def data(length):
    return Raw(bytes(i % 251 for i in range(length)))


def ip(dst=PEER, src=HOST, **fields):
    return IP(src=src, dst=dst, **fields)


def ip6(dst=PEER6, src=HOST6, **fields):
    return IPv6(src=src, dst=dst, **fields)


def hop(packet):
    packet = packet.copy()
    field = "ttl" if isinstance(packet, IP) else "hlim"
    setattr(packet, field, getattr(packet, field) - 1)
    return packet


def forwarded(name, packet, to=TO_PEER):
    case(name, FROM_HOST / packet, to / hop(packet))


def refused(name, packet, error, source=None):
    if isinstance(packet, IP):
        answer = ip(HOST, source or LAN, tos=0xc0) / error / bytes(packet)[:548]
    else:
        answer = ip6(packet.src, source or LAN6, tc=0xc0) / error / bytes(packet)[:1232]
    case(name, FROM_HOST / packet, TO_HOST / answer)


def ignored(name, packet, ether=FROM_HOST):
    case(name, ether / packet)


def forwarding_cases():
    forwarded("udp", ip() / PORTS / data(100))
    forwarded("udp6", ip6(fl=0x12345, tc=0x2e) / PORTS / data(100))
    forwarded("from 169.254/16", ip(src="169.254.0.2") / PORTS)
    forwarded("ttl 2", ip(ttl=2) / PORTS)
    forwarded("exactly the mtu", ip(flags="DF") / PORTS / data(1372))
    forwarded("exactly the mtu 6", ip6() / PORTS / data(1352))
    forwarded("no payload", ip(proto=6))
    forwarded("no payload 6", ip6(nh=17))
    forwarded("half a port", ip(proto=17) / b"x")
    forwarded("tiny later fragment", ip(proto=6, frag=1) / b"x")
    forwarded("tiny later fragment 6", ip6() / IPv6ExtHdrFragment(nh=6, offset=1) / b"x")
    forwarded("truncated extension header", ip6(nh=0) / b"\x11\xff")
    forwarded("jumbo to a vlan", ip(TAGGED) / PORTS / data(8972), TO_TAGGED)
    forwarded("jumbo to a vlan 6", ip6(TAGGED6) / PORTS / data(8952), TO_TAGGED)
    forwarded("hop-by-hop", ip6() / IPv6ExtHdrHopByHop(options=[RouterAlert()]) / PORTS)
    case("padded", bytes(FROM_HOST / ip(id=7) / PORTS) + b"\xee" * 18,
         TO_PEER / ip(id=7, ttl=63) / PORTS)
    case("padded past the mtu", bytes(FROM_HOST / ip(id=8, flags="DF") / PORTS) + b"\xee" * 3000,
         TO_PEER / ip(id=8, flags="DF", ttl=63) / PORTS)


def invalid_cases():
    ignored("bad checksum", ip(chksum=1) / PORTS)
    ignored("bad version", ip(version=5) / PORTS)
    ignored("short header", ip(ihl=4) / PORTS)
    ignored("long length", ip(len=500) / PORTS)
    ignored("long length 6", ip6(plen=500) / PORTS)
    ignored("other station", ip() / PORTS, Ether(src=HOST_MAC, dst=PEER_MAC))
    ignored("link broadcast", ip(ttl=1) / PORTS, Ether(src=HOST_MAC, dst=EVERYONE))
    ignored("unknown vlan", ip() / PORTS, FROM_HOST / Dot1Q(vlan=9))
    ignored("directed broadcast", ip("10.2.0.255") / PORTS)
    ignored("multicast", ip("239.1.1.1") / PORTS)
    for source in ("0.0.0.0", "127.0.0.1", "224.0.0.1", "255.255.255.255"):
        ignored(f"from {source}", ip(src=source) / PORTS)
    for source in ("::", "::1", "ff02::1"):
        ignored(f"from {source}", ip6(src=source) / PORTS)


def error_cases():
    refused("ttl 1", ip(ttl=1) / PORTS / data(1000), ICMP(type=11))
    refused("ttl 0", ip(ttl=0) / PORTS, ICMP(type=11))
    refused("hop limit 1", ip6(hlim=1) / PORTS / data(1300), ICMPv6TimeExceeded())
    refused("no route", ip("192.0.2.1") / PORTS, ICMP(type=3, code=0))
    refused("no route 6", ip6("2001:db8:f::1") / PORTS, ICMPv6DestUnreach(code=0))
    refused("too big", ip(flags="DF") / PORTS / data(1373), ICMP(type=3, code=4, nexthopmtu=1400))
    refused("too big 6", ip6() / PORTS / data(8000), ICMPv6PacketTooBig(mtu=1400))
    refused("beyond scope", ip6(src=HOST_LINK6) / PORTS, ICMPv6DestUnreach(code=2), LAN_LINK6)
    refused("closed port", ip(WAN) / PORTS, ICMP(type=3, code=3), WAN)
    refused("closed port 6", ip6(LAN6) / PORTS, ICMPv6DestUnreach(code=4))
    refused("unknown protocol", ip(LAN, proto=99), ICMP(type=3, code=2))
    refused("unknown protocol 6", ip6(LAN6, nh=99), ICMPv6ParamProblem(code=1, ptr=6))
    ignored("error about an error", ip(ttl=1) / ICMP(type=3) / data(28))
    ignored("error about an error 6", ip6(hlim=1) / IPv6ExtHdrDestOpt() / ICMPv6DestUnreach())
    ignored("error about a later fragment", ip(ttl=1, frag=2) / data(8))
    ignored("error to a broadcast address", ip(src="10.1.0.255", ttl=1) / PORTS)
    ignored("closed port of a broadcast", ip("10.1.0.255") / PORTS)
    ignored("closed port, bad checksum", ip(LAN) / UDP(chksum=1))
    case("closed tcp port", FROM_HOST / ip(LAN) / TCP(sport=4000, dport=22, seq=9),
         TO_HOST / ip(HOST, LAN) / TCP(sport=22, dport=4000, ack=10, flags="RA", window=0))
    ignored("tcp reset", ip(LAN) / TCP(flags="R"))


def option_cases():
    def record(*routers, room):
        slots = [*routers, *["0.0.0.0"] * room]
        return [IPOption_RR(pointer=4 + 4 * len(routers), routers=slots)]

    forwarded("router alert", ip(options=[IPOption_NOP(), IPOption_Router_Alert()]) / PORTS)
    forwarded("options from 169.254/16", ip(src="169.254.0.2", options=[IPOption_NOP()]) / PORTS)
    forwarded("full record", ip(options=record(HOST, room=0)) / PORTS)
    case("record route", FROM_HOST / ip(options=record(HOST, room=2)) / PORTS,
         TO_PEER / ip(ttl=63, options=record(HOST, WAN, room=1)) / PORTS)
    case("echo with record route", FROM_HOST / ip(LAN, options=record(room=2)) / ICMP(),
         TO_HOST / ip(HOST, LAN, options=record(LAN, room=1)) / ICMP(type=0))
    case("full timestamp", FROM_HOST / ip(options=IPOption(b"\x44\x04\x05\x00")) / PORTS,
         TO_PEER / ip(ttl=63, options=IPOption(b"\x44\x04\x05\x10")) / PORTS)
    refused("source route", ip(options=[IPOption_LSRR(routers=[TAGGED])]) / data(8),
            ICMP(type=3, code=5))
    refused("option too long", ip(options=[Raw(b"\x01\x63\x09\x00")]), ICMP(type=12, ptr=21))
    refused("bad record pointer", ip(options=[Raw(b"\x07\x03\x02\x00")]), ICMP(type=12, ptr=22))

    def echo_with(kind):
        header = IPv6ExtHdrHopByHop(options=[HBHOptUnknown(otype=kind, optdata=b"abcd")])
        return ip6(LAN6) / header / ICMPv6EchoRequest(seq=kind)

    case("option to skip", FROM_HOST / echo_with(0x1e),
         TO_HOST / ip6(HOST6, LAN6) / ICMPv6EchoReply(seq=0x1e))
    ignored("option to drop", echo_with(0x5e))
    refused("option to report", echo_with(0x9e), ICMPv6ParamProblem(code=2, ptr=42))
    refused("late hop-by-hop", ip6(LAN6) / IPv6ExtHdrDestOpt() / IPv6ExtHdrHopByHop(nh=59),
            ICMPv6ParamProblem(code=1, ptr=40))
    refused("routing header", ip6(LAN6) / IPv6ExtHdrRouting(nh=59, addresses=[PEER6]),
            ICMPv6ParamProblem(code=0, ptr=42))


def fragment_cases():
    jumbo = ip(id=9) / PORTS / data(8000)
    case("fragmentation", FROM_HOST / jumbo,
         *(TO_PEER / piece for piece in fragment(hop(jumbo), 1376)))

    copied, kept = IPOption_Router_Alert(), IPOption(b"\x1e\x04ab")
    payload = bytes(data(2000))
    case("fragmentation with options", FROM_HOST / ip(proto=99, options=[kept, copied]) / payload,
         TO_PEER / ip(proto=99, ttl=63, flags="MF", options=[kept, copied]) / payload[:1368],
         TO_PEER / ip(proto=99, ttl=63, frag=171, options=[copied]) / payload[1368:])
    case("fragmented echo",
         [FROM_HOST / piece for piece in fragment(ip(LAN) / ICMP() / payload, 800)[::-1]],
         TO_HOST / ip(HOST, LAN) / ICMP(type=0) / payload)
    refused("odd fragment 6", ip6(LAN6) / IPv6ExtHdrFragment(nh=17, m=1) / data(9),
            ICMPv6ParamProblem(code=0, ptr=4))


def echo_cases():
    for address in (LAN, WAN, ROUTER_ID):
        case(f"echo {address}", FROM_HOST / ip(address, ttl=1) / ICMP(id=1, seq=2) / b"odd",
             TO_HOST / ip(HOST, address) / ICMP(type=0, id=1, seq=2) / b"odd")
    case("jumbo echo 6", FROM_HOST / ip6(LAN6) / ICMPv6EchoRequest(data=bytes(data(8952))),
         TO_HOST / ip6(HOST6, LAN6) / ICMPv6EchoReply(data=bytes(data(8952))))
    case("echo anycast", FROM_HOST / ip6("2001:db8:1::") / ICMPv6EchoRequest(seq=1),
         TO_HOST / ip6(HOST6, LAN6) / ICMPv6EchoReply(seq=1))
    case("echo all routers",
         Ether(src=HOST_MAC, dst="33:33:00:00:00:02") / ip6("ff02::2", HOST_LINK6)
         / ICMPv6EchoRequest(), TO_HOST / ip6(HOST_LINK6, LAN_LINK6) / ICMPv6EchoReply())
    ignored("echo broadcast", ip("10.1.0.255") / ICMP())
    ignored("echo, bad checksum", ip(LAN) / ICMP(chksum=1))
    ignored("echo another link's address", ip6("fe80::ff:fe00:201") / ICMPv6EchoRequest())


def neighbor_cases():
    def who_has(target, sender=HOST):
        return Ether(src=HOST_MAC, dst=EVERYONE) / ARP(hwsrc=HOST_MAC, psrc=sender, pdst=target)

    def is_at(target, sender=HOST):
        return TO_HOST / ARP(op=2, hwsrc=LAN_MAC, psrc=target, hwdst=HOST_MAC, pdst=sender)

    case("arp", who_has(LAN), is_at(LAN))
    case("arp probe", who_has(LAN, "0.0.0.0"), is_at(LAN, "0.0.0.0"))
    case("arp for the router id", who_has(ROUTER_ID), is_at(ROUTER_ID))
    case("arp for another link", who_has(WAN))

    def solicit(target, hlim=255):
        return (ip6("ff02::1:ff00:1", hlim=hlim) / ICMPv6ND_NS(tgt=target)
                / ICMPv6NDOptSrcLLAddr(lladdr=HOST_MAC))

    def advertise(target, source, override=1):
        return (TO_HOST / ip6(HOST6, source, hlim=255)
                / ICMPv6ND_NA(tgt=target, R=1, S=1, O=override)
                / ICMPv6NDOptDstLLAddr(lladdr=LAN_MAC))

    group = Ether(src=HOST_MAC, dst="33:33:ff:00:00:01")
    case("solicitation", group / solicit(LAN6), advertise(LAN6, LAN6))
    case("probe without a mac", FROM_HOST / ip6(LAN_LINK6, hlim=255) / ICMPv6ND_NS(tgt=LAN_LINK6),
         advertise(LAN_LINK6, LAN_LINK6))
    case("solicitation of anycast", group / solicit("2001:db8:1::"),
         advertise("2001:db8:1::", LAN_LINK6, override=0))
    ignored("solicitation from afar", solicit(LAN6, hlim=254), group)
    ignored("solicitation for another", solicit("2001:db8:2::1"), group)
    ignored("solicitation with an empty option", solicit(LAN6) / (b"\x63" + b"\0" * 7), group)
    ignored("solicitation in a fragment",
            ip6(LAN6, hlim=255) / IPv6ExtHdrFragment() / ICMPv6ND_NS(tgt=LAN6))


for add_cases in (forwarding_cases, invalid_cases, error_cases, option_cases, fragment_cases,
                  echo_cases, neighbor_cases):
    add_cases()
# When this has come out, the queues that the cases before it took are empty.
LAST = b"the last case"
refused("last", ip(ttl=1) / PORTS / LAST, ICMP(type=11))


def is_announcement(frame):
    return frame[0] & 1 and (IPv6 in (parsed := Ether(frame)) or parsed.psrc == parsed.pdst)


def read_output(folder):
    frames = Counter()
    for path in folder.glob("out*.pcap"):
        if path.stat().st_size:
            with contextlib.closing(RawPcapReader(str(path))) as reader:
                frames.update(normal(frame) for frame, _ in reader if not is_announcement(frame))
    return frames


def pcap_interface(folder, number, mac, neighbor_mac, **keys):
    frames = [frame for sent, _ in CASES.values() for frame in sent] if number == 1 else []
    wrpcap(str(folder / f"in{number}.pcap"), frames, linktype=1)
    return {
        "name": f"port{number}", "role": "edge", "mac": mac, **keys,
        "device": f"net_pcap{number},rx_pcap={folder}/in{number}.pcap,"
                  f"tx_pcap={folder}/out{number}.pcap",
        "addresses": [f"10.{number}.0.1/24", f"2001:db8:{number}::1/64"],
        "neighbors": [{"address": address, "mac": neighbor_mac}
                      for address in (f"10.{number}.0.2", f"2001:db8:{number}::2", HOST_LINK6)],
    }


@pytest.fixture(scope="module", params=["plain", "asan"])
def output(request):
    variant = request.param.replace("plain", "")
    if not os.path.exists(program("braid-dp", variant)):
        pytest.skip(f"there is no {request.param} build")
    with Network() as network:
        router = network.router("r1")
        router.configure(interfaces=[
            pcap_interface(router.folder, 1, LAN_MAC, HOST_MAC, mtu=9000),
            pcap_interface(router.folder, 2, WAN_MAC, PEER_MAC, mtu=1400),
            pcap_interface(router.folder, 3, TRUNK_MAC, TAGGED_MAC, mtu=9000, vlan=7)])
        router.start_dp(variant)
        wait_for(lambda: router.dp.poll() is not None
                 or LAST in (router.folder / "out1.pcap").read_bytes(), "the last answer")
        assert stop(router.dp) == 0, router.log("dp")
        return read_output(router.folder)


@pytest.mark.parametrize("name", [name for name, (_, expected) in CASES.items() if expected])
def test_comes_out(output, name):
    assert [Ether(frame) for frame in CASES[name][1] if output[frame] != 1] == []


def test_nothing_else_comes_out(output):
    expected = Counter(frame for _, frames in CASES.values() for frame in frames)
    assert [Ether(frame) for frame in output - expected] == []
