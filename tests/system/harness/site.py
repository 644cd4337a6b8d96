"""A site whose borders each have a Linux host outside, which takes whatever leaves there."""
import contextlib
import socket
import threading
import time

from .process import wait_for
from .stream import SO_RCVBUFFORCE

FAR = {4: "203.0.113.1", 6: "2001:db8:f::1"}
SERVICE = {4: "192.0.2.53", 6: "2001:db8:53::53"}
DEFAULT = {4: "0.0.0.0/0", 6: "::/0"}
PORT = 9000


def address(family, subnet, host):
    return f"10.{subnet}.0.{host}" if family == 4 else f"2001:db8:{subnet}::{host}"


def addresses(subnet, host):
    return [f"{address(4, subnet, host)}/24", f"{address(6, subnet, host)}/64"]


def add_client(network, router, subnet):
    client = network.namespace(f"client{subnet}")
    network.attach_host(client, router, "lan", addresses(subnet, 2), addresses(subnet, 1))
    return client


def add_outside(network, router, name, subnet, **keys):
    """A host on a new interface of that name. It has the far and the service addresses."""
    outside = network.namespace(f"{router.name}-{name}")
    network.attach_host(outside, router, name, addresses(subnet, 2), addresses(subnet, 1), **keys)
    outside.ip(*(f"address add {each} dev lo" for each in (*FAR.values(), *SERVICE.values())))
    outside.gateway = {family: address(family, subnet, 2) for family in (4, 6)}
    return outside


class Traffic(contextlib.ExitStack):
    """Numbered datagrams from one host, and the named hosts at which they arrive."""

    def __init__(self, source, sinks, destination):
        super().__init__()
        self.destination = destination
        self.arrived = {}
        self.sent = 0
        self.source = source
        self.receivers = {name: self._listen(sink) for name, sink in sinks.items()}

    def _open(self, namespace, port):
        with namespace.entered():
            family = socket.AF_INET6 if ":" in self.destination else socket.AF_INET
            opened = socket.socket(family, socket.SOCK_DGRAM)
        if family == socket.AF_INET6:
            opened.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        opened.bind(("", port))
        return opened

    def _listen(self, sink):
        receiver = self.enter_context(self._open(sink, PORT))
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        receiver.setblocking(False)
        return receiver

    def _send(self, flow):
        with self._open(self.source, 10000 + flow) as sender:
            sender.sendto(b"%d" % self.sent, (self.destination, PORT))
        self.sent += 1

    def missing(self):
        for name, receiver in self.receivers.items():
            with contextlib.suppress(BlockingIOError):
                while True:
                    self.arrived[int(receiver.recv(32))] = name
        return self.sent - len(self.arrived)

    def _wait_for_all(self):
        try:
            wait_for(lambda: not self.missing(), timeout=10, pause=0.005)
        except AssertionError:
            raise AssertionError(f"lost {self.missing()} of {self.sent} datagrams") from None

    def ends(self, flows=600):
        """Where each of that many flows ends; the same flows every time."""
        first = self.sent
        for flow in range(flows):
            self._send(flow)
            if flow % 100 == 99:
                self._wait_for_all()
        self._wait_for_all()
        return [self.arrived[first + flow] for flow in range(flows)]

    def shares(self):
        ends = self.ends()
        return {name: ends.count(name) / len(ends) for name in set(ends)}

    @contextlib.contextmanager
    def flowing(self):
        """Keeps sending inside a `with`."""
        def keep_sending():
            while not done.is_set():
                self._send(self.sent % 64)
                time.sleep(0.0005)

        def wait_for_a_round():
            enough = self.sent + 64
            wait_for(lambda: self.sent >= enough, "the traffic to flow", pause=0.005)

        done = threading.Event()
        thread = threading.Thread(target=keep_sending)
        thread.start()
        try:
            wait_for_a_round()
            yield
            wait_for_a_round()
        finally:
            done.set()
            thread.join()

    @contextlib.contextmanager
    def lossless(self):
        """The same, and asserts on leaving that everything arrived."""
        with self.flowing():
            yield
        self._wait_for_all()
