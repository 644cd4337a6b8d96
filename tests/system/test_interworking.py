"""The host stack, and real routing daemons on it, with the configs in docs/examples/interworking.

    left -- bgp ==eBGP== r1 -- r2 -- r3 ==OSPF== ospf -- right

bgp and ospf are Linux routers. BIRD runs on bgp and r1, and FRR on ospf and r3.
"""
import contextlib
import json
import random
import socket
import threading
from types import SimpleNamespace

import pytest

from harness import ROOT, Network, wait_for, wait_for_value
from harness.peers import start_bird, start_frr
from harness.process import PATIENCE

EXAMPLES = ROOT / "docs/examples/interworking"
LEFT = {4: "10.1.0.2", 6: "2001:db8:1::2"}
RIGHT = {4: "10.3.0.2", 6: "2001:db8:3::2"}
R1 = {4: "192.0.2.1", 6: "2001:db8:a::1"}

BGP_PEER = """
router id 192.0.2.2;
protocol device {}
protocol direct lan { ipv4; ipv6; interface "lan"; }
protocol kernel { ipv4 { export where source = RTS_BGP; }; }
protocol kernel { ipv6 { export where source = RTS_BGP; }; }
template bgp braid { local as 65001; passive; }
protocol bgp from braid { neighbor 192.0.2.1 as 65000; ipv4 { import all; export all; }; }
protocol bgp from braid { neighbor 2001:db8:a::1 as 65000; ipv6 { import all; export all; }; }
"""

# By default an LSA changes at most once in five seconds.
QUICK_OSPF = """
router ospf
 timers throttle lsa all 0
 timers lsa min-arrival 0
exit
router ospf6
 timers lsa min-arrival 0
exit
"""

both_families = pytest.mark.parametrize("family", [4, 6])


def add_linux_router(network, name, host, subnet, router, link):
    """A Linux router, with a host on its "lan" and the Braid router on its eth0."""
    linux = network.namespace(name)
    for key in ("ipv4/ip_forward", "ipv6/conf/all/forwarding"):
        linux.sysctl(f"net/{key}", 1)
    network.veth(host, "eth0", linux, "lan")
    for namespace, device, last in ((linux, "lan", 1), (host, "eth0", 2)):
        namespace.ip(f"address add 10.{subnet}.0.{last}/24 dev {device}",
                     f"address add 2001:db8:{subnet}::{last}/64 dev {device}")
    host.ip(f"route add default via 10.{subnet}.0.1",
            f"route add default via 2001:db8:{subnet}::1")

    device = router.next_device()
    network.veth(linux, "eth0", router.namespace, device)
    linux.ip(*(f"address add {address.format(2)} dev eth0" for address in link))
    router.add_interface("peer", device, role="edge", addresses=[a.format(1) for a in link])
    router.configure(dataplane={"host-stack": True},
                     kernel={"import-table": 254, "export-table": 254},
                     announce={"imported": [f"10.{subnet}.0.0/16+", f"2001:db8:{subnet}::/48+"]})
    # Linux must see a packet through the twin alone, and not on af_packet's device as well.
    for number in range(len(router.config["interfaces"])):
        router.namespace.sysctl(f"net/ipv4/conf/eth{number}/rp_filter", 1)
    return linux


@pytest.fixture(scope="module")
def net():
    with Network() as network:
        r1, r2, r3 = (network.router(name) for name in ("r1", "r2", "r3"))
        left, right = network.namespace("left"), network.namespace("right")
        network.connect(r1, r2)
        network.connect(r2, r3)
        bgp = add_linux_router(network, "bgp", left, 1, r1, ["192.0.2.{}/30", "2001:db8:a::{}/64"])
        ospf = add_linux_router(network, "ospf", right, 3, r3,
                                ["198.51.100.{}/30", "2001:db8:b::{}/64"])
        network.start()
        network.converge()

        birdc = start_bird(bgp, network.folder / "bgp", BGP_PEER)
        start_bird(r1.namespace, r1.folder / "bird", (EXAMPLES / "bird.conf").read_text())
        frr = (EXAMPLES / "frr.conf").read_text() + QUICK_OSPF
        start_frr(r3.namespace, r3.folder / "frr", frr, ["ospfd", "ospf6d"])
        frr = frr.replace("interface peer", "interface eth0").replace("kernel", "connected")
        start_frr(ospf, network.folder / "ospf", frr, ["ospfd", "ospf6d"])
        yield SimpleNamespace(left=left, right=right, bgp=bgp, ospf=ospf, r1=r1, r2=r2, r3=r3,
                              birdc=birdc)
        print(network.logs())


