"""braid-dp on a stand-in that plays the habits of DPDK's drivers: see standin/standin.h."""
import contextlib
import itertools
import json
import os
import re
import select
import socket
import subprocess
from ipaddress import ip_address

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, ICMPv6NDOptSrcLLAddr, IPv6
from scapy.layers.l2 import Dot1Q, Ether

from harness import BUILD, Network, program, run, wait_for, wait_for_value
from harness.process import PATIENCE, stop
from harness.wire import Wire

CPUS = sorted(os.sched_getaffinity(0))[:2]
pytestmark = pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")

# Model -> the data queues that two workers get on it, and whether protocol frames get their own.
MODELS = {
    "ixgbe": (2, True), "i40e": (2, True), "ice": (2, True), "iavf": (2, True),
    "iavf-one-queue": (1, False), "ixgbevf": (2, False), "mlx5": (2, True), "bnxt": (2, False),
    "ena": (2, False), "gve": (2, False), "virtio": (2, False), "vmxnet3": (2, False),
    "no-rule": (2, False), "wrong-rule": (2, True),
}
STATION, VLAN_MAC, VLAN, MTU = "02:aa:00:00:00:01", "02:bb:00:00:00:01", 7, 9000
RING = 128  # the least that a NIC gets
SMALL_RINGS = {"rx-descriptors": RING, "tx-descriptors": RING}
source_ports = itertools.count(20000)


class Nic:
    """One of the router's ports, with an untagged and a tagged interface, and its far end."""

    def __init__(self, rack, name, model):
        self.rack, self.name, self.n = rack, name, len(rack.nics) + 1
        self.iface, self.address = f"nic{self.n}", f"fffe:00:{self.n:02x}.0"
        self.mac, self.station = f"02:00:00:00:00:{self.n:02x}", f"10.{self.n}.0.2"
        rack.network.veth(rack.far, self.iface, rack.router.namespace, self.iface, MTU + 4)
        rack.far.sysctl(f"net/ipv6/conf/{self.iface}/disable_ipv6", 1)
        common = {"device": f"{self.address},plays={model},iface={self.iface}", "role": "edge"}
        self.config = {"name": name, **common, "mtu": MTU,
                       "addresses": [f"10.{self.n}.0.1/24", f"2001:db8:{self.n}::1/64"],
                       "neighbors": [{"address": self.station, "mac": STATION}]}
        rack.router.config["interfaces"] += [self.config, {
            "name": f"{name}-vlan", **common, "vlan": VLAN, "mac": VLAN_MAC,
            "addresses": [f"10.{self.n}.{VLAN}.1/24"]}]
        self.wire = rack.closing.enter_context(Wire(rack.far, self.iface))

    def fault(self, name):
        return self.rack.network.folder / f"{self.iface}.{name}"

    @contextlib.contextmanager
    def suffering(self, name):
        self.fault(name).touch()
        try:
            yield
        finally:
            self.fault(name).unlink()

    def shown(self, what):
        return next(each for each in self.rack.router.request(f"show {what}")["interfaces"]
                    if each["name"] == self.name)

    def counter(self, name):
        return self.shown("counters")[name]

    def statistic(self, name):
        return self.shown("counters").get("nic", {}).get(name)

    def wait_for_state(self, state):
        wait_for_value(lambda: self.shown("interfaces")["state"], state, self.name)

    @contextlib.contextmanager
    def restarting(self):
        """What happens inside takes the port out of service once, and then it returns."""
        before = self.counter("port_resets")
        yield
        wait_for_value(lambda: self.counter("port_resets"), before + 1, "the resets")
        self.wait_for_state("up")

    def queues(self):
        count, control = re.findall(rf"port {self.address}: .* (\d+) RX and \d+ TX queues(.*)",
                                    self.rack.router.log("dp"))[-1]
        return int(count), bool(control)

    def packet(self, to, port=9, size=100, tagged=False):
        head = Ether(src=STATION, dst=VLAN_MAC if tagged else self.mac)
        return ((head / Dot1Q(vlan=VLAN) if tagged else head)
                / IP(src=self.station, dst=to.station) / UDP(sport=port, dport=9)
                / bytes(size - 28))

    def expect(self, layer):
        while layer not in (frame := Ether(self.wire.receive())):
            pass
        return frame

    def forward(self, to, **options):
        port = next(source_ports)
        self.wire.send(packet := bytes(self.packet(to, port, **options)))
        while (arrived := to.expect(UDP))[UDP].sport != port:
            pass
        assert (arrived.src, arrived[IP].ttl) == (to.mac, 63)
        assert bytes(arrived[UDP]) == bytes(Ether(packet)[UDP])

    def wait_to_forward(self, to, **options):
        """As forward(), for a filter that the keeper has yet to set."""
        def arrived():
            self.wire.send(self.packet(to, 4321, **options))
            return any(UDP in (frame := Ether(each)) and frame[UDP].sport == 4321
                       for each in to.wire.drain())
        wait_for(arrived, "a packet to be forwarded")

    def answers_solicitation(self, target):
        tail = ip_address(target).packed[13:]
        self.wire.drain()
        self.wire.send(Ether(src=STATION, dst=f"33:33:ff:{tail.hex(':')}")
                       / IPv6(src="fe80::2", dst=f"ff02::1:ff{tail[:1].hex()}:{tail[1:].hex()}")
                       / ICMPv6ND_NS(tgt=target) / ICMPv6NDOptSrcLLAddr(lladdr=STATION))
        self.wire.socket.settimeout(0.5)
        try:
            while not (answer := self.expect(ICMPv6ND_NA)[ICMPv6ND_NA]).S:
                pass
        except TimeoutError:
            return False
        finally:
            self.wire.socket.settimeout(PATIENCE)
        return ip_address(answer.tgt) == ip_address(target)

    def check_everything(self):
        """Both ways; its MACs, MTU, VLAN and multicast groups; and its queues."""
        other = self.rack.nics["other"]
        self.forward(other, size=MTU)
        self.forward(other, tagged=True)
        other.forward(self)
        link_local = "fe80::ff:fe{3}:{4}{5}".format(*self.mac.split(":"))
        for target in (f"2001:db8:{self.n}::1", link_local):
            wait_for(lambda: self.answers_solicitation(target), f"an answer for {target}")


