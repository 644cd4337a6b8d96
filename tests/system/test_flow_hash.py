"""What the flow hash keeps together and what it spreads, on real routers and real hosts.

    s1, s2 -- r1 == r2 -- client      s1 and s2 share a VIP; the client's link has an MTU of 1400
              | \\     `-- sink        == is two equal links
         source  gateways             bare wires; two gateways share theirs
"""
import contextlib
import select
import socket
import struct
from collections import Counter
from types import SimpleNamespace

import pytest
from scapy.layers.inet import UDP

from harness import Network, wait_for
from harness.process import PATIENCE
from harness.wire import Wire
from test_multipath import (ETHER, MARK, add_edge, address, assert_share, both_families, header,
                            transfer)

VIP, BEHIND_GATEWAYS = 80, 90  # subnets
CONNECTIONS = 24
TUNNELS = range(1, 201)


def attach(network, name, router, subnet, **keys):
    host = network.namespace(name)
    network.attach_host(host, router, name,
                        *([address(4, subnet, end) + "/24", address(6, subnet, end) + "/64"]
                          for end in (2, 1)), **keys)
    return host


@pytest.fixture(scope="module")
def net():
    with Network() as network, contextlib.ExitStack() as wires:
        r1, r2 = network.router("r1"), network.router("r2")
        links = []
        for _ in range(2):
            device = r2.next_device()
            network.connect(r1, r2, bandwidth="1G")
            links.append(wires.enter_context(Wire(r2.namespace, device)))
        edges = {name: wires.enter_context(add_edge(network, router, name, subnet))
                 for name, router, subnet in (("source", r1, 1), ("sink", r2, 4),
                                              ("gateways", r1, 9))}
        servers = [attach(network, f"s{number}", r1, 10 + number) for number in (1, 2)]
        client = attach(network, "client", r2, 20, mtu=1400)
        network.start()
        for family in (4, 6):
            for server in servers:
                server.ip(f"address add {address(family, VIP, 1)} dev lo")
            # Else the client would ask for segments that fit its link.
            client.ip(f"route add {address(family, VIP, 1)} via {address(family, 20, 1)} "
                      "advmss 1440")
            r1.request("route add", prefix=address(family, VIP, 1),
                       via=[{"address": address(family, subnet, 2)} for subnet in (11, 12)])
            r1.request("route add", prefix=address(family, BEHIND_GATEWAYS, 1),
                       via=[{"address": address(family, 9, host)} for host in (2, 3)])
        for family in (4, 6):
            for subnet in (11, 12):
                client.wait_to_reach(address(family, subnet, 2))
        network.converge()
        yield SimpleNamespace(**edges, links=links, r1=r1, servers=servers, client=client)


@contextlib.contextmanager
def connections(net, family):
    """Connections to the VIP, as (the client's socket, the server's), with some on each server."""
    with contextlib.ExitStack() as sockets:
        def tcp_socket(namespace):
            with namespace.entered():
                opened = socket.socket(socket.AF_INET if family == 4 else socket.AF_INET6)
            opened.settimeout(PATIENCE)
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            return sockets.enter_context(opened)

        listeners, pairs, used = [tcp_socket(server) for server in net.servers], [], set()
        for listener in listeners:
            listener.bind((address(family, VIP, 1), 80))
            listener.listen()
        for _ in range(CONNECTIONS):
            near = tcp_socket(net.client)
            near.connect((address(family, VIP, 1), 80))
            [listener], _, _ = select.select(listeners, [], [], PATIENCE)
            pairs.append((near, sockets.enter_context(listener.accept()[0])))
            pairs[-1][1].settimeout(PATIENCE)
            used.add(listener)
        assert len(used) == 2
        yield pairs


@both_families
def test_every_download_from_a_shared_address_learns_its_path_mtu(net, family):
    with connections(net, family) as pairs:
        for near, far in pairs:
            for server in net.servers:
                server.ip("route flush cache")
                server.run("ip", "-6", "route", "flush", "cache")
            far.sendall(bytes(1440))
            with near.makefile("rb") as download:
                assert download.read(1440) == bytes(1440)
            level, option = (socket.IPPROTO_IP, 14) if family == 4 else (socket.IPPROTO_IPV6, 24)
            assert far.getsockopt(level, option) == 1400  # IP_MTU, IPV6_MTU


