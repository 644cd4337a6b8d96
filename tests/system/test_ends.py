"""Flows to a shared address stay on their server while other servers come and go.

    source -- r1 -- s11, s12, s13, s14      bare wires, each named for its subnet
"""
import contextlib
import select
from collections import Counter

import pytest

from harness import Network, wait_for_value
from harness.process import PATIENCE, kill
from test_multipath import MARK, WINDOW, add_edge, address, assert_share, both_families, flows

SERVERS = (11, 12, 13, 14)
VIP, OTHER_VIP = 80, 81  # subnets
FLOWS = 3000


class Site:
    def __init__(self, network, wires):
        self.router = network.router("r1", routes_file="static.routes")
        self.source = wires.enter_context(add_edge(network, self.router, "source", 1))
        self.sockets, self.namespaces = {}, {}
        for server in SERVERS:
            wire = wires.enter_context(add_edge(network, self.router, f"s{server}", server))
            self.sockets[wire.socket] = server
            self.namespaces[server] = network.namespaces[-1]
        self.write_routes({VIP: SERVERS})
        network.start()

    def write_routes(self, servers_of):
        (self.router.folder / "static.routes").write_text("".join(
            address(family, vip, 1) + "".join(f" via {address(family, server, 2)}"
                                              for server in servers) + "\n"
            for family in (4, 6) for vip, servers in servers_of.items()))

    def route(self, servers_of):
        self.write_routes(servers_of)
        self.router.request("reload")
        self.router.wait_settled()

    def set_carrier(self, server, up):
        def servers_with_buckets():
            return {hop["interface"] for group in self.router.request("show shares")["groups"]
                    for hop in group["via"] if hop["bucket_share"]}

        self.namespaces[server].ip(f"link set eth0 {'up' if up else 'down'}")
        wait_for_value(servers_with_buckets,
                       {f"s{each}" for each in SERVERS if up or each != server})
        self.router.wait_settled()

    def ends(self, family):
        """The server at which each flow ends."""
        frames, ends = flows(family, address(family, VIP, 1), FLOWS), {}
        for sent, frame in enumerate(frames, 1):
            self.source.send(frame)
            while sent % WINDOW == 0 and len(ends) < sent:
                ready, _, _ = select.select(self.sockets, [], [], PATIENCE)
                assert ready, f"{sent - len(ends)} flows were lost"
                # A socket reports once that its device has been down.
                with contextlib.suppress(OSError):
                    if MARK in (arrived := ready[0].recv(2048)):
                        ends[arrived[-4:]] = self.sockets[ready[0]]
        return ends


@pytest.fixture(scope="module")
def site():
    with Network() as network, contextlib.ExitStack() as wires:
        yield Site(network, wires)
        print(network.logs())


def assert_others_stay(with_it, without_it, server):
    others = [flow for flow, end in with_it.items() if end != server]
    assert sum(with_it[flow] != without_it[flow] for flow in others) < 0.02 * len(others)
    for ends, servers in ((with_it, set(SERVERS)), (without_it, set(SERVERS) - {server})):
        counts = Counter(ends.values())
        assert set(counts) == servers
        for count in counts.values():
            assert_share(count, FLOWS, 1 / len(servers))


@both_families
@pytest.mark.parametrize("leaver", [11, 13])
def test_a_gateway_that_is_removed_or_added_moves_few_other_flows(site, family, leaver):
    site.route({VIP: [server for server in SERVERS if server != leaver]})
    without_it = site.ends(family)
    site.route({VIP: SERVERS})
    assert_others_stay(site.ends(family), without_it, leaver)


@both_families
def test_a_gateway_without_carrier_counts_as_removed_until_it_returns(site, family):
    site.route({VIP: SERVERS})
    before = site.ends(family)
    site.set_carrier(12, up=False)
    repaired = site.ends(family)
    site.set_carrier(12, up=True)
    assert_others_stay(before, repaired, 12)
    assert site.ends(family) == before
    site.route({VIP: (11, 13, 14)})
    assert site.ends(family) == repaired


@both_families
def test_a_prefix_keeps_its_flows_when_it_takes_the_gateways_of_another(site, family):
    site.route({VIP: SERVERS, OTHER_VIP: (14, 13, 12)})
    before = site.ends(family)
    site.route({VIP: (14, 13, 12), OTHER_VIP: (14, 13, 12)})
    assert_others_stay(before, site.ends(family), 11)
    assert site.router.request("check fib")["equal"]


def test_no_flow_moves_when_either_daemon_restarts(network):
    with contextlib.ExitStack() as wires:
        site = Site(network, wires)
        site.route({VIP: (13, 14)})
        site.route({VIP: SERVERS})
        before = [site.ends(family) for family in (4, 6)]
        for daemon in ("dp", "cp"):
            kill(getattr(site.router, daemon))
            getattr(site.router, f"start_{daemon}")()
            site.router.wait_settled()
            assert [site.ends(family) for family in (4, 6)] == before, daemon