class Rack:
    """A router with stand-ins. The one named "other" never has a fault."""

    def __init__(self, network, closing, models, **dataplane):
        self.network, self.closing, self.nics = network, closing, {}
        self.far = network.namespace("far")
        self.router = network.router("r", dataplane={"workers": CPUS, **dataplane})
        for name in ("other", *models):
            self.nics[name] = Nic(self, name, "i40e" if name == "other" else name)

    def start_dp(self):
        return self.router.start_dp(os.environ.get("BRAID_VARIANT", ""), [
            "env", f"LD_PRELOAD={BUILD}/tests/system/standin/libstandin.so",
            f"BRAID_STANDIN_FAULTS={self.network.folder}", "ASAN_OPTIONS=verify_asan_link_order=0"])

    def start(self):
        self.start_dp()
        self.router.start_cp()
        self.router.wait_settled()


@pytest.fixture(scope="module")
def rack():
    with Network() as network, contextlib.ExitStack() as closing:
        rack = Rack(network, closing, MODELS, **{"rx-descriptors": 64, "tx-descriptors": 100})
        rack.router.configure(metrics={"listen": 9469})
        neighbour = network.router("neighbour")
        link, _ = network.connect(rack.router, neighbour)
        link["device"] = f"fffe:01:00.0,plays=ena,iface={link['device'].rpartition('=')[2]}"
        neighbour.start_dp()
        neighbour.start_cp()
        closing.callback(lambda: print(network.logs()))
        rack.start()
        network.converge()
        yield rack
        assert stop(rack.router.dp) == 0


@pytest.fixture
def small_rack(network):
    with contextlib.ExitStack() as closing:
        yield lambda *models, **dataplane: Rack(network, closing, models, **dataplane)


@pytest.mark.parametrize("model", MODELS)
def test_it_works_and_does_so_again_after_a_reset(rack, model):
    nic = rack.nics[model]
    nic.check_everything()
    assert nic.queues() == MODELS[model]
    with nic.restarting():
        nic.fault("reset").touch()
    nic.check_everything()
    assert nic.queues() == MODELS[model]


def test_rss_keeps_out_of_the_queue_that_the_rule_fills(rack):
    nic = rack.nics["ice"]
    with nic.restarting():
        nic.fault("reset").touch()
    rack.nics["other"].wire.drain()
    for port in range(2 * RING + 2):  # more than the rings hold, so they must be refilled
        nic.wire.send(nic.packet(rack.nics["other"], port % 2))
        rack.nics["other"].expect(UDP)
    nic.wire.send(Ether(src=STATION, dst=nic.mac, type=0x88B5) / bytes(46))
    wait_for_value(lambda: [nic.statistic(f"rx_q{queue}_packets") for queue in range(3)],
                   [RING + 1, RING + 1, 1])
    assert nic.statistic("vector_receive") == 1


