"""Devices that are missing, appear, go and return, and those that a reload adds or refuses."""
import contextlib
import json
import os
import re
import subprocess
import time

import pytest
import yaml

from harness import ControlError, program, wait_for, wait_for_value
from harness.lone import lone_router
from harness.process import kill, stop
from harness.stream import Stream
from test_drivers import CPUS, SMALL_RINGS, VLAN, Nic, Rack

VARIANT = os.environ.get("BRAID_VARIANT", "")
two_cpus = pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")


def shown(router, name, what="interfaces"):
    return next(each for each in router.request(f"show {what}")["interfaces"]
                if each["name"] == name)


def link(namespace, name):
    return json.loads(namespace.run("ip", "-json", "link", "show", "dev", name).stdout)[0]


def packet_sockets(router):
    return len(router.namespace.run("cat", "/proc/net/packet").stdout.splitlines()) - 1


class Lan:
    """A router with twins between the hosts a and b, whose traffic nothing may disturb."""

    def __init__(self, network):
        self.network = network
        self.router = network.router("r", dataplane={"host-stack": True})
        self.a, self.b, self.c = (network.namespace(name) for name in "abc")
        for n, (host, name) in enumerate(((self.a, "left"), (self.b, "right"))):
            network.attach_host(host, self.router, name, [f"10.{n}.0.2/24"], [f"10.{n}.0.1/24"])

    def add_third(self, **keys):
        return self.router.add_interface("third", "plug", role="edge", addresses=["10.2.0.1/24"],
                                         **keys)

    def plug_third(self, device="plug", mtu=1500):
        self.network.veth(self.c, "eth0", self.router.namespace, device, mtu)
        self.c.ip("address add 10.2.0.2/24 dev eth0", "route add default via 10.2.0.1")

    @contextlib.contextmanager
    def running(self):
        self.router.start_dp(VARIANT)
        self.router.start_cp()
        self.router.wait_settled()
        self.a.wait_to_reach("10.1.0.2")
        with Stream(self.a, self.b, "10.1.0.2"):
            yield self.router
        assert stop(self.router.dp) == 0


@pytest.fixture
def lan(network):
    return Lan(network)


def test_a_device_is_missing_appears_is_deleted_and_returns(lan):
    lan.add_third()
    lan.router.add_interface("nonsense", "").update(device="net_nonsense0")
    with lan.running() as router:
        check = router.namespace.run(program("braid-dp"), "--config", router.config_path, "--check")
        assert "no Linux interface 'plug'" in check.stderr
        assert "no DPDK driver took it" in shown(router, "nonsense")["reason"]
        twin, sockets, macs = link(router.namespace, "third")["ifindex"], packet_sockets(router), []
        for _ in range(2):
            wait_for(lambda: "'plug'" in shown(router, "third").get("reason", ""), "the cause")
            assert (shown(router, "third")["state"], packet_sockets(router)) == ("down", sockets)
            received = shown(router, "third", "counters")["rx_packets"]
            assert bool(received) == bool(macs)
            lan.plug_third()
            lan.c.wait_to_reach("10.0.0.2")
            macs.append(link(router.namespace, "plug")["address"])
            wait_for_value(lambda: shown(router, "third")["mac"], macs[-1])
            assert "reason" not in shown(router, "third")
            assert link(router.namespace, "third")["address"] == macs[-1]
            assert router.namespace.ip("address show dev third").count("fe80::") == 1
            router.namespace.ip("link del plug")
        assert macs[0] != macs[1] and link(router.namespace, "third")["ifindex"] == twin
        assert router.log("dp").count("net_nonsense0: no DPDK driver") == 1
        assert router.log("dp").count('parse device "net_nonsense0"') <= 2


