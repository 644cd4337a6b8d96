"""A few TCP flows over links of 35, 25 and 20 Mbit/s in the lab, with rebalancing off and on.

Each draw opens the flows from new random ports, which are the same for off and on; or, with
--every-split, from ports that the hash deals to the links in each possible way. Throughput is that
of the draw's last second, over what 96 flows get in the same lab with rebalancing off. A draw has
reached 90% at the end of the first second from which every later one has that much. A packet
counts as reordered if one that TCP stamped later arrived before it.
"""
import argparse
import contextlib
import itertools
import json
import random
import socket
import statistics
import struct
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from harness import Lab
from harness.transfers import PORT, Transfers, ports_on

MANY_FLOWS = 96
STEP_S, STEPS_A_SECOND = 0.1, 10
TARGET = 0.9
SO_RCVBUFFORCE = 33
NARROW, WIDE = {"a": "35M", "b": "25M", "c": "20M"}, dict.fromkeys("abc", "100M")


@dataclass
class Case:
    links: list[list[str]]
    source: str = "west"
    sinks: tuple[str, ...] = ("east",)
    family: int = 4
    algorithm: str = "lbra"


def fork(near: dict[str, str], far: dict[str, str]) -> list[list[str]]:
    return [link for middle in near
            for link in (["west", middle, near[middle]], [middle, "east", far[middle]])]


SITES = ("east", "site1", "site2")
CASES = {
    "plain": Case(fork(NARROW, WIDE)),
    "ipv6": Case(fork(NARROW, WIDE), family=6),
    "three-destinations": Case(fork(NARROW, WIDE) + [["east", site, "200M"] for site in SITES[1:]],
                               sinks=SITES),
    "second-router": Case([["first", "west", "200M"], *fork(NARROW, WIDE)], source="first"),
    "narrow-further-on": Case(fork(WIDE, dict.fromkeys("abc", "25M")), algorithm="spf"),
}


class Arrivals:
    """Counts the transfers' packets that reach the sinks' hosts, and those that were overtaken."""

    def __init__(self, sinks: list[Any], family: int) -> None:
        self.header = 20 if family == 4 else 40
        self.newest: dict[int, int] = {}
        self.packets = self.reordered = 0
        self.taps = []
        for sink in sinks:
            with sink.host.entered():
                tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
            tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 25)
            tap.bind(("eth0", 0x0800 if family == 4 else 0x86dd))
            self.taps.append(tap)

    def read(self) -> None:
        for tap in self.taps:
            with contextlib.suppress(BlockingIOError):
                while True:
                    self.count(tap.recv(self.header + 28))

    def count(self, packet: bytes) -> None:
        if len(packet) < self.header + 28:
            return
        flow, port, option, stamp = struct.unpack_from("!HH18xBxI", packet, self.header)
        if port != PORT or option != 8:
            return
        self.packets += 1
        if (stamp - self.newest.get(flow, stamp)) & 1 << 31:
            self.reordered += 1
        else:
            self.newest[flow] = stamp

    def close(self) -> None:
        for tap in self.taps:
            tap.close()


def moves(lab: Lab) -> dict[str, int]:
    interfaces = lab.request("west", "show counters")["interfaces"]
    return {kind: sum(each[kind] for each in interfaces)
            for kind in ("moves_in_pause", "moves_forced")}


def draw(lab: Lab, case: Case, ports: list[int], options: argparse.Namespace) -> dict[str, Any]:
    """`rates` has the bit/s of each second that ends with a step, by the time of that end."""
    sinks = [lab[name] for name in case.sinks]
    flows = [(port, sinks[index % len(sinks)]) for index, port in enumerate(ports)]
    before, readings = moves(lab), []
    with contextlib.closing(Arrivals(sinks, case.family)) as arrivals, \
            Transfers(lab[case.source], flows, case.family, options.congestion) as transfers:
        start = time.monotonic()
        for step in range(options.seconds * STEPS_A_SECOND + 1):
            time.sleep(max(0.0, start + step * STEP_S - time.monotonic()))
            readings.append((time.monotonic() - start, transfers.received))
            arrivals.read()
        retransmissions = transfers.retransmissions()
    return {"rates": {end: 8 * (last - first) / (end - begin) for (begin, first), (end, last)
                      in zip(readings, readings[STEPS_A_SECOND:])},
            "packets": arrivals.packets, "reordered": arrivals.reordered,
            "retransmissions": retransmissions,
            **{kind: count - before[kind] for kind, count in moves(lab).items()}}


def reached_at(rates: dict[float, float], target: float) -> float:
    last_short = max((end for end, rate in rates.items() if rate < target), default=0.0)
    return min(end for end in rates if end > last_short)


