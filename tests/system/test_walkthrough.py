"""docs/walkthrough.md, followed step by step."""
import dataclasses
import os
import re
from types import SimpleNamespace

import yaml

from harness import wait_for_value
from harness.manual import Command, File, read_page
from harness.server import Machine, add_server
from harness.site import Traffic

FAR = "203.0.113.1"
CHECKED = (FAR, "198.51.100.1")


def add_provider(network, router, subnet):
    provider = network.namespace(f"provider{subnet}")
    network.veth(provider, "eth0", router.namespace, "eth1")
    provider.ip(f"address add 10.{subnet}.0.2/30 dev eth0",
                f"route add 192.0.2.0/24 via 10.{subnet}.0.1",
                *(f"address add {address} dev lo" for address in CHECKED))
    return provider


def add_management(network, routers):
    mon = network.namespace("mon")
    mon.ip("link add bridge up type bridge", "address add 10.99.0.3/24 dev bridge")
    for number, router in enumerate(routers, 1):
        network.veth(mon, router.name, router.namespace, "mgmt")
        mon.ip(f"link set {router.name} master bridge")
        router.namespace.ip("link set mgmt arp on", f"address add 10.99.0.{number}/24 dev mgmt")
    (network.folder / "mon").mkdir()
    return Machine(mon, network.folder / "mon")


def cable(network):
    """A router's ethN stands for its NIC 0000:3b:00.N."""
    r1, r2 = (add_server(network, name) for name in ("r1", "r2"))
    host = network.namespace("host")
    network.veth(r1.namespace, "eth0", r2.namespace, "eth0")
    network.veth(host, "eth0", r1.namespace, "eth2")
    host.ip("address add 192.0.2.10/24 dev eth0", "route add default via 192.0.2.1")
    return SimpleNamespace(
        routers={"r1": r1, "r2": r2}, host=host,
        providers={"primary": add_provider(network, r1, 11),
                   "backup": add_provider(network, r2, 12)},
        machines={"r1": [r1.machine], "r2": [r2.machine], "both": [r1.machine, r2.machine],
                  "mon": [add_management(network, (r1, r2))]})


def without_nics(file, router):
    text = re.sub(r"0000:3b:00\.(\d)", r"net_af_packet\1,iface=eth\1", file.text)
    shared_cpu = yaml.safe_dump({key: router.config[key] for key in ("dataplane", "liveness")})
    return dataclasses.replace(file, text=re.sub(r"dataplane: .*\n", shared_cpu, text))


def test_the_walkthrough(network):
    def follow(*titles):
        for title in titles:
            heading = next(iter(page))
            assert heading.endswith(f". {title}")
            for step in page.pop(heading):
                if isinstance(step, Command) and step.text.startswith("driverctl "):
                    continue
                if isinstance(step, File) and step.where in site.routers:
                    step = without_nics(step, site.routers[step.where])
                for machine in site.machines[step.where]:
                    step.follow(machine)

    def leaves_by():
        network.converge()
        site.host.wait_to_reach(FAR)
        return set(traffic.ends(40))

    def fail_primary(verb):
        site.providers["primary"].ip(*(f"address {verb} {each}/32 dev lo" for each in CHECKED))

    page, site = read_page("walkthrough.md"), cable(network)
    for router in network.routers:
        router.count_links = lambda: 1
    follow("Install", "Bind the NICs", "Configure and check", "Start and verify")
    site.host.wait_to_reach("10.255.0.2")
    assert not site.host.reaches(FAR)

    with Traffic(site.host, site.providers, FAR) as traffic:
        follow("Add the uplink")
        assert leaves_by() == {"primary"}
        with traffic.lossless():
            follow("Add the backup")
        follow("Monitor")
        assert set(traffic.arrived.values()) == {"primary"}
        fail_primary("del")
        follow("Pull the uplink")
        assert leaves_by() == {"backup"}
        with traffic.lossless():
            fail_primary("add")
            follow("Plug it back")
        assert leaves_by() == {"primary"}
        with traffic.lossless():
            follow("Change something")
    assert not page

    # What the units' sandbox and restarts rest on.
    r1 = site.routers["r1"]
    assert sorted(os.listdir(r1.machine.path("/run"))) == ["braid", "layers", "mount"]
    r1.machine.systemctl("reload", "braid-dp")
    r1.machine.shell("braidctl route add 10.30.0.0/24 blackhole")
    for daemon in ("braid-cp", "braid-dp", "braid-cp"):
        r1.machine.systemctl("restart", daemon)
        r1.wait_settled()
    wait_for_value(lambda: r1.request("route get", address="10.30.0.1")["prefix"], "10.30.0.0/24")
    site.host.wait_to_reach(FAR)