def test_a_name_returns_with_other_arguments_and_larger_buffers(lan):
    third = lan.add_third()
    lan.network.veth(lan.network.namespace("nobody"), "eth0", lan.router.namespace, "plug")
    lan.plug_third("jumbo", 9000)
    with lan.running() as router:
        sockets = packet_sockets(router)
        third.update(device=third["device"].replace("plug", "jumbo,nonsense=1"), mtu=9000)
        with pytest.raises(ControlError, match="third would stop working: the driver refused"):
            router.reload()
        third["device"] = third["device"].replace(",nonsense=1", "")
        router.reload()
        lan.c.wait_to_reach("10.2.0.1", "-Mdo", "-s8972")
        lan.c.wait_to_reach("10.0.0.2")
        assert packet_sockets(router) == sockets


def test_twins_swap_names_and_keep_their_routes(lan):
    with lan.running() as router:
        before = [link(router.namespace, name)["ifindex"] for name in ("left", "right")]
        router.namespace.ip("route add 192.0.2.0/24 via 10.0.0.2 dev left")
        for interface, name in zip(router.config["interfaces"], ("right", "left")):
            interface["name"] = name
        router.reload()
        wait_for_value(lambda: [link(router.namespace, name)["ifindex"]
                                for name in ("right", "left")], before)
        assert "via 10.0.0.2 dev right" in router.namespace.ip("route show 192.0.2.0/24")


def test_the_router_answers_while_hundreds_of_twins_come_and_go(lan):
    """Each answer takes the management thread, which Linux holds up over every twin."""
    def longest_silence():
        """As a part of the time that a reload takes."""
        replies = lan.a.spawn("ping", "-n", "-D", "-i0.01", "10.0.0.1", stdout=subprocess.PIPE)
        replies.stdout.readline()
        began = time.time()
        router.reload()
        router.wait_settled()
        ended = time.time()
        stop(replies)
        times = [float(stamp) for stamp in re.findall(r"^\[(.*)\]", replies.stdout.read(), re.M)]
        times = [began, *(each for each in times if began < each < ended), ended]
        return max(later - earlier for earlier, later in zip(times, times[1:])) / (ended - began)

    def answers_throughout():
        interfaces = router.config["interfaces"]
        interfaces += [{"name": f"vlan{n}", "device": interfaces[0]["device"], "vlan": n,
                        "role": "edge", "addresses": [f"10.100.{n}.1/24"]} for n in range(1, 249)]
        adding = longest_silence()
        assert link(router.namespace, "vlan248")
        del interfaces[2:]
        removing = longest_silence()
        assert "vlan" not in router.namespace.ip("link show")
        return max(adding, removing) < 0.25

    with lan.running() as router:
        wait_for(answers_throughout)  # a busy machine may silence ping itself


def test_more_devices_come_and_go_than_there_are_ports(network):
    router = lone_router(network, dataplane={"rx-descriptors": 64, "tx-descriptors": 64})
    router.start_dp(VARIANT)
    router.start_cp()
    router.wait_settled()
    for turn in range(4):
        router.config["interfaces"][1:] = [
            {"name": f"n{turn}-{n}", "device": f"net_null{n + 1},no-rx=1,size={64 + turn}",
             "role": "edge"} for n in range(20)]
        router.reload()
        wait_for_value(lambda: [each["state"] for each in
                                router.request("show interfaces")["interfaces"]], ["up"] * 21)
    assert router.log("dp").count("is closed") == 60
    assert stop(router.dp) == 0


@pytest.mark.parametrize("added, cause", [
    ([{"device": "ffff:ff:1f.7"}], "the first PCI device takes a restart"),
    ([{"device": f"net_null{n}"} for n in range(1, 33)], "at most 32 devices"),
    ([{"device": "net_null1", "mtu": 9000}], r"buffers need \d+ MB, and \d+ MB are left"),
    ([{"device": "net_null0,no-rx=1", "vlan": 2, "mtu": 9000}], "MTU of 9000 takes a restart")])
def test_what_cannot_be_had_is_refused(network, added, cause):
    router = lone_router(network, dataplane={"eal": ["--no-pci", "--no-huge", "-m", "64"]})
    network.start()
    router.config["interfaces"] += [{"name": f"new{n}", **keys} for n, keys in enumerate(added)]
    with pytest.raises(ControlError, match=cause):
        router.reload()
    assert len(router.request("show interfaces")["interfaces"]) == 1