def summarise(draws: list[dict[str, Any]], reference: float) -> dict[str, Any]:
    def per_thousand(key: str) -> float:
        return 1000 * sum(each[key] for each in draws) / sum(each["packets"] for each in draws)

    ratios = [list(each["rates"].values())[-1] / reference for each in draws]
    times = [reached_at(each["rates"], TARGET * reference)
             for each, ratio in zip(draws, ratios) if ratio >= TARGET]
    return {"draws": len(draws), "reached": len(times), "worst": min(ratios),
            "mean": statistics.mean(ratios),
            "median_s": statistics.median(times) if times else None,
            "slowest_s": max(times, default=None),
            "reordered_per_1000": per_thousand("reordered"),
            "retransmitted_per_1000": per_thousand("retransmissions"),
            **{kind: sum(each[kind] for each in draws)
               for kind in ("moves_in_pause", "moves_forced")}}


@contextlib.contextmanager
def lab_of(case: Case, algorithm: str, rebalance: bool) -> Iterator[Lab]:
    routers = list(dict.fromkeys(name for link in case.links for name in link[:2]))
    with tempfile.TemporaryDirectory() as folder, Lab() as lab:
        topology = Path(folder, "topology.yaml")
        topology.write_text(yaml.safe_dump({"routers": routers, "links": case.links}))
        yield lab.up(topology, "--algorithm", algorithm, f"--rebalance={rebalance}".lower())


def ports_of(seed: int, count: int, number: int) -> list[int]:
    return random.Random(f"{seed} {count} {number}").sample(range(10000, 60000), count)


def draws_of_ports(lab: Lab, case: Case, count: int,
                   options: argparse.Namespace) -> Iterator[list[int]]:
    if not options.every_split:
        yield from (ports_of(options.seed, count, number) for number in range(options.draws))
        return
    for number, split in enumerate(itertools.combinations_with_replacement(NARROW, count)):
        candidates = iter(ports_of(options.seed, 1000, number + 1000 * count))
        yield [next(ports_on(f"to-{middle}", lab["west"], lab[case.source], lab[sink], case.family,
                             candidates))
               for middle, sink in zip(split, itertools.cycle(case.sinks))]


def measure(name: str, options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    case, reference = CASES[name], 0.0
    for rebalance in (False, True):
        with lab_of(case, options.algorithm or case.algorithm, rebalance) as lab:
            if not rebalance:
                many = draw(lab, case, ports_of(options.seed, MANY_FLOWS, 0), options)
                reference = statistics.median(many["rates"].values())
            for count in options.flows if rebalance or not options.only_on else []:
                draws = [draw(lab, case, ports, options)
                         for ports in draws_of_ports(lab, case, count, options)]
                yield {"case": name, "flows": count, "rebalance": "on" if rebalance else "off",
                       "many_flows_mbps": reference / 1e6, **summarise(draws, reference)}


COLUMNS = {"flows": "flows", "rebalance": "rebalance", "many_flows_mbps": "96 flows, Mbit/s",
           "draws": "draws", "reached": "at 90%", "worst": "worst", "mean": "mean",
           "median_s": "median s", "slowest_s": "slowest s",
           "reordered_per_1000": "reordered/1000", "retransmitted_per_1000": "resent/1000",
           "moves_in_pause": "moves in a pause", "moves_forced": "forced"}


def print_row(row: dict[str, Any]) -> None:
    def cell(key: str, title: str) -> str:
        value = "-" if row[key] is None else row[key]
        return f"{f'{value:.2f}' if isinstance(value, float) else value:>{len(title)}}"

    print(f"{row['case']:<18}", *(cell(*column) for column in COLUMNS.items()), sep="  ",
          flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="default: plain")
    parser.add_argument("--flows", type=int, nargs="+", default=[3, 4, 8])
    parser.add_argument("--draws", type=int, default=5, help="for each number of flows")
    parser.add_argument("--every-split", action="store_true", help="in place of random draws")
    parser.add_argument("--seconds", type=int, default=5, help="of each draw")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--algorithm", help="default: lbra, or the case's own")
    parser.add_argument("--congestion", default="cubic", help="TCP's congestion control")
    parser.add_argument("--only-on", action="store_true", help="leave out the draws without it")
    parser.add_argument("--json", action="store_true", help="an object a line")
    options = parser.parse_args()

    if not options.json:
        print_row({"case": "case", **COLUMNS})
    for name in options.case or ["plain"]:
        for row in measure(name, options):
            if options.json:
                print(json.dumps(row), flush=True)
            else:
                print_row(row)


if __name__ == "__main__":
    main()
