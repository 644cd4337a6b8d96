"""Two routers share their gateway addresses, with the files of docs/examples/lan."""
import contextlib
import re
import socket

import pytest
from scapy.layers.inet6 import ICMPv6ND_NA
from scapy.layers.l2 import Ether

from harness import lan, wait_for_value
from harness.lan import SERVER, answers, example
from harness.peers import start_frr
from harness.process import PATIENCE, kill
from harness.wire import Wire

GATEWAY = {4: "10.1.0.1", 6: "fe80::1"}
VIRTUAL_MACS = {"10.1.0.1": "00:00:5e:00:01:07", "fe80::1": "00:00:5e:00:02:07",
                "2001:db8:1::1": "00:00:5e:00:02:07"}


class Keepalived:
    has_virtual_mac = True

    def start(self, router, priority):
        config = example("keepalived.conf").replace("priority 200", f"priority {priority}")
        path = router.folder / "keepalived.conf"
        path.write_text(config if self.has_virtual_mac else config.replace("use_vmac", ""))
        router.namespace.spawn("keepalived", "--dont-fork", "--log-console", "--no-syslog",
                               "--vrrp", "-f", path, "-p", router.folder / "keepalived.pid",
                               "-r", router.folder / "vrrp.pid")


class KeepalivedWithOwnMacs(Keepalived):
    has_virtual_mac = False


class Frr:
    has_virtual_mac = True

    def start(self, router, priority):
        router.namespace.run("ip", "-batch", lan.EXAMPLES / "frr-macvlans.ip")
        config = example("frr.conf").replace("priority 200", f"priority {priority}")
        start_frr(router.namespace, router.folder / "frr", config, ["vrrpd"])


def expected_macs(vrrp, master):
    own = lan.interface(master)["mac"]
    return VIRTUAL_MACS if vrrp.has_virtual_mac else dict.fromkeys(VIRTUAL_MACS, own)


def wait_for_roles(net, vrrp, master, backup):
    macs = expected_macs(vrrp, master)
    wait_for_value(lambda: (lan.adopted(master), lan.adopted(backup)), (macs, {}), "the roles")


def assert_answered_once(net, vrrp, master):
    with Wire(net.host, "eth0") as wire:
        for address, mac in expected_macs(vrrp, master).items():
            assert answers(wire, address) == [mac]


def assert_forwarded_once(net, master):
    """Through a hub, so that the backup sees every frame too."""
    net.switch.ip("link set bridge type bridge ageing_time 0")
    for address in SERVER.values():
        net.host.wait_to_reach(address)
        before = lan.counter(master, "slow_forwarded")
        report = net.host.run("ping", "-q", "-c50", "-i0.002", f"-W{PATIENCE}", address).stdout
        assert "50 received, 0% packet loss" in report
        assert lan.counter(master, "slow_forwarded") - before < 25
    net.switch.ip("link set bridge type bridge ageing_time 30000")


def assert_linux_is_reached(net, master):
    for address in VIRTUAL_MACS:
        target = f"{address}%eth0" if address == GATEWAY[6] else address
        net.host.wait_to_reach(target)
        with master.namespace.entered():
            server = socket.create_server(("", 0), family=socket.AF_INET6, dualstack_ipv6=True)
        with server, net.host.entered():
            socket.create_connection((target, server.getsockname()[1]), PATIENCE).close()


@contextlib.contextmanager
def announced_as_routers(net):
    with Wire(net.host, "eth0") as wire:
        yield
        while ICMPv6ND_NA not in (frame := Ether(wire.receive())) or frame.tgt != GATEWAY[6]:
            continue
    assert (frame[ICMPv6ND_NA].R, frame[ICMPv6ND_NA].S) == (1, 0)
    checksum = frame[ICMPv6ND_NA].cksum
    del frame[ICMPv6ND_NA].cksum
    assert Ether(bytes(frame))[ICMPv6ND_NA].cksum == checksum


@pytest.mark.parametrize("vrrp", [Keepalived(), KeepalivedWithOwnMacs(), Frr()],
                         ids=["keepalived", "keepalived-own-macs", "frr"])
def test_the_gateway_outlives_its_master_and_returns_to_it(network, vrrp):
    net = lan.build(network)
    r1, r2, host = net.r1, net.r2, net.host
    for family, gateway in GATEWAY.items():
        host.ip(f"route add default via {gateway} dev eth0")
        # The host never asks again, so only the routers can mend its way.
        host.sysctl(f"net/ipv{family}/neigh/eth0/base_reachable_time_ms", 3600_000)
        host.sysctl(f"net/ipv{family}/neigh/eth0/delay_first_probe_time", 3600)
    vrrp.start(r1, 200)
    vrrp.start(r2, 100)
    wait_for_roles(net, vrrp, r1, r2)
    assert_answered_once(net, vrrp, r1)
    assert_forwarded_once(net, r1)
    assert_linux_is_reached(net, r1)

    with announced_as_routers(net):
        kill(r1.dp)
        for address in SERVER.values():
            host.wait_to_reach(address)
    assert lan.adopted(r2) == expected_macs(vrrp, r2)
    assert_linux_is_reached(net, r2)

    r1.start_dp()
    network.converge()
    wait_for_roles(net, vrrp, r1, r2)
    assert_answered_once(net, vrrp, r1)
    assert_forwarded_once(net, r1)

    net.switch.ip("link set r1 down")
    wait_for_roles(net, vrrp, r2, r1)
    assert_forwarded_once(net, r2)
    assert not re.search("warning.*(claims|cannot)", r1.log("dp") + r2.log("dp"))


def test_hosts_learn_the_shared_gateway_from_whichever_router_is_master(network):
    def gateways(host):
        return [route["gateway"] for route in lan.ip_json(host, "-6", "route", "show", "default")]

    net, vrrp = lan.build(network), Keepalived()
    for router, priority in ((net.r1, 200), (net.r2, 100)):
        vrrp.start(router, priority)
        router.namespace.spawn("radvd", "--nodaemon", "--logmethod=stderr", "-C",
                               lan.EXAMPLES / "radvd-vrrp.conf", "-p", router.folder / "radvd.pid")
    hosts = []
    for master, backup in ((net.r1, net.r2), (net.r2, net.r1)):
        wait_for_roles(net, vrrp, master, backup)
        hosts.append(lan.add_host(net, f"with-{master.name}"))
        for host in hosts:
            host.wait_to_reach(SERVER[6])
            assert gateways(host) == [GATEWAY[6]]
        net.r1.ctl("link", "uplink", "down")