def test_a_rule_that_catches_transit_packets_is_given_up(rack):
    nic, other = rack.nics["wrong-rule"], rack.nics["other"]
    before, packet = nic.counter("rx_misdirected"), bytes(nic.packet(other))
    nic.forward(other)
    assert nic.counter("rx_misdirected") == before + 1

    def given_up():
        for _ in range(64):
            nic.wire.send(packet)
        return nic.queues() == (2, False)
    with nic.restarting():
        wait_for(given_up)
    nic.check_everything()


def test_a_slow_reset_holds_up_neither_probes_nor_other_ports(rack):
    def probes():
        return rack.router.request("show counters")["dataplane"]["probes_sent"]
    nic = rack.nics["iavf"]
    with nic.restarting(), nic.suffering("busy"):
        nic.fault("reset").touch()
        nic.wait_for_state("down")
        before = probes()
        wait_for(lambda: probes() >= before + 3)
        rack.nics["ixgbe"].forward(rack.nics["other"])
        assert nic.shown("interfaces")["state"] == "down"
    nic.check_everything()
    assert rack.router.request("show counters")["protocol"]["adjacencies_lost"] == 0


def test_enas_watchdog_runs(rack):
    nic = rack.nics["ena"]
    with nic.restarting():
        nic.fault("wedge").touch()
    nic.check_everything()


def test_ports_that_hang_without_a_word_are_reset(rack):
    """One has only the router's own frames to send, in their own queue; the other has data."""
    quiet, busy, other = (rack.nics[name] for name in ("ice", "vmxnet3", "other"))
    unknown_hosts = (f"10.{nic.n}.0.{n}" for n in itertools.cycle(range(3, 255))
                     for nic in (quiet, busy))
    resets = {nic: nic.counter("port_resets") for nic in (quiet, busy)}

    def both_were_reset():
        for address in (busy.station, next(unknown_hosts)):
            packet = other.packet(busy)
            packet[IP].dst = address
            other.wire.send(packet)
        return all(nic.counter("port_resets") > before for nic, before in resets.items())
    for nic in resets:
        nic.fault("wedge").touch()
    wait_for(both_were_reset)
    for nic in resets:
        nic.wait_for_state("up")
        nic.check_everything()
    assert busy.counter("drop_tx_full") and busy.counter("drop_tx_out_of_service")


@pytest.mark.parametrize("model, fault", [("mlx5", "gone"), ("i40e", "firmware")])
def test_a_port_returns_when_its_device_does(rack, model, fault):
    nic = rack.nics[model]
    with nic.restarting(), nic.suffering(fault):
        nic.wait_for_state("down")
        rack.nics["ixgbe"].forward(rack.nics["other"])
    nic.check_everything()
    assert nic.queues() == MODELS[model]


def test_two_devices_that_are_gone_return_in_any_order(rack):
    """DPDK then gives each the other's id."""
    first, second = rack.nics["mlx5"], rack.nics["bnxt"]
    failures = {nic: nic.counter("port_failed_starts") for nic in (first, second)}
    with first.restarting(), first.suffering("gone"):
        with second.restarting(), second.suffering("gone"):
            wait_for(lambda: all(nic.counter("port_failed_starts") > before
                                 for nic, before in failures.items()))
            assert second.shown("interfaces")["reason"] == "there is no such PCI device"
        second.check_everything()
    first.check_everything()
    second.check_everything()


def test_a_mac_that_the_host_has_fixed_is_taken_over(rack):
    nic = rack.nics["ixgbevf"]
    with nic.suffering("host-mac"), nic.restarting():
        nic.fault("reset").touch()
    nic.mac = nic.mac[:9] + "ff" + nic.mac[11:]
    assert nic.shown("interfaces")["mac"] == nic.mac
    nic.check_everything()


def test_a_capture_goes_on_over_a_reset(rack):
    nic, other = rack.nics["virtio"], rack.nics["other"]
    capture = rack.router.namespace.spawn(
        "timeout", PATIENCE, program("braidctl"), "--socket", rack.router.socket, "--json",
        "capture", nic.name, "udp", stdout=subprocess.PIPE)

    def captured():
        nic.forward(other)
        return select.select([capture.stdout], [], [], 0)[0]
    wait_for(captured)
    with nic.restarting():
        nic.fault("reset").touch()
    nic.forward(other, size=777)
    assert any(json.loads(line)["length"] == 14 + 777 for line in capture.stdout)
    stop(capture)


