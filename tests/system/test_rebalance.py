"""Large flows that hash to one link are parted, and none of them changes where it ends.

    client -- a === b -- server b        === is three VLANs of one wire; a has two workers
              |\\
              | `-- c -- server c        b and c both announce SERVICE
              `---- servers x and y      the gateways of a's own route to FAR
"""
import contextlib
import itertools
import json
import os
import socket
import struct
import threading
from types import SimpleNamespace

import pytest

from harness import ROOT, Network, wait_for, wait_for_value
from harness.process import kill
from harness.site import FAR, PORT, SERVICE, add_client, add_outside, address
from harness.stream import SO_RCVBUFFORCE
from harness.transfers import Transfers, link_of, ports_on
from harness.wire import Wire

VLANS = {"to-b-10": 10, "to-b-20": 20, "to-b-30": 30}
MARK = b"rebalance"
_ports = itertools.count(10000)


def add_trunk(network, a, b):
    devices = a.next_device(), b.next_device()
    network.veth(a.namespace, devices[0], b.namespace, devices[1])
    for router, far, device in ((a, b, devices[0]), (b, a, devices[1])):
        added = [router.add_interface(f"to-{far.name}-{vlan}", device, vlan=vlan, bandwidth="10M")
                 for vlan in VLANS.values()]
        for interface in added:
            interface["device"] = added[0]["device"]
    return devices[1]


@pytest.fixture(scope="module")
def net():
    with Network() as network:
        a, b, c = (network.router(name, routing={"rebalance": True, "damping": False})
                   for name in "abc")
        client = add_client(network, a, 1)
        a.configure(dataplane={"workers": sorted(os.sched_getaffinity(0))[:2]},
                    metrics={"listen": 9469}, routes_file="routes")
        a.config["interfaces"][0]["device"] += ",qpairs=2"
        trunk = add_trunk(network, a, b)
        network.connect(a, c, bandwidth="30M")
        servers = {name: add_outside(network, router, name, subnet, bandwidth="30M")
                   for name, router, subnet in (("b", b, 11), ("c", c, 12), ("x", a, 13),
                                                ("y", a, 14))}
        (a.folder / "routes").write_text(
            f"{FAR[4]} via {servers['x'].gateway[4]} via {servers['y'].gateway[4]}\n")
        network.start()
        for router in (b, c):
            router.ctl("route", "add", SERVICE[4], "via", servers[router.name].gateway[4])
        wait_for(lambda: len(a.request("route get", address=SERVICE[4])["destination"]) == 2)
        network.converge()
        yield SimpleNamespace(a=a, b=b, client=client, servers=servers, trunk=trunk)
        print(network.logs())


def family_of(destination):
    return 6 if ":" in destination else 4


def open_udp(namespace, destination, own):
    with namespace.entered():
        opened = socket.socket(socket.AF_INET6 if ":" in destination else socket.AF_INET,
                               socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    opened.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 26)
    opened.bind(own)
    return opened


def interface_for(net, destination, port):
    return net.a.request("route get", address=destination, protocol="udp", source_port=port,
                         destination_port=PORT,
                         **{"from": address(family_of(destination), 1, 2)})["flow"]["interface"]


class Flows(contextlib.ExitStack):
    """Equal UDP flows of up to 2 Mbit/s, one to each destination, all hashed to one interface."""

    def __init__(self, net, interface, destinations, pause=0):
        super().__init__()
        self.net, self.pause = net, pause
        self.flows = [(destination, next(port for port in _ports
                                         if interface_for(net, destination, port) == interface))
                      for destination in destinations]
        self.senders = [self.enter_context(open_udp(net.client, destination, ("", port)))
                        for destination, port in self.flows]
        self.wire = self.enter_context(Wire(net.b.namespace, net.trunk))
        self.wire.socket.setblocking(False)
        self.vlans = {}
        self.done = threading.Event()
        thread = threading.Thread(target=self._send)
        thread.start()
        self.callback(thread.join)
        self.callback(self.done.set)

    def _send(self):
        for number in itertools.count(1):
            for sender, (destination, port) in zip(self.senders, self.flows):
                sender.sendto(bytes(1200) + MARK + struct.pack("!H", port), (destination, PORT))
            if self.done.wait(0.005 + (self.pause if number % 30 == 0 else 0)):
                return

    def on_the_trunk(self):
        """The interface that each flow's latest packet took, where `route get` agrees."""
        with contextlib.suppress(BlockingIOError):
            while True:
                if MARK in (frame := self.wire.receive()):
                    self.vlans[int.from_bytes(frame[-2:])] = int.from_bytes(frame[14:16])
        told = {port: interface_for(self.net, to, port) for to, port in self.flows}
        return sorted(name for port, name in told.items() if VLANS[name] == self.vlans.get(port))

    def wait_to_take(self, interfaces):
        wait_for_value(self.on_the_trunk, sorted(interfaces), "the flows' interfaces")