def twin(router, name):
    return json.loads(router.namespace.run("ip", "-json", "address", "show", name).stdout)[0]


def addresses_of(device):
    return {entry["local"] for entry in device["addr_info"] if entry["scope"] == "global"}


def test_a_twin_mirrors_its_interface(net):
    interface = net.r1.request("show interfaces")["interfaces"][1]
    device = twin(net.r1, "peer")
    assert (device["address"], device["mtu"]) == (interface["mac"], interface["mtu"])
    assert addresses_of(device) == {*R1.values(), net.r1.id}


@both_families
def test_a_ping_is_answered_once(net, family):
    net.bgp.wait_to_reach(R1[family])
    assert "DUP" not in net.bgp.run("ping", "-c3", "-i0.1", "-W20", R1[family]).stdout


@both_families
def test_a_server_on_the_router_gets_streams_and_large_datagrams(net, family):
    domain, endpoint = {4: socket.AF_INET, 6: socket.AF_INET6}[family], (R1[family], 2222)
    data = random.Random(1).randbytes(2 << 20)
    with contextlib.ExitStack() as stack:
        def open_socket(namespace, kind):
            with namespace.entered():
                opened = stack.enter_context(socket.socket(domain, kind))
            opened.settimeout(PATIENCE)
            return opened

        server, client = (open_socket(n, socket.SOCK_STREAM) for n in (net.r1.namespace, net.bgp))
        server.bind(endpoint)
        server.listen()
        client.connect(endpoint)
        accepted = stack.enter_context(server.accept()[0])
        for sender, receiver in ((client, accepted), (accepted, client)):
            threading.Thread(target=sender.sendall, args=[data]).start()
            assert receiver.makefile("rb").read(len(data)) == data

        server, client = (open_socket(n, socket.SOCK_DGRAM) for n in (net.r1.namespace, net.bgp))
        server.bind(endpoint)
        client.sendto(data[:20000], endpoint)
        assert server.recv(65536) == data[:20000]


@both_families
def test_hosts_behind_bgp_and_ospf_reach_each_other(net, family):
    net.left.wait_to_reach(RIGHT[family])
    assert "ttl=59" in net.right.run("ping", "-c1", "-W20", LEFT[family]).stdout


def test_the_kernel_reaches_another_router_by_exported_routes(net):
    net.r1.namespace.wait_to_reach(net.r3.id)


def knows(namespace, address):
    return namespace.run("ip", "route", "get", address, check=False).returncode == 0


def test_a_withdrawal_by_bgp_reaches_the_far_side(net):
    for family in LEFT:
        net.right.wait_to_reach(LEFT[family])
    net.birdc("disable", "lan")
    for address in LEFT.values():
        wait_for(lambda: not knows(net.ospf, address), f"OSPF to withdraw {address}")
        wait_for(lambda: "no route" in net.r2.ctl("route", "get", address, check=False).stderr,
                 f"r2 to forget {address}")
    net.birdc("enable", "lan")
    for family in LEFT:
        net.right.wait_to_reach(LEFT[family])


def test_a_withdrawal_by_ospf_reaches_the_far_side(net):
    for family in RIGHT:
        net.left.wait_to_reach(RIGHT[family])
    net.ospf.ip("link set lan down")
    for address in RIGHT.values():
        wait_for(lambda: not knows(net.bgp, address), f"BGP to withdraw {address}")


def test_a_twin_follows_the_link_and_a_reload(net):
    net.r1.request("link down", interface="peer")
    wait_for(lambda: "NO-CARRIER" in twin(net.r1, "peer")["flags"], "the carrier to go")
    net.r1.request("link up", interface="peer")
    wait_for(lambda: "LOWER_UP" in twin(net.r1, "peer")["flags"], "the carrier to return")

    net.r1.config["interfaces"][1].update(addresses=["192.0.2.1/30", "203.0.113.1/24"], mtu=1400)
    net.r1.write_config()
    net.r1.request("reload")
    wait_for(lambda: addresses_of(twin(net.r1, "peer")) == {R1[4], "203.0.113.1", net.r1.id})
    wait_for_value(lambda: twin(net.r1, "peer")["mtu"], 1400, "the twin's MTU")