def test_connections_survive_the_new_flow_labels_of_retransmissions(net):
    def timeouts(connection):
        return connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 8)[2]

    with connections(net, 6) as pairs:
        for server in net.servers:
            server.ip(f"route add {address(6, 20, 2)} via {address(6, 99, 1)} dev eth0 onlink",
                      f"neighbor replace {address(6, 99, 1)} lladdr 02:00:00:00:99:99 dev eth0")
        for near, _ in pairs:
            near.sendall(b"?")
        wait_for(lambda: all(timeouts(near) for near, _ in pairs), "retransmissions")
        for server in net.servers:
            server.ip(f"route del {address(6, 20, 2)}")
        for near, far in pairs:
            assert far.recv(1) == b"?"
            far.sendall(b"!")
            assert near.recv(1) == b"!"
            near.sendall(b".")  # the first data that only the new label carries
            assert far.recv(1) == b"."


def udp(port, payload):
    return bytes(UDP(sport=port, dport=port, len=8 + len(payload), chksum=0)) + payload


def gtp_u(teid, tail):
    return udp(2152, struct.pack("!BBHI", 0x30, 255, len(tail), teid) + tail)


# name: (protocol, the payload for a tunnel's id and a tail, the words for `route get`)
KINDS = {
    "esp": (50, lambda spi, tail: struct.pack("!I", spi) + tail, "proto esp spi"),
    "ah": (51, lambda spi, tail: struct.pack("!BBHI", 59, 4, 0, spi) + tail, "proto ah spi"),
    "gre": (47, lambda key, tail: struct.pack("!HHI", 0x2000, 0x6558, key) + tail, "proto gre key"),
    "l2tp": (115, lambda session, tail: struct.pack("!I", session) + tail, "proto l2tp session"),
    "gtp-u": (17, gtp_u, "proto udp sport 2152 dport 2152 teid"),
    "esp-in-udp": (17, lambda spi, tail: udp(4500, struct.pack("!I", spi) + tail),
                   "proto udp sport 4500 dport 4500 spi"),
}


def frame(family, destination, protocol, payload, source_host=2):
    ip = header(family, destination, source_host)
    setattr(ip, "proto" if family == 4 else "nh", protocol)
    return bytes(ETHER / ip / payload)


def tunnel_frames(family, destination, kind):
    """Two packets of each tunnel, which differ in all that follows its id. They end with the id."""
    protocol, payload, _ = KINDS[kind]
    return [frame(family, destination, protocol,
                  payload(tunnel, filler + MARK + struct.pack("!I", tunnel)))
            for tunnel in TUNNELS for filler in (b"1234", b"abcdefgh")]


def tunnel_of(arrived):
    return int.from_bytes(arrived[-4:], "big")


def route_get(net, family, destination, kind, tunnel):
    words = ["route", "get", destination, "from", address(family, 1, 2), *KINDS[kind][2].split()]
    return net.r1.ctl(*words, hex(tunnel)).stdout.splitlines()[-1]


@both_families
@pytest.mark.parametrize("kind", KINDS)
def test_tunnels_spread_over_equal_links_as_route_get_says(net, family, kind):
    destination = address(family, 4, 2)
    for link in net.links:
        link.drain()
    transfer(net.source, net.sink, tunnel_frames(family, destination, kind))
    carried = [{tunnel_of(each) for each in link.drain() if MARK in each} for link in net.links]
    assert sorted([*carried[0], *carried[1]]) == list(TUNNELS)
    assert_share(len(carried[0]), len(TUNNELS), 1 / 2)
    named = [{route_get(net, family, destination, kind, tunnel) for tunnel in sorted(tunnels)[:5]}
             for tunnels in carried]
    assert [["to-r2-1" in line for line in lines] for lines in named] == [[False], [True]]


@both_families
@pytest.mark.parametrize("kind", ["esp", "gre", "gtp-u"])
def test_tunnels_spread_over_gateways(net, family, kind):
    frames = tunnel_frames(family, address(family, BEHIND_GATEWAYS, 1), kind)
    taken = {(tunnel_of(each), each[5]) for each in transfer(net.source, net.gateways, frames)}
    assert len(taken) == len(TUNNELS)
    assert_share(Counter(gateway for _, gateway in taken)[2], len(TUNNELS), 1 / 2)


def test_route_get_refuses_an_id_that_the_flow_cannot_have(net):
    for words, complaint in (("proto tcp spi 7", "has no SPI"), ("proto esp spi 0xg", "tunnel_id"),
                             ("proto gre key 0x100000000", "tunnel_id")):
        refusal = net.r1.ctl("route", "get", "10.4.0.2", "from", "10.1.0.2", *words.split(),
                             check=False)
        assert refusal.returncode == 1 and complaint in refusal.stderr