def to_server_b(net):
    return [net.servers["b"].gateway[family] for family in (4, 6, 4)]


def moves(router, kind=None):
    return sum(interface[f"moves_{each}"] for each in ([kind] if kind else ["in_pause", "forced"])
               for interface in router.request("show counters")["interfaces"])


def metrics(router):
    with router.namespace.entered(), socket.create_connection(("127.0.0.1", 9469)) as http:
        http.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        lines = http.makefile().read().splitlines()
    return {line.split()[0]: float(line.split()[1]) for line in lines if line.startswith("braid_")}


def set_rebalance(router, on):
    router.configure(routing={"rebalance": on})
    router.write_config()
    router.request("reload")
    assert router.request("show status")["rebalance"] == ("on" if on else "off")


def test_flows_are_parted_and_top_and_the_metrics_show_it(net):
    with Flows(net, "to-b-10", to_server_b(net)) as flows:
        flows.wait_to_take(VLANS)
        wait_for(lambda: all(
            0 < metrics(net.a)[f'braid_interface_utilisation_ratio{{interface="{name}"}}'] < 0.5
            for name in VLANS), "a flow's load on each link")
        wait_for(lambda: metrics(net.a)["braid_large_flows"] == 3, "three large flows")
        screen = json.loads(net.a.ctl("--json", "top", "-c", 1, "-i", "50ms").stdout)
        page = metrics(net.a)
    shown = {each["name"]: each for each in screen["interfaces"]}
    for name in ("to-b-20", "to-b-30"):
        assert shown[name]["moves_in_pause"] + shown[name]["moves_forced"] >= 1
        assert sum(page[f'braid_interface_moves_{kind}_total{{interface="{name}"}}']
                   for kind in ("in_pause", "forced")) >= 1
    assert shown["lan"]["moves_in_pause"] == shown["lan"]["moves_forced"] == 0
    assert page["braid_rebalancing"] == 1
    assert "FORCED" in net.a.ctl("top", "-c", 1, "-i", "10ms").stdout


def test_flows_that_pause_are_moved_in_a_pause(net):
    before = moves(net.a, "in_pause")
    with Flows(net, "to-b-20", to_server_b(net), pause=0.15) as flows:
        flows.wait_to_take(VLANS)
    assert moves(net.a, "in_pause") > before


def test_places_follow_failures_and_reloads_and_outlast_braid_cp(net):
    with Flows(net, "to-b-10", to_server_b(net)) as flows:
        flows.wait_to_take(VLANS)
        set_rebalance(net.a, False)
        flows.wait_to_take(3 * ["to-b-10"])
        set_rebalance(net.a, True)
        flows.wait_to_take(VLANS)

        net.b.ctl("link", "to-a-30", "down")
        wait_for(lambda: len(taken := flows.on_the_trunk()) == 3 and "to-b-30" not in taken)
        net.b.ctl("link", "to-a-30", "up")
        flows.wait_to_take(VLANS)

        before = moves(net.a)
        kill(net.a.cp)
        net.a.start_cp()
        net.a.wait_settled(neighbors_up=4)
        flows.wait_to_take(VLANS)
        assert moves(net.a) == before
        assert net.a.request("check fib")["equal"]


def test_no_flow_moves_to_another_server_however_idle_its_links(net):
    def arrivals(receiver):
        ports = set()
        with contextlib.suppress(BlockingIOError):
            while True:
                ports.add(int.from_bytes(receiver.recv(2048)[-2:]))
        return ports

    with contextlib.ExitStack() as stack:
        receivers = {name: stack.enter_context(open_udp(server, SERVICE[4], ("", PORT)))
                     for name, server in net.servers.items()}
        at_x = stack.enter_context(Flows(net, "x", 3 * [FAR[4]]))
        at_b = stack.enter_context(Flows(net, "to-b-30", 3 * [SERVICE[4]]))
        at_b.wait_to_take(VLANS)
        # Twice, so that any move of the others has had its turn.
        set_rebalance(net.a, False)
        at_b.wait_to_take(3 * ["to-b-30"])
        set_rebalance(net.a, True)
        at_b.wait_to_take(VLANS)
        at_x.close()
        at_b.close()
        assert {name: arrivals(receiver) for name, receiver in receivers.items()} == {
            "b": {port for _, port in at_b.flows}, "c": set(),
            "x": {port for _, port in at_x.flows}, "y": set()}


def test_three_tcp_flows_of_one_link_get_a_link_each_in_the_lab(lab):
    lab.up(ROOT / "docs/examples/demo.yaml", "--rebalance")
    way = (lab["west"], lab["west"], lab["east"], 4)
    ports = list(itertools.islice(ports_on("to-south", *way, _ports), 3))
    with Transfers(lab["west"], [(port, lab["east"]) for port in ports]):
        wait_for_value(lambda: {link_of(*way, port) for port in ports},
                       {"to-north", "to-mid", "to-south"}, "the flows' links")