def test_only_devices_of_braid_dps_own_file_are_opened(network):
    def start_cp():
        own_file.write_text(yaml.safe_dump(router.config))
        router.cp = router.namespace.spawn(program("braid-cp"), "--config", own_file,
                                           stderr=subprocess.DEVNULL)
        router.wait_settled()

    router = lone_router(network)
    own_file, written = router.folder / "cp.yaml", router.folder / "written.pcap"
    router.start_dp()
    start_cp()
    router.config["interfaces"].append({"name": "new", "device": f"net_pcap0,tx_pcap={written}"})
    own_file.write_text(yaml.safe_dump(router.config))
    with pytest.raises(ControlError, match="own config file does not name it"):
        router.request("reload")
    kill(router.cp)
    start_cp()
    wait_for(lambda: "does not name it" in shown(router, "new").get("reason", ""), "the cause")
    assert not written.exists()
    router.write_config()
    kill(router.cp)
    start_cp()
    wait_for(written.exists)


@pytest.fixture
def rack(network):
    with contextlib.ExitStack() as closing:
        yield Rack(network, closing, ["iavf"], **SMALL_RINGS)


@two_cpus
def test_a_nic_is_missing_at_the_start_and_a_vf_gets_its_first_vlan(rack):
    nic, other = rack.nics["iavf"], rack.nics["other"]
    tagged = rack.router.config["interfaces"].pop()
    with other.suffering("gone"):
        rack.start()
        wait_for_value(lambda: other.shown("interfaces").get("reason"),
                       "there is no such PCI device")
    other.wait_for_state("up")
    nic.forward(other)
    assert tagged["vlan"] == VLAN
    rack.router.config["interfaces"].append(tagged)
    rack.router.reload()
    nic.wait_to_forward(other, tagged=True)
    assert nic.counter("port_resets") == 0


@two_cpus
def test_nics_are_added_until_the_pool_is_used_up(rack):
    rack.start()
    interfaces = rack.router.config["interfaces"]
    added = [rack.nics.setdefault(name, Nic(rack, name, name)) for name in ("ena", "mlx5")]
    rack.router.reload()
    for nic in added:
        nic.wait_for_state("up")
        nic.check_everything()
    last = rack.nics["ice"] = Nic(rack, "ice", "ice")
    with pytest.raises(ControlError, match=r"pool lacks \d+ packet buffers: restart"):
        rack.router.reload()
    interfaces[:] = [each for each in interfaces if not re.match("mlx5", each["name"])]
    rack.router.reload()
    last.wait_for_state("up")
    last.check_everything()
    with added[0].restarting():  # by its watchdog, which no NIC needed at the start
        added[0].fault("wedge").touch()
    assert stop(rack.router.dp) == 0


@two_cpus
def test_a_bond_of_nics_outlasts_the_reset_of_each(rack):
    router, peer = rack.router, rack.network.router("peer")
    for n in range(2):
        rack.network.veth(router.namespace, f"m{n}", peer.namespace, f"m{n}")
    for each, members in (
            (router, ["fffe:01:00.0,plays=iavf,iface=m0", "fffe:01:01.0,plays=mlx5,iface=m1"]),
            (peer, ["net_af_packet0,iface=m0", "net_af_packet1,iface=m1"])):
        each.config["bonds"] = [{"name": "lag", "members": members}]
        each.config["interfaces"].append({"name": "core", "device": "lag", "vlan": 5})
    peer.start_dp()
    peer.start_cp()
    rack.start()
    for resets, member in enumerate(("m0", "m1"), 1):
        wait_for_value(lambda: shown(router, "core")["bandwidth"], 50 * 10**9)
        rack.network.converge()
        (rack.network.folder / f"{member}.reset").touch()
        wait_for_value(lambda: shown(router, "core", "counters")["port_resets"], resets)
        wait_for_value(lambda: shown(router, "core")["bandwidth"], 25 * 10**9)
    assert "interface core: carrier lost" not in router.log("dp")
    assert "fffe:01:00.0/rx_q0_packets" in shown(router, "core", "counters")["nic"]
    assert stop(router.dp) == 0
