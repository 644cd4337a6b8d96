"""Sends TCP across a network of real Braid routers, under spf and under lbra, and cuts a link. Then
shows what rebalancing does for three flows that the hash has put on one link."""
import argparse
import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]
TOPOLOGY = ROOT / "docs" / "examples" / "demo.yaml"
SOURCE, SINK, CUT = "west", "east", "to-north"
MANY_FLOWS, FEW_FLOWS = 96, 3
SOURCE_PORTS, SERVER_PORT = range(20000, 30000), 5201
WARM_UP_S, MEASURE_S, FEW_MEASURE_S, STEP_S = 2.0, 6.0, 2.0, 0.5

Link = tuple[str, str]  # a router, and one of its interfaces


class DemoError(Exception):
    """A step failed; the text says which, and why."""


def run(*command: str) -> str:
    # In its own session, so that Ctrl-C cannot stop braid-lab half way through cleaning up.
    with subprocess.Popen(command, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          start_new_session=True) as process:
        try:
            output, errors = process.communicate()
        except KeyboardInterrupt:
            process.terminate()
            process.communicate()
            raise
    if process.returncode != 0:
        raise DemoError(errors.strip() or f"{command[0]} failed")
    return output


class Lab:
    """The demo's network, driven through braid-lab and braidctl as a user would."""

    def __init__(self, build: Path, algorithm: str) -> None:
        self.build = build
        self.algorithm = algorithm
        self.command = [str(build / "braid-lab"), "--name", f"demo-{os.getpid()}"]
        self.routers: dict[str, Any] = {}
        self.far_ends: dict[Link, Link] = {}
        self.bandwidths: dict[Link, int] = {}

    def up(self) -> None:
        status = json.loads(run(*self.command, "up", str(TOPOLOGY), "--algorithm", self.algorithm,
                                "--rebalance=false", "--json"))
        self.routers = {router["name"]: router for router in status["routers"]}
        for link in status["links"]:
            for near, far in (link["ends"], reversed(link["ends"])):
                self.far_ends[near["router"], near["interface"]] = (far["router"], far["interface"])
                self.bandwidths[near["router"], near["interface"]] = near["bandwidth"]

    def ctl(self, router: str, *words: str) -> Any:
        socket = self.routers[router]["socket"]
        return json.loads(run(str(self.build / "braidctl"), "--socket", socket, "--json", *words))

    def start_on_host(self, router: str, *command: str) -> None:
        """The command ends with the lab."""
        subprocess.Popen([*self.command, "exec", router, "--", *command], start_new_session=True,
                         stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def first_link(self, port: int) -> str:
        """The interface by which the source sends the TCP flow from that port."""
        route = self.ctl(SOURCE, "route", "get", self.routers[SINK]["host_ipv4"],
                         "from", self.routers[SOURCE]["host_ipv4"],
                         "sport", str(port), "dport", str(SERVER_PORT))
        return str(route["flow"]["interface"])

    def turn_rebalancing_on(self) -> None:
        config = Path(self.routers[SOURCE]["config"])
        config.write_text(re.sub(r'(rebalance"?: "?)false', r"\1true", config.read_text()))
        self.ctl(SOURCE, "reload")

    def byte_counts(self, routers: Iterable[str]) -> dict[Link, int]:
        """A link is counted at its far end, after the shaper; the way to a host, at the router."""
        counts = {}
        for router in routers:
            for interface in self.ctl(router, "show", "counters")["interfaces"]:
                link = (router, interface["name"])
                if link in self.far_ends:
                    counts[self.far_ends[link]] = interface["rx_bytes"]
                else:
                    counts[link] = interface["tx_bytes"]
        return counts

    def rates(self, seconds: float, routers: Iterable[str]) -> dict[Link, float]:
        """What reaches these routers and their hosts over the next seconds, in Mbit/s."""
        start, before = time.monotonic(), self.byte_counts(routers)
        time.sleep(max(0.0, start + seconds - time.monotonic()))
        elapsed, after = time.monotonic() - start, self.byte_counts(routers)
        return {link: (after[link] - before[link]) * 8e-6 / elapsed for link in after}

    def throughput(self) -> float:
        return self.rates(STEP_S, [SINK])[SINK, "host"]

    def computed_shares(self) -> dict[Link, float]:
        """The part of the source's traffic on each link, following every router's own splits."""
        shares: dict[Link, float] = defaultdict(float)
        pending = [(SOURCE, 1.0)]
        while pending:
            router, arriving = pending.pop()
            for hop in self.ctl(router, "route", "get", self.routers[SINK]["host_ipv4"])["via"]:
                link = (router, hop["interface"])
                shares[link] += arriving * hop["share"]
                if self.far_ends[link][0] != SINK:
                    pending.append((self.far_ends[link][0], arriving * hop["share"]))
        return shares


def start_traffic(lab: Lab, *options: str) -> None:
    lab.start_on_host(SINK, "iperf3", "--server")
    deadline = time.monotonic() + 20
    while not run(*lab.command, "exec", SINK, "--", "ss", "-Hltn"):
        if time.monotonic() > deadline:
            raise DemoError("iperf3 did not start")
        time.sleep(0.05)
    lab.start_on_host(SOURCE, "iperf3", "--client", lab.routers[SINK]["host_ipv4"],
                      "--time", "80", "--congestion", "cubic", *options)
    while lab.throughput() < 5:
        if time.monotonic() > deadline:
            raise DemoError(f"no traffic reaches {SINK}")
    time.sleep(WARM_UP_S)


@contextlib.contextmanager
def running_lab(build: Path, algorithm: str) -> Iterator[Lab]:
    lab = Lab(build, algorithm)
    try:
        lab.up()
        yield lab
    finally:
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        run(*lab.command, "down")
        signal.signal(signal.SIGINT, previous)


def show_shares(lab: Lab) -> float:
    """Prints each link's computed and measured share, and returns the throughput."""
    rates, computed = lab.rates(MEASURE_S, lab.routers), lab.computed_shares()
    total = rates[SINK, "host"]
    print(f"\n{lab.algorithm}: {total:.1f} Mbit/s")
    print(f"  {'link':16}{'bandwidth':>10}{'computed':>10}{'measured':>10}")
    for index, (link, back) in enumerate(lab.far_ends.items()):
        listed_first = index % 2 == 0
        if computed[link] or (listed_first and not computed[back]):
            print(f"  {f'{link[0]} > {back[0]}':16}{lab.bandwidths[link] / 1e6:>9.0f}M"
                  f"{computed[link]:>10.1%}{rates[link] / total:>10.1%}")
    return total


def show_timeline(lab: Lab, steps: int) -> float:
    """Prints a bar of throughput for each step, and returns the last."""
    total = 0.0
    for _ in range(steps):
        total = lab.throughput()
        print(f"  {total:6.1f} Mbit/s {'#' * round(total / 2)}")
    return total


def show_failure(lab: Lab) -> None:
    print(f"\nA link is cut and mended through {SOURCE}'s control socket ({STEP_S} s a line):")
    show_timeline(lab, 2)
    for action in ("down", "up"):
        print(f"  $ braidctl link {CUT} {action}")
        lab.ctl(SOURCE, "link", CUT, action)
        if show_timeline(lab, 6) < 5:
            raise DemoError("traffic did not recover")


def colliding_ports(lab: Lab) -> range:
    """Ports in a row, as iperf3 takes them, whose flows the hash puts on one link."""
    links = []
    for port in SOURCE_PORTS:
        links.append(lab.first_link(port))
        if links[-FEW_FLOWS:] == [links[-1]] * FEW_FLOWS:
            return range(port + 1 - FEW_FLOWS, port + 1)
    raise DemoError("no flows collide")


def show_rebalancing(lab: Lab) -> None:
    def measure(title: str) -> float:
        total = lab.rates(FEW_MEASURE_S, [SINK])[SINK, "host"]
        print(f"{title}: {total:.1f} Mbit/s, by {', '.join(map(lab.first_link, ports))}")
        return total

    ports = colliding_ports(lab)
    print(f"\n{FEW_FLOWS} flows, from ports that hash to one link (about one draw in seven).")
    start_traffic(lab, "--parallel", str(FEW_FLOWS), "--cport", str(ports[0]))
    hashed = measure("hashed")
    print(f"  $ braidctl reload    # with routing.rebalance: true ({STEP_S} s a line)")
    lab.turn_rebalancing_on()
    deadline = time.monotonic() + 20
    while len(set(map(lab.first_link, ports))) == 1:
        if time.monotonic() > deadline:
            raise DemoError("no flow was moved")
        show_timeline(lab, 1)
    show_timeline(lab, 4)
    print(f"\nRebalancing carries {measure('rebalanced') / hashed:.2f} times what hashing did.")


def demo(build: Path) -> None:
    print(f"Five routers in namespaces ({TOPOLOGY.relative_to(ROOT)}); {MANY_FLOWS} TCP flows from "
          f"a host behind {SOURCE}\nto one behind {SINK}. Rates count whole Ethernet frames.")
    with running_lab(build, "spf") as lab:
        start_traffic(lab, "--parallel", str(MANY_FLOWS))
        baseline = show_shares(lab)
    with running_lab(build, "lbra") as lab:
        start_traffic(lab, "--parallel", str(MANY_FLOWS))
        print(f"\nlbra carries {show_shares(lab) / baseline:.2f} times what spf does.")
        show_failure(lab)
    with running_lab(build, "lbra") as lab:
        show_rebalancing(lab)
    print("\nThe lab is removed.")


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="where the programs are")
    arguments = parser.parse_args()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        demo(arguments.build)
    except (DemoError, KeyboardInterrupt) as failure:
        print(f"demo: {str(failure) or 'interrupted; the lab is removed'}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
