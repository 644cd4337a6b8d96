"""A steady stream of numbered UDP datagrams between two hosts, to show that none is lost."""
import socket
import threading
import time

from .process import wait_for

SO_RCVBUFFORCE = 33


class Stream:
    """Runs inside a `with`, over many flows, and asserts on leaving that everything arrived."""

    def __init__(self, source, sink, address, flows=16, pause=0.002, lossless=True):
        with sink.entered():
            self.receiver = socket.socket(type=socket.SOCK_DGRAM)
        with source.entered():
            self.senders = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(flows)]
        self.receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        self.receiver.bind((address, 0))
        self.receiver.setblocking(False)
        self.pause = pause
        self.lossless = lossless
        self.sent = 0
        self.received = set()
        self.stopping = False
        self.thread = threading.Thread(target=self._send)

    def _send(self):
        while not self.stopping:
            sender = self.senders[self.sent % len(self.senders)]
            sender.sendto(b"%d" % self.sent, self.receiver.getsockname())
            self.sent += 1
            time.sleep(self.pause)

    def _collect(self):
        try:
            while True:
                self.received.add(int(self.receiver.recv(32)))
        except BlockingIOError:
            return max(self.received, default=-1)

    def wait_for_more(self):
        """Waits until another datagram of every flow has had its turn."""
        target = self.sent + len(self.senders)
        wait_for(lambda: self._collect() >= target, "the stream to flow")

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, failure, *_):
        try:
            if not failure:
                self.wait_for_more()
            if not failure and self.lossless:
                self._assert_all_arrived()
        finally:
            self.stopping = True
            self.thread.join()
            for each in (self.receiver, *self.senders):
                each.close()

    def _assert_all_arrived(self):
        expected = set(range(self.sent))

        def missing():
            self._collect()
            return sorted(expected - self.received)
        try:
            wait_for(lambda: not missing(), timeout=10)
        except AssertionError:
            raise AssertionError(f"lost {len(missing())} of {len(expected)} datagrams, "
                                 f"numbers {missing()[0]} to {missing()[-1]}") from None
