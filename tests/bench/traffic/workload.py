"""Seeded route tables shaped like the Internet's, and flows to random addresses all over them."""
import random
import socket
from dataclasses import dataclass
from functools import cached_property

FLOWS = 1_000_000
PORTS = (1, 2, 3)
WEIGHT_SETS = 32

# Prefix length: share in thousandths. Public tables stop at /24 and /48; a router also has its own.
IPV4_LENGTHS = {12: 0.3, 13: 0.6, 14: 1.2, 15: 2, 16: 13, 17: 8, 18: 14, 19: 25, 20: 44, 21: 52,
                22: 115, 23: 100, 24: 575, 25: 6, 26: 6, 27: 6, 28: 6, 29: 6, 30: 8, 32: 12}
IPV6_LENGTHS = {32: 120, 33: 15, 34: 15, 36: 40, 38: 10, 40: 90, 42: 15, 44: 95, 45: 15, 46: 25,
                47: 30, 48: 450, 52: 10, 56: 30, 64: 40}
IPV4_FIRST_BYTES = [byte for byte in range(1, 224) if byte not in (10, 127)]
IPV6_REGISTRIES = (0x240, 0x260, 0x280, 0x2a0, 0x2c0)  # the first 12 bits


def link_address(bits, port, zone, host):
    return f"10.{zone}.{port}.{host}" if bits == 32 else f"fd00:{zone}:{port}::{host}"


def gateway(bits, port, zone):
    return link_address(bits, port, zone, 2)


def gateway_mac(port, zone):
    return f"02:00:00:00:{2 + zone:02x}:{port:02x}"


@dataclass
class Table:
    """Prefixes as (network, length), with `bits` in an address."""
    bits: int
    prefixes: list

    def text(self, network, length):
        family = socket.AF_INET if self.bits == 32 else socket.AF_INET6
        return f"{socket.inet_ntop(family, network.to_bytes(self.bits // 8, 'big'))}/{length}"

    def next_hops(self, network, number):
        """Three weighted gateways. One address bit picks their set, so the sink can check it."""
        zone = network >> (24 if self.bits == 32 else 112) & 1
        weights = (1 + number % 4, 2 + number // 4 % 4, 3 + number // 16 % 2)
        return [(gateway(self.bits, port, zone), weight) for port, weight in zip(PORTS, weights)]

    @cached_property
    def texts(self):
        return [self.text(*prefix) for prefix in self.prefixes]

    @cached_property
    def braid_routes(self):
        zone_bit = 1 << (24 if self.bits == 32 else 112)
        vias = {(zone, number): " ".join(f"via {address} weight {weight}"
                                         for address, weight in self.next_hops(zone, number))
                for zone in (0, zone_bit) for number in range(WEIGHT_SETS)}
        return "".join(f"{text} {vias[network & zone_bit, index % WEIGHT_SETS]}\n"
                       for index, (text, (network, _)) in enumerate(zip(self.texts, self.prefixes)))

    @cached_property
    def l3fwd_routes(self):
        def spelled_out(network, length):
            return f"{network.to_bytes(16, 'big').hex(':', 2)}/{length}"
        texts = self.texts if self.bits == 32 else [spelled_out(*each) for each in self.prefixes]
        return "".join(f"R{text} {PORTS[index % len(PORTS)]}\n" for index, text in enumerate(texts))

    @cached_property
    def destinations(self):
        """Every prefix is as likely as any other, and so is every address within it."""
        rng = random.Random(1)
        size = self.bits // 8
        return b"".join((network | rng.getrandbits(self.bits - length)).to_bytes(size, "big")
                        for network, length in rng.choices(self.prefixes, k=FLOWS))


def _table(bits, count, lengths, draw_address):
    rng = random.Random(count)
    prefixes = {}
    while len(prefixes) < count:
        for length in rng.choices(list(lengths), list(lengths.values()), k=count - len(prefixes)):
            prefixes[draw_address(rng, length) >> (bits - length) << (bits - length), length] = None
    return Table(bits, list(prefixes))


def ipv4_table(count):
    return _table(32, count, IPV4_LENGTHS,
                  lambda rng, _: rng.choice(IPV4_FIRST_BYTES) << 24 | rng.getrandbits(24))


def ipv6_table(count):
    """Clustered as allocations are: in a few /12s, and unevenly within /32s."""
    rng = random.Random(0)
    allocations = [rng.choice(IPV6_REGISTRIES) << 20 | rng.getrandbits(20)
                   for _ in range(count // 5 + 1)]

    def draw_address(rng, length):
        skew = 1 if length == 32 else 3
        return allocations[int(rng.random() ** skew * len(allocations))] << 96 | rng.getrandbits(96)
    return _table(128, count, IPV6_LENGTHS, draw_address)


def scattered_ipv6_table(count):
    """Anywhere in 2000::/3."""
    return _table(128, count, IPV6_LENGTHS, lambda rng, _: 1 << 125 | rng.getrandbits(125))
