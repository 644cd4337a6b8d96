"""What Braid imports equals the kernel's table, as ip(8) reads it, whatever is done to it.

BRAID_MIRROR_SEED and BRAID_MIRROR_ROUNDS choose the random changes and their number.
"""
import contextlib
import ipaddress
import json
import os
import random
import subprocess
import time
from pathlib import Path

import pytest

from harness import Network, wait_for, wait_for_value
from harness.process import frozen

SEED = int(os.environ.get("BRAID_MIRROR_SEED", 1))
ROUNDS = int(os.environ.get("BRAID_MIRROR_ROUNDS", 8))
SUBNETS = {"one": 1, "two": 2}
DISCARDS = ("blackhole", "unreachable", "prohibit")
SOURCE = "10.9.0.1"
# Without this capability braid-cp gets a receive buffer that is quick to overrun.
WITHOUT_NET_ADMIN = ("setpriv", "--bounding-set=-net_admin", "--inh-caps=-net_admin")


@pytest.fixture(scope="module")
def started():
    with Network() as network:
        router = network.router("r1", dataplane={"host-stack": True},
                                kernel={"import-table": "main"})
        router.far = network.namespace("far")
        for name, subnet in SUBNETS.items():
            device = router.next_device()
            network.veth(router.far, name, router.namespace, device)
            router.add_interface(name, device, role="edge",
                                 addresses=[f"10.{subnet}.0.1/24", f"2001:db8:{subnet}::1/64"])
        router.start_dp()
        router.start_cp(wrapper=WITHOUT_NET_ADMIN)
        router.wait_settled()
        yield router
        print(network.logs()[-5000:])


@pytest.fixture
def router(started):
    started.namespace.ip("nexthop flush", "route flush proto boot")
    started.namespace.run("ip", "-6", "route", "flush", "proto", "boot")
    set_compat_mode(started, 1)
    mend_links(started)
    return started


def set_compat_mode(router, mode):
    router.namespace.sysctl("net/ipv4/nexthop_compat_mode", mode)


def read_ip(router, *words):
    return json.loads(router.namespace.run("ip", "-json", *words).stdout)


def has_carrier(router, name):
    return "NO-CARRIER" not in read_ip(router, "link", "show", name)[0]["flags"]


def mend_links(router):
    router.far.ip(*(f"link set {name} up" for name in SUBNETS))
    router.namespace.ip(*(f"link set {name} up" for name in SUBNETS))
    router.request("reload")  # which gives the twins their addresses back
    wait_for(lambda: all(has_carrier(router, name) for name in SUBNETS), "the carriers")


def kernel_hops(route, objects, without_carrier):
    """Yields the gateway, device and weight of each hop that Braid should have."""
    if "nhid" in route:
        members = objects[route["nhid"]].get("group", [{"id": route["nhid"]}])
        hops = [{**objects[member["id"]], **member} for member in members]
    else:
        hops = route.get("nexthops", [route])
    for hop in hops:
        gateway = hop.get("gateway") or hop.get("via", {}).get("host")
        if gateway and ("dead" not in hop["flags"] or hop["dev"] in without_carrier):
            yield gateway, hop["dev"], hop.get("weight", 1)


def way(hops):
    weights = {}
    for gateway, device, weight in hops:
        weights[gateway, device] = weights.get((gateway, device), 0) + weight
    return dict.fromkeys(weights, 1) if len(weights) == 1 else weights


def kernel_view(router):
    """By prefix, where its routes lead in the order of their metrics. Of a tie the first counts."""
    objects = {each["id"]: each for each in read_ip(router, "nexthop")}
    without_carrier = [link["ifname"] for link in read_ip(router, "link")
                       if "NO-CARRIER" in link["flags"]]
    view = {}
    for family, default in (("-4", "0.0.0.0/0"), ("-6", "::/0")):
        for route in read_ip(router, family, "route"):
            leads = route.get("type") or way(kernel_hops(route, objects, without_carrier))
            if leads and route.get("protocol") != "kernel":
                prefix = default if route["dst"] == "default" else route["dst"]
                view.setdefault(prefix, {}).setdefault(route.get("metric", 0), leads)
    return {prefix: list(routes.values()) for prefix, routes in view.items()}


