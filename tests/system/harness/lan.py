"""The network of docs/examples/lan: two routers on a switched LAN, and a server behind a third.

    host -- switch -- r1 -- r3 -- server
                  `-- r2 --'
"""
import json
import subprocess
from types import SimpleNamespace

import yaml
from scapy.layers.inet6 import ICMPv6ND_NA, ICMPv6ND_NS, IPv6
from scapy.layers.l2 import ARP, Ether

from .process import ROOT, stop

EXAMPLES = ROOT / "docs/examples/lan"
HOST = {4: "10.1.0.9", 6: "2001:db8:1::9"}
SERVER = {4: "10.3.0.2", 6: "2001:db8:3::2"}
ASKER_MAC, BROADCAST = "02:00:00:00:00:99", "ff:ff:ff:ff:ff:ff"


def example(name):
    return (EXAMPLES / name).read_text()


def _plug(network, switch, name, namespace, device):
    network.veth(namespace, device, switch, name)
    switch.ip(f"link set {name} master bridge")


def add_host(net, name):
    """A Linux host on the LAN, with nothing configured."""
    host = net.network.namespace(name)
    _plug(net.network, net.switch, name, host, "eth0")
    return host


def _add_gateway(network, switch, name, last, core):
    config = yaml.safe_load(example("braid.yaml").replace(".2/", f".{last}/")
                            .replace(":2/", f":{last}/"))
    router = network.router(name, dataplane=config["dataplane"], kernel=config["kernel"])
    _plug(network, switch, name, router.namespace, "eth0")
    router.namespace.run("ip", "-batch", EXAMPLES / "twins.ip")
    router.add_interface("lan", "eth0")
    network.connect(router, core)
    for number, (interface, keys) in enumerate(zip(router.config["interfaces"],
                                                   config["interfaces"])):
        interface.update(keys, device=interface["device"])
        router.namespace.sysctl(f"net/ipv4/conf/eth{number}/rp_filter", 1)
    return router


def build(network):
    """Starts it, and returns once the host's LAN and the server's are routed."""
    switch, server = network.namespace("switch"), network.namespace("server")
    switch.sysctl("net/ipv6/conf/default/disable_ipv6", 1)
    switch.ip("link add bridge up type bridge mcast_snooping 0")
    r3 = network.router("r3")
    r1, r2 = (_add_gateway(network, switch, f"r{n}", n + 1, r3) for n in (1, 2))
    network.attach_host(server, r3, "servers", [f"{SERVER[4]}/24", f"{SERVER[6]}/64"],
                        ["10.3.0.1/24", "2001:db8:3::1/64"])
    net = SimpleNamespace(network=network, switch=switch, server=server, r1=r1, r2=r2, r3=r3)
    net.host = add_host(net, "host")
    net.host.sysctl("net/ipv6/conf/eth0/accept_ra", 0)
    net.host.ip(f"address add {HOST[4]}/24 dev eth0", f"address add {HOST[6]}/64 dev eth0")
    network.start()
    network.converge()
    return net


def serve(stack, namespace, *command):
    """Runs a daemon until the ExitStack closes."""
    process = namespace.spawn(*command, stdin=subprocess.DEVNULL)
    stack.callback(stop, process)
    return process


def ip_json(namespace, *words):
    return json.loads(namespace.run("ip", "-json", *words).stdout)


def interface(router, name="lan"):
    return next(each for each in router.request("show interfaces")["interfaces"]
                if each["name"] == name)


def adopted(router):
    """The MAC of each address that the router has taken from the twin of its LAN."""
    return {each["address"].split("/")[0]: each["mac"] for each in interface(router)["adopted"]}


def counter(router, name):
    return router.request("show counters")["dataplane"][name]


def answers(wire, address):
    """The MAC in each answer to one ARP request or neighbour solicitation."""
    def ask(target):
        family = 6 if ":" in target else 4
        ether = Ether(src=ASKER_MAC, dst="33:33:00:00:00:01" if family == 6 else BROADCAST)
        question = (IPv6(src="fe80::99", dst="ff02::1") / ICMPv6ND_NS(tgt=target) if family == 6
                    else ARP(hwsrc=ASKER_MAC, psrc="10.1.0.99", pdst=target))
        wire.send(ether / question)

    def hear():
        frame = Ether(wire.receive())
        if frame.dst == ASKER_MAC and ARP in frame and frame[ARP].op == 2:
            return frame.psrc, frame.hwsrc
        if frame.dst == ASKER_MAC and ICMPv6ND_NA in frame:
            return frame.tgt, frame.lladdr
        return None, None

    found = []
    ask(address)
    # Each router answers in order, and what Linux might add comes within its next turn.
    for own in 2 * ("10.1.0.2", "10.1.0.3"):
        ask(own)
        while (heard := hear())[0] != own:
            found += [heard[1]] if heard[0] == address else []
    return found
