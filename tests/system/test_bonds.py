"""LACP bonds, with Open vSwitch as the partner."""
import contextlib
import os
import subprocess
from collections import defaultdict

import pytest

from harness import ControlError, Network, program, wait_for, wait_for_value
from harness.process import PATIENCE, frozen, stop
from harness.stream import Stream
from harness.switch import Switch
from harness.triangle import shares
from harness.wire import Wire

MEMBERS = ["m0", "m1", "m2"]
VETH_SPEED = 10 * 10**9
FLOWS = 64
VARIANT = os.environ.get("BRAID_VARIANT", "")


def device(member):
    return f"net_af_packet_{member},iface={member}"


class Site:
    """Hosts a and b are on VLANs of the switch, whose bond leads to the router."""

    def __init__(self, network):
        self.network = network
        self.switch = Switch(network, "switch")
        self.router = network.router("r")
        self.a, self.b = (self.add_host(name, vlan) for name, vlan in (("a", 10), ("b", 20)))
        self.router.config["interfaces"][1]["bandwidth"] = "3G"
        for member in MEMBERS[1:]:
            self.plug(member)
        self.switch.add_bond(MEMBERS[1:])
        self.router.config["bonds"] = [{"name": "lag", "members": [*map(device, MEMBERS)]}]

    def add_host(self, name, vlan):
        host = self.network.namespace(name)
        self.network.veth(host, "eth0", self.switch.namespace, f"to-{name}")
        host.ip(f"address add 10.{vlan}.0.2/24 dev eth0", f"route add default via 10.{vlan}.0.1")
        self.switch.vsctl("add-port", "br0", f"to-{name}", f"tag={vlan}")
        self.router.config["interfaces"].append({
            "name": name, "device": "lag", "vlan": vlan, "role": "edge",
            "addresses": [f"10.{vlan}.0.1/24"]})
        return host

    def plug(self, member):
        self.network.veth(self.switch.namespace, member, self.router.namespace, member)

    def shown(self, name="a", what="interfaces"):
        return next(each for each in self.router.request(f"show {what}")["interfaces"]
                    if each["name"] == name)

    def wait_for_members(self, *members):
        """Both ends use just these."""
        wait_for_value(lambda: sorted(each["device"].rpartition("_")[2]
                                      for each in self.shown().get("members", [])
                                      if each["active"]), list(members), "the router's members")
        wait_for_value(self.switch.enabled_members, list(members), "the switch's members")

    def reload(self, **bond):
        self.router.config["bonds"][0].update(bond)
        self.router.reload()

    def stream(self, **options):
        return Stream(self.a, self.b, "10.20.0.2", flows=FLOWS, **options)

    def flows_by_member(self, stream, members):
        """The source ports that the router sends on each."""
        with contextlib.ExitStack() as closing:
            wires = {member: closing.enter_context(Wire(self.switch.namespace, member))
                     for member in members}
            flows = defaultdict(set)

            def all_seen():
                for member, wire in wires.items():
                    flows[member] |= {frame[34:36] for frame in wire.drain()
                                      if frame[12:14] == b"\x08\x00" and frame[23] == 17}
                return len(set().union(*flows.values())) >= len(stream.senders)
            wait_for(all_seen, "every flow to pass")
        assert sum(map(len, flows.values())) == len(stream.senders), "a flow is on two members"
        return flows


@pytest.fixture(scope="module")
def running_site():
    with Network() as network:
        site = Site(network)
        site.router.start_dp(VARIANT)
        site.router.start_cp()
        try:
            # One member is missing at the start.
            site.wait_for_members("m1", "m2")
            site.a.wait_to_reach("10.20.0.2")
            with site.stream():
                site.plug("m0")
                site.switch.vsctl("add-bond-iface", "bond", "m0")
                site.wait_for_members(*MEMBERS)
            yield site
            assert stop(site.router.dp) == 0
        finally:
            print(network.logs())


@pytest.fixture
def site(running_site):
    running_site.wait_for_members(*MEMBERS)
    running_site.a.wait_to_reach("10.20.0.2")
    yield running_site
    print(running_site.network.logs())


def bandwidths(site):
    return [site.shown(name)["bandwidth"] for name in "ab"]


def test_a_member_is_lost_and_returns_under_traffic(site):
    assert bandwidths(site) == [3 * VETH_SPEED, 3 * 10**9]
    with site.stream(lossless=False) as stream:
        before = site.flows_by_member(stream, MEMBERS)
        assert all(before[member] for member in MEMBERS)
        site.switch.namespace.ip("link set m1 down")
        site.wait_for_members("m0", "m2")
        after = site.flows_by_member(stream, ["m0", "m2"])
    assert before["m0"] <= after["m0"] and before["m2"] <= after["m2"]
    wait_for_value(lambda: bandwidths(site), [2 * VETH_SPEED, 2 * 10**9])
    with site.stream() as stream:
        site.switch.namespace.ip("link set m1 up")
        site.wait_for_members(*MEMBERS)
        assert site.flows_by_member(stream, MEMBERS)["m1"]
    wait_for_value(lambda: bandwidths(site), [3 * VETH_SPEED, 3 * 10**9])
    assert "interface a: carrier lost" not in site.router.log("dp")


