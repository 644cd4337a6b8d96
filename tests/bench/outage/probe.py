"""Measures an outage with a steady stream of numbered UDP datagrams over many flows."""
import contextlib
import socket
import threading
import time

FLOWS = 32
INTERVAL_S = 0.00025
STEP_S = 0.1
CALM_S = 0.3  # without loss, after which the outage counts as over
PATIENCE_S = 10
SO_RCVBUFFORCE = 33


class Probe:
    def __init__(self, stack, source, sink):
        with sink.host.entered():
            self.receiver = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        with source.host.entered():
            self.senders = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
                            for _ in range(FLOWS)]
        self.receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        self.receiver.bind((sink.host_ipv4, 0))
        self.receiver.setblocking(False)
        self.sent_at = []
        self.missing = set()

    def send_for(self, seconds):
        target = self.receiver.getsockname()
        end = time.monotonic() + seconds
        while (now := time.monotonic()) < end:
            number = len(self.sent_at)
            self.sent_at.append(now)
            self.missing.add(number)
            self.senders[number % FLOWS].sendto(b"%d" % number, target)
            time.sleep(max(0, now + INTERVAL_S - time.monotonic()))

    def collect(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self.missing.discard(int(self.receiver.recv(32)))

    def send_until_calm(self):
        """Returns the number of the first datagram of a spell without loss."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            first = len(self.sent_at)
            self.send_for(CALM_S)
            spell = range(first, len(self.sent_at))
            self.send_for(STEP_S)  # gives those time to arrive, without a pause in the stream
            self.collect()
            if self.missing.isdisjoint(spell):
                return first
        raise AssertionError(f"datagrams were still lost after {PATIENCE_S} s")


def measure(source, sink, fail):
    """Calls `fail` under traffic. Returns the time from the first lost datagram to the first
    after the last lost one, in ms: loops and second outages in between count in full."""
    with contextlib.ExitStack() as stack:
        probe = Probe(stack, source, sink)
        start = probe.send_until_calm()
        failure = threading.Thread(target=fail)
        failure.start()
        while failure.is_alive():
            probe.send_for(STEP_S)
        end = probe.send_until_calm()
        lost = [number for number in probe.missing if start <= number < end]
        return 1000 * (probe.sent_at[max(lost) + 1] - probe.sent_at[min(lost)]) if lost else 0.0
