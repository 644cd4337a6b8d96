"""The memory that a benchmark shares with the device in a router, as in board.h."""
import ctypes
import itertools

VLAN = 100
DELAY_STEP = 64
PAYLOADS = ("udp", "esp", "gre", "gtp-u", "icmp")
TAG_NONE, TAG_ALL, TAG_HALF = range(3)


def _words(*names):
    return [(name, ctypes.c_uint64) for name in names]


class Queue(ctypes.Structure):
    _fields_ = [*_words("received", "missed", "sent", "transmit_calls", "wrong"),
                ("unused", ctypes.c_uint64 * 3)]


class Board(ctypes.Structure):
    _fields_ = [*_words("ipv4_flows", "ipv6_flows", "imix", "payload", "tagging", "receiving_ports",
                        "running", "per_call", "doorbell_cycles", "verify", "interval",
                        "cycles_per_second"),
                ("verified", ctypes.c_uint64 * 4), ("queues", Queue * 8),
                ("delays", ctypes.c_uint64 * 65536)]

    def offer(self, packets_per_second):
        self.interval = round(256 * self.cycles_per_second / packets_per_second)

    def microseconds(self, delays, fraction):
        """The delay that this fraction of the packets in a copy of `delays` stayed under."""
        wanted = fraction * sum(delays)
        step = next(step for step, count in enumerate(itertools.accumulate(delays), start=1)
                    if count >= wanted)
        return step * DELAY_STEP / self.cycles_per_second * 1e6