def test_a_reload_takes_a_member_out_and_adds_it_without_loss(site):
    mac = site.shown()["mac"]
    with site.stream():
        site.reload(members=[device("m1"), device("m2")])
        site.wait_for_members("m1", "m2")
        wait_for(lambda: "port net_af_packet_m0 is closed" in site.router.log("dp"))
        assert bandwidths(site) == [2 * VETH_SPEED, 3 * 10**9]
        site.reload(members=[*map(device, MEMBERS)])
        site.wait_for_members(*MEMBERS)
    assert site.shown()["mac"] == mac


def test_a_reload_that_leaves_no_member_is_refused(site):
    with pytest.raises(ControlError, match="would stop working: member .* no Linux interface 'x'"):
        site.reload(members=[device("x")])
    site.reload(members=[*map(device, MEMBERS)])


def test_a_partner_that_falls_silent_takes_the_bond_down(site):
    with frozen(site.switch.process):
        wait_for(lambda: site.shown()["state"] == "down", timeout=30)  # the slow rate takes 90 s
        assert site.shown()["reason"] == "LACP has not agreed on any member of the bond"
        assert all(member["carrier"] for member in site.shown()["members"])
    site.wait_for_members(*MEMBERS)
    site.a.wait_to_reach("10.20.0.2")


def test_the_partner_is_asked_for_the_configured_rate(site):
    def asked_for_fast():
        return {"timeout" in line for line in site.switch.appctl("lacp/show").splitlines()
                if "partner state" in line}
    assert asked_for_fast() == {True}
    with site.stream():
        for rate in ("slow", "fast"):
            site.reload(**{"lacp-rate": rate})
            wait_for_value(asked_for_fast, {rate == "fast"})


def test_a_capture_sees_a_vlan_on_all_members(site):
    with site.stream():
        seen = subprocess.run(
            [program("braidctl"), "--socket", site.router.socket, "--json", "capture", "b", "udp",
             "-c", str(FLOWS)], capture_output=True, text=True, timeout=PATIENCE, check=True)
    assert len(seen.stdout.splitlines()) == FLOWS and '"a"' not in seen.stdout


def test_dpdk_has_had_no_complaint(site):
    assert "dpdk:" not in site.router.log("dp")


def test_splits_follow_the_members_between_two_routers(network):
    """The third member of r1 is wired to another router by mistake."""
    r1, r2, stranger = (network.router(name) for name in ("r1", "r2", "stranger"))
    network.connect(r1, r2, bandwidth="2G")
    for member, peer in zip(MEMBERS, (r2, r2, stranger)):
        network.veth(r1.namespace, member, peer.namespace, member)
    for router, members in ((r1, MEMBERS), (r2, MEMBERS[:2]), (stranger, MEMBERS[2:])):
        router.config["bonds"] = [{"name": "lag", "members": [*map(device, members)]}]
        router.config["interfaces"].append(
            {"name": "lag", "device": "LAG", "bandwidth": f"{len(members)}G"})
    for router in (r1, r2):
        router.start_dp()
        router.start_cp()

    wait_for_value(lambda: shares(r1, r2.id), {"to-r2": 50, "lag": 50})
    stranger.start_dp()
    wait_for(lambda: "carries traffic" in stranger.log("dp"))
    r2.namespace.ip("link set m0 down")
    wait_for_value(lambda: shares(r1, r2.id), {"to-r2": 67, "lag": 33})
    assert "m2 carries traffic" not in r1.log("dp")


def test_a_link_becomes_a_bond_loses_all_members_and_becomes_a_link_again(network):
    def use(router, device_or_bond):
        router.config["interfaces"] = [{"name": "core", "device": device_or_bond}]
        router.config["bonds"] = [{"name": "lag", "members": [
            f"{device(member)},qpairs={n + 1}" for n, member in enumerate(MEMBERS[:2])]}]

    def wait_for_bandwidth(members):
        for router in routers:
            wait_for_value(lambda: [(each["state"], each["bandwidth"]) for each in
                                    router.request("show interfaces")["interfaces"]],
                           [("up", members * VETH_SPEED)])
        network.converge()

    routers = r1, r2 = [network.router(name, routing={"damping": False}) for name in ("r1", "r2")]
    r1.configure(dataplane={"workers": sorted(os.sched_getaffinity(0))[:2]})
    for member in MEMBERS[:2]:
        network.veth(r1.namespace, member, r2.namespace, member)
    for router in routers:
        use(router, device("m0"))
        router.start_dp(VARIANT)
        router.start_cp()
    wait_for_bandwidth(1)
    for router in routers:
        use(router, "lag")
        router.reload()
    wait_for_bandwidth(2)
    r2.namespace.ip("link set m0 down", "link del m1")
    wait_for(lambda: "no member of the bond has a carrier" in r1.log("cp"))
    r2.namespace.ip("link set m0 up")
    network.veth(r1.namespace, "m1", r2.namespace, "m1")
    wait_for_bandwidth(2)
    for router in routers:
        use(router, device("m0"))
        router.reload()
    wait_for_bandwidth(1)
    assert "PROMISC" not in r1.namespace.ip("link show m1")
    assert [stop(router.dp) for router in routers] == [0, 0]