def braid_view(router):
    view, page = {}, {"cursor": 0}
    while "cursor" in page:
        page = router.request("show routes", source="imported", cursor=page["cursor"])
        for route in page["routes"]:
            hops = [(hop["gateway"], hop["interface"], hop["weight"])
                    for hop in route["via"] + route.get("alternates", [])]
            view.setdefault(route["prefix"], []).append(route.get("discard") or way(hops))
    return view


def wait_for_equal_views(router):
    def differences():
        try:
            kernel, braid = kernel_view(router), braid_view(router)
        except KeyError as error:
            return f"next hop {error} went between two readings"
        return [(prefix, {"kernel": kernel.get(prefix), "braid": braid.get(prefix)})
                for prefix in kernel.keys() | braid.keys()
                if kernel.get(prefix) != braid.get(prefix)][:5]
    wait_for_value(differences, [], "the differences")
    verdict = wait_for(lambda: (each := router.request("check fib"))["stable"] and each)
    assert verdict["examples"] == []


def counter(router, name):
    return router.request("show counters")["daemon"][f"kernel_{name}"]


class Changes:
    """Random commands for ip(8), over so few prefixes that they often meet. Many are refused."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def hop(self, family):
        name, host = self.pick(list(SUBNETS)), self.pick([7, 8, 9])
        ipv6 = self.pick([f"2001:db8:{SUBNETS[name]}::{host}", f"fe80::{host}"])
        return f"via {f'10.{SUBNETS[name]}.0.{host}' if family == 4 else ipv6} dev {name}"

    def object_id(self, family, group):
        return 100 * family + 10 * group + self.random.randrange(3)

    def target(self, family):
        return self.pick([
            self.hop(family), self.hop(family), f"dev {self.pick(list(SUBNETS))}",
            f"src {SOURCE} {self.hop(4)}" if family == 4 else self.hop(6),
            self.hop(6).replace("via", "via inet6"),
            " ".join(f"nexthop {self.hop(family)} weight {self.pick([1, 2, 5])}"
                     for _ in range(self.pick([2, 3]))),
            f"nhid {self.object_id(family, False)}", f"nhid {self.object_id(family, True)}"])

    def route(self):
        family, number = self.pick([4, 6]), self.random.randrange(12)
        prefix = f"20.{number // 2}.0.0/{16 + number % 2}" if family == 4 else \
            f"2001:{1 + number // 2}::/{32 + number % 2}"
        key = f"{prefix} metric {self.pick([10, 20])}"
        verb = self.pick(["add", "add", "replace", "replace", "append", "prepend"])
        return self.pick(5 * [f"route {verb} {key} {self.target(family)}"] + [
            f"route {verb} {self.pick(DISCARDS)} {key}", f"route del {key}", f"route del {key}",
            f"route del {key} {self.hop(family)}"])

    def nexthop(self):
        family = self.pick([4, 6])
        single, group = self.object_id(family, False), self.object_id(family, True)
        members = "/".join(f"{member},{self.pick([1, 3])}" for member in
                           sorted({self.object_id(family, False) for _ in range(3)}))
        return self.pick(4 * [f"nexthop replace id {single} {self.hop(family)}"] +
                         3 * [f"nexthop replace id {group} group {members}"] +
                         [f"nexthop del id {self.pick([single, group])}"])

    def device(self):
        name = self.pick(list(SUBNETS))
        return self.pick([f"link set {name} down", f"link set {name} up",
                          f"address del {SOURCE}/32 dev lo", f"address add {SOURCE}/32 dev lo",
                          f"address del 10.{SUBNETS[name]}.0.1/24 dev {name}",
                          f"address del 10.255.0.1/32 dev {name}",
                          f"address add 10.{SUBNETS[name]}.0.1/24 dev {name}"])

    def some(self, count, kinds):
        return [self.pick(kinds)() for _ in range(count)]


def change(router, commands, pause=0.0):
    ip = router.namespace.spawn("ip", "-force", "-batch", "-", stdin=subprocess.PIPE,
                                stderr=subprocess.DEVNULL)
    for command in commands:
        print(command, file=ip.stdin, flush=True)
        if pause:
            time.sleep(pause)
    ip.stdin.close()
    assert ip.wait() in (0, 1)


@contextlib.contextmanager
def overrun(router):
    """braid-cp hears nothing of what is done inside."""
    before = counter(router, "overruns")
    with frozen(router.cp):
        messages = min(int(Path("/proc/sys/net/core/rmem_max").read_text()), 8 << 20) // 200
        router.namespace.ip(*(f"route replace {DISCARDS[i % 2]} default table 99"
                              for i in range(messages)))
        yield
    wait_for(lambda: counter(router, "overruns") > before, "the overrun")


@pytest.mark.parametrize("compat_mode", [1, 0])
def test_random_changes(router, compat_mode):
    changes = Changes(2 * SEED + compat_mode)
    told = 6 * [changes.route] + [changes.nexthop]
    set_compat_mode(router, compat_mode)
    # These make a dump last for several datagrams, with the changing routes in their midst.
    router.namespace.ip(*(f"route add blackhole {prefix}" for i in range(1, 250) for prefix in (
        f"19.{i}.0.0/16", f"21.{i}.0.0/16", f"2001:3:{i}::/48", f"2001:5:{i}::/48")))
    for number in range(ROUNDS):
        mend_links(router)
        change(router, changes.some(30, [changes.nexthop]) + changes.some(60, told))
        if number % 4 == 0:
            # A dump would cover up a notification that was taken wrongly, and most changes cause
            # none.
            for _ in range(3):
                wait_for_equal_views(router)
                change(router, changes.some(3, [changes.route]))
        elif number % 4 == 1:
            change(router, changes.some(200, 4 * told + [changes.device]), pause=0.001)
        elif number % 4 == 2:
            with overrun(router):
                change(router, changes.some(100, 4 * told + [changes.device]))
            change(router, changes.some(100, [changes.route]), pause=0.001)
        else:
            name = changes.pick(list(SUBNETS))
            router.far.ip(f"link set {name} down")
            change(router, changes.some(50, told), pause=0.001)
            wait_for(lambda: not has_carrier(router, name), "the carrier to go")
        wait_for_equal_views(router)


@pytest.mark.parametrize("compat_mode", [1, 0])
def test_routes_by_an_object_go_with_the_carrier_and_a_dead_hop_returns(router, compat_mode):
    both = {("10.1.0.7", "one"): 1, ("10.2.0.7", "two"): 1}
    set_compat_mode(router, compat_mode)
    router.namespace.ip("nexthop add id 1 via 10.1.0.7 dev one", "route add 20.0.0.0/8 nhid 1",
                        "route add 21.0.0.0/8 nexthop via 10.1.0.7 nexthop via 10.2.0.7")
    wait_for_value(lambda: braid_view(router),
                   {"20.0.0.0/8": [{("10.1.0.7", "one"): 1}], "21.0.0.0/8": [both]})
    router.far.ip("link set one down")
    wait_for(lambda: not has_carrier(router, "one"), "the carrier to go")
    mend_links(router)
    wait_for_value(lambda: braid_view(router), {"21.0.0.0/8": [both]})

    router.namespace.ip("link set one down")
    wait_for_value(lambda: braid_view(router), {"21.0.0.0/8": [{("10.2.0.7", "two"): 1}]})
    router.namespace.ip("link set one up")
    wait_for_value(lambda: braid_view(router), {"21.0.0.0/8": [both]})


def test_no_live_route_is_lost_while_an_ipv6_table_shrinks_under_a_dump(router):
    def imported():
        return router.request("show status")["routes"]["imported"]

    def prefix(number):
        return ipaddress.ip_network(((0x2002 << 112) + (number << 80), 48))

    router.namespace.ip("nexthop add id 1 via fe80::7 dev one", "route add 2001:1::/32 nhid 1",
                        *(f"route add {prefix(i)} via fe80::8 dev one" for i in range(40000)))
    wait_for_value(imported, 40001)
    commands = ["nexthop del id 1"]
    for i in range(0, 40000, 2):
        commands += [f"route del {prefix(i)}"]
        if i % 100 == 0:
            commands += [f"route add {prefix(50000 + i)} via fe80::8 dev one"]
    router.namespace.ip(*commands)
    wait_for_value(imported, 20400)
    verdict = wait_for(lambda: (each := router.request("check fib"))["stable"] and each)
    assert (verdict["examples"], imported()) == ([], 20400)