def test_an_untrusted_vf_hears_new_addresses_and_its_twins_groups(small_rack):
    rack = small_rack("iavf", **{"host-stack": True}, **SMALL_RINGS)
    rack.start()
    nic = rack.nics["iavf"]
    nic.config["addresses"].append("2001:db8:aa::abcd/64")
    rack.router.write_config()
    rack.router.ctl("reload")
    wait_for(lambda: nic.answers_solicitation("2001:db8:aa::abcd"))
    with rack.router.namespace.entered(), socket.socket(type=socket.SOCK_DGRAM) as daemon:
        daemon.bind(("224.0.0.9", 520))
        daemon.setblocking(False)
        daemon.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                          socket.inet_aton("224.0.0.9") + socket.inet_aton(f"10.{nic.n}.0.1"))

        def heard():
            nic.wire.send(Ether(src=STATION, dst="01:00:5e:00:00:09")
                          / IP(src=nic.station, dst="224.0.0.9") / UDP(dport=520) / b"rip")
            with contextlib.suppress(BlockingIOError):
                return daemon.recv(16)
        assert wait_for(heard) == b"rip"


def test_a_vf_with_too_many_groups_keeps_the_first_and_says_so(rack):
    nic = rack.nics["iavf-one-queue"]
    nic.config["addresses"] += [f"2001:db8:bb::{n}/64" for n in range(10, 30)]
    rack.router.write_config()
    rack.router.ctl("reload")
    wait_for(lambda: f"port {nic.address} takes 16 of its 26 multicast" in rack.router.log("dp"))
    nic.check_everything()


@pytest.mark.parametrize("model", ["ixgbe", "i40e"])
def test_a_full_ring_is_counted_and_the_count_outlasts_a_reset(rack, model):
    nic, other = rack.nics[model], rack.nics["other"]
    packet = bytes(nic.packet(other))
    other.wire.drain()
    with nic.suffering("stalled"):
        for _ in range(RING + 10):
            nic.wire.send(packet)
        wait_for_value(lambda: nic.counter("drop_rx_missed"), 10)
        with nic.restarting():
            nic.fault("reset").touch()
        assert nic.counter("drop_rx_out_of_service") == RING
        for _ in range(RING + 20):
            nic.wire.send(packet)
        wait_for_value(lambda: nic.counter("drop_rx_missed"), 30)
    for _ in range(RING):
        other.expect(UDP)


def test_extended_statistics_reach_braidctl_and_the_metrics(rack):
    name = 'a "name" as long as DPDK allows, with odd characters in it: 63 !'[:63]
    assert re.search(rf"ice \(NIC\) +{name} +63", rack.router.ctl("show", "counters").stdout)
    with rack.router.namespace.entered(), socket.create_connection(("127.0.0.1", 9469)) as http:
        http.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        page = http.makefile().read().partition("\n\n")[2]
    run("promtool", "check", "metrics", input=page)
    assert f'braid_nic_events_total{{interface="ice",event={json.dumps(name)}}} 63' in page
    assert 'braid_interface_port_resets_total{interface="other"} 0' in page


def test_a_link_between_routers_without_a_speed_is_pointed_out(rack):
    assert set(re.findall(r"interface (\S+): its device reports no speed",
                          rack.router.log("dp"))) == {"to-neighbour"}


def test_a_port_that_does_not_start_joins_later(small_rack):
    rack = small_rack("ice", "vmxnet3", **SMALL_RINGS)
    nic = rack.nics["ice"]
    with nic.suffering("no-start"):
        rack.start()
        rack.nics["vmxnet3"].check_everything()
        assert nic.shown("interfaces")["state"] == "down"
        wait_for(lambda: nic.counter("port_failed_starts") >= 2)
        assert rack.router.log("dp").count("cannot start it") == 1
    nic.wait_for_state("up")
    nic.check_everything()


def test_the_pool_covers_vmxnet3s_second_rings(small_rack):
    """It takes several such ports to use up what the pool holds for other purposes."""
    rack = small_rack(**{"rx-descriptors": 4096, "tx-descriptors": RING})
    for name in "abc":
        rack.nics[name] = Nic(rack, name, "vmxnet3")
    for nic in rack.nics.values():
        nic.config["mtu"] = 1500
    rack.start()
    assert [nic.counter("port_failed_starts") for nic in rack.nics.values()] == [0] * 4
    rack.nics["c"].forward(rack.nics["other"])


def test_a_driver_may_allow_an_mtu_of_less_than_1500(small_rack):
    rack = small_rack("virtio-1450", **SMALL_RINGS)
    rack.start()
    wait_for_value(lambda: rack.nics["virtio-1450"].shown("interfaces").get("reason"),
                   "it cannot take an MTU of 9000: its driver allows 1450")
    for interface in rack.router.config["interfaces"]:
        interface["mtu"] = 1450
    rack.router.write_config()
    rack.router.ctl("reload")
    rack.nics["virtio-1450"].wait_for_state("up")
    rack.nics["virtio-1450"].forward(rack.nics["other"], size=1450)
