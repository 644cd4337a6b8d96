"""What the daemons on the twins see of a reload: no route that flaps, and addresses in order."""
import contextlib
import socket
import subprocess

import pytest

from harness import program, triangle, wait_for, wait_for_value
from harness.lan import ip_json
from harness.process import PATIENCE, frozen, kill
from harness.triangle import shares

RTMGRP_ROUTES = 0x40 | 0x400
RTM_DELROUTE, PROTOCOL_BRAID = 25, 181


@pytest.fixture
def net(network):
    net = triangle.build(network, dataplane={"host-stack": True}, routing={"algorithm": "spf"})
    net.r1.configure(kernel={"import-table": "main", "export-table": "main",
                             "export-source": ["10.1.0.1", "2001:db8:1::1"]})
    network.start()
    triangle.converge(net)
    return net


def add_vlan(router, **keys):
    interfaces = router.config["interfaces"]
    interfaces.append({"name": "guests", "device": interfaces[0]["device"], "vlan": 20,
                       "role": "edge", **keys})
    return interfaces[-1]


@contextlib.contextmanager
def no_export_withdrawn(router):
    """BGP would pass on a withdrawal, however brief."""
    router.wait_settled()
    with router.namespace.entered():
        news = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
    with news:
        news.bind((0, RTMGRP_ROUTES))
        yield
        router.wait_settled()
        with contextlib.suppress(BlockingIOError):
            while message := news.recv(1 << 16):
                assert (message[4], message[21]) != (RTM_DELROUTE, PROTOCOL_BRAID)
    assert router.request("check fib")["examples"] == []


def test_routes_stay_while_braid_dp_has_yet_to_rename_the_twins(net):
    r1 = net.r1
    r1.namespace.ip("route add 2001:db8:9::/48 via fe80::9 dev lan")
    wait_for_value(lambda: shares(r1, "2001:db8:9::1"), {"lan": 100})
    with no_export_withdrawn(r1):
        for interface in r1.config["interfaces"]:
            interface["name"] += "-new"
        assert "'twin: lan' keeps its name" in r1.reload(check=True)["warnings"][0]
        r1.reload(confirm="1h")
        r1.wait_settled()
        with frozen(r1.dp):
            r1.namespace.spawn(program("braidctl"), "--socket", r1.socket, "rollback")
            wait_for(lambda: "rolled back" in r1.log("cp"))
            r1.namespace.ip("route add 2001:db8:8::/48 via fe80::9 dev lan-new")
            wait_for(lambda: r1.request("show status")["routes"]["imported"] == 2)
            routes = r1.request("show routes", source="imported")["routes"]
    assert [route["via"][0]["interface"] for route in routes] == ["lan", "lan"]


def test_exports_stay_while_their_source_moves_or_changes(net):
    r1 = net.r1
    lan, guests = r1.config["interfaces"][0], add_vlan(r1)
    with no_export_withdrawn(r1):
        for old, new in ((lan, guests), (guests, lan)):
            new["addresses"] = old.pop("addresses")
            r1.reload()
            r1.wait_settled()
        kill(r1.cp)
        lan["addresses"].append("2001:db8:1::5/64")
        r1.start_cp()
        r1.wait_settled()
        kill(r1.cp)
        r1.configure(kernel={"export-source": ["10.1.0.1", "2001:db8:1::5"]})
        r1.start_cp()


def test_the_router_id_never_comes_before_a_twins_own_address(net):
    """keepalived, for one, sends from the first that it sees."""
    def addresses():
        return [each["local"] for link in ip_json(r1.namespace, "-4", "address")
                if link["ifname"] == "guests" for each in link["addr_info"]]

    r1 = net.r1
    guests = add_vlan(r1)
    for address in ("10.20.0.1", "10.21.0.1"):
        guests["addresses"] = [f"{address}/24"]
        r1.reload()
        wait_for_value(addresses, [address, r1.id])


def test_a_capture_ends_with_its_interface(net):
    r1 = net.r1
    add_vlan(r1)
    r1.reload()
    capture = r1.namespace.spawn(program("braidctl"), "--socket", r1.socket, "capture", "guests",
                                 "-w", "/dev/null", stderr=subprocess.PIPE)
    assert "capturing" in capture.stderr.readline()
    r1.config["interfaces"].pop()
    r1.reload()
    assert capture.wait(PATIENCE) == 1 and "has been removed" in capture.stderr.read()
