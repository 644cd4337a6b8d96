"""Namespaces and veths, wired by hand, for tests that need more control than braid-lab gives."""
import contextlib
import ctypes
import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from .process import run, stop, wait_for, wait_for_value
from .router import Router

CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)
_serial = itertools.count()


def _enter(namespace_file):
    if _libc.setns(namespace_file.fileno(), CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


class Namespace:
    """A network namespace that already exists."""

    def __init__(self, name):
        self.name = name
        self.processes = []

    def run(self, *command, **options):
        return run("ip", "netns", "exec", self.name, *command, **options)

    def ip(self, *commands):
        """Runs each string as the arguments of ip(8)."""
        return run("ip", "-n", self.name, "-batch", "-", input="\n".join(commands)).stdout

    def spawn(self, *command, **options):
        """Starts a process, which ends with the test at the latest."""
        words = ["ip", "netns", "exec", self.name, *map(str, command)]
        self.processes.append(subprocess.Popen(words, text=True, **options))
        return self.processes[-1]

    @contextlib.contextmanager
    def entered(self):
        """Moves this thread inside; sockets opened there stay there."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as target:
            _enter(target)
            try:
                yield
            finally:
                _enter(home)

    def sysctl(self, key, value):
        with self.entered():
            Path("/proc/sys", key).write_text(str(value))

    def reaches(self, address, *options):
        """Whether one ping is answered within a second."""
        ping = self.run("ping", "-n", "-c1", "-W1", *options, address, check=False)
        return ping.returncode == 0

    def unreachable(self, lab_routers):
        """Those addresses of a lab's hosts that do not answer a ping or its two repeats."""
        addresses = [address for router in lab_routers
                     for address in (router.host_ipv4, router.host_ipv6)]
        fping = self.run("fping", "--unreach", "--retry=2", "--timeout=2000", "--interval=2",
                         *addresses, check=False)
        assert fping.returncode in (0, 1), fping.stderr
        return fping.stdout.split()

    def wait_to_reach(self, address, *options):
        wait_for(lambda: self.reaches(address, *options), f"{self.name} to reach {address}")

    def stop_processes(self):
        for process in self.processes:
            stop(process)
            for stream in (process.stdin, process.stdout, process.stderr):
                if stream:
                    stream.close()


class Network:
    """Owns namespaces, processes and a folder, and removes them all on leaving a `with`.

        left = network.namespace("left")
        r1 = network.router("r1")
        network.attach_host(left, r1, "lan", ["10.1.0.2/24"], ["10.1.0.1/24"])
        network.connect(r1, r2, bandwidth="1G")
        network.start()
    """

    def __init__(self):
        self.prefix = f"braidtest-{os.getpid()}-{next(_serial)}"
        # Short, because socket paths are; and open to daemons that run without root.
        self.folder = Path(tempfile.mkdtemp(prefix="braid-"))
        self.folder.chmod(0o755)
        self.namespaces = []
        self.routers = []
        self._ifindex = itertools.count(100)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # All at once: each takes a while to close its devices.
        for namespace in self.namespaces:
            for process in namespace.processes:
                process.terminate()
        for namespace in self.namespaces:
            namespace.stop_processes()
            run("ip", "netns", "del", namespace.name, check=False)
        shutil.rmtree(self.folder, ignore_errors=True)

    def namespace(self, name):
        namespace = Namespace(f"{self.prefix}-{name}")
        run("ip", "netns", "add", namespace.name)
        self.namespaces.append(namespace)
        namespace.ip("link set lo up")
        namespace.sysctl("net/ipv4/ip_forward", 0)
        namespace.sysctl("net/ipv6/conf/default/accept_dad", 0)
        return namespace

    def router(self, name, **sections):
        """A router in its own namespace, not yet started. `sections` add to its config."""
        router = Router(name, len(self.routers) + 1, self.namespace(name), self.folder / name)
        router.configure(**sections)
        self.routers.append(router)
        return router

    def veth(self, a, a_device, b, b_device, mtu=1500):
        """Joins two namespaces. The kernel stays silent on the ends that belong to routers."""
        # The kernel delays carrier events by up to a second if both ends have the same index.
        run("ip", "link", "add", "name", a_device, "netns", a.name, "index", next(self._ifindex),
            "mtu", mtu, "type", "veth", "peer", "name", b_device, "netns", b.name,
            "index", next(self._ifindex), "mtu", mtu)
        for namespace, device in ((a, a_device), (b, b_device)):
            if any(router.namespace is namespace for router in self.routers):
                namespace.sysctl(f"net/ipv6/conf/{device}/disable_ipv6", 1)
                namespace.ip(f"link set {device} arp off")
            else:
                # af_packet would see unfinished checksums and oversized segments.
                namespace.run("ethtool", "-K", device, "tx", "off")
            namespace.ip(f"link set {device} up")

    def connect(self, a, b, **keys):
        """Links two routers; returns the config of each new interface, named to-NEIGHBOUR."""
        a_device, b_device = a.next_device(), b.next_device()
        self.veth(a.namespace, a_device, b.namespace, b_device, keys.get("mtu", 1500))
        return (a.add_interface(f"to-{b.name}", a_device, **keys),
                b.add_interface(f"to-{a.name}", b_device, **keys))

    def attach_host(self, host, router, name, host_addresses, router_addresses, **keys):
        """Puts a Linux host's eth0 on a new edge interface, with default routes through it."""
        device = router.next_device()
        self.veth(host, "eth0", router.namespace, device, keys.get("mtu", 1500))
        host.ip(*(f"address add {address} dev eth0" for address in host_addresses),
                *(f"route add default via {address.split('/')[0]}" for address in router_addresses))
        return router.add_interface(
            name, device, **{"role": "edge", "addresses": list(router_addresses), **keys})

    def start(self):
        """Starts every router and waits until each has settled; converge() waits for more."""
        for router in self.routers:
            router.start_dp()
            router.start_cp()
        for router in self.routers:
            router.wait_settled()

    def converge(self):
        """Waits until every link is in use and probed, and no change is left on its way."""
        def sweep():
            return [router.status([*expected[0], "digest"]) for router in self.routers]

        def quiet_statuses():
            # Routers are asked one after another, so one sweep may miss a change on its way round.
            statuses = sweep() + sweep()
            digests = {status.pop("digest") for status in statuses}
            return statuses, len(digests)

        expected = [{"settled": True, "routers_reachable": len(self.routers),
                     "neighbors_up": router.count_links(), "neighbors_unprobed": 0}
                    for router in self.routers]
        wait_for_value(quiet_statuses, (2 * expected, 1), "the statuses and their digests")

    def logs(self):
        return "".join(router.log(daemon) for router in self.routers for daemon in ("dp", "cp"))
