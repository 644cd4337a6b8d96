"""The outage when a link of a ring of six fails, for Braid, FRR and BIRD on the same namespaces.

Each trial fails the link from one router to the next, under traffic from that router's host to
the opposite one (there is an alternate path at hand) or to that neighbour's (there is none).
"""
import argparse
import itertools
import json
import statistics
import tempfile
from pathlib import Path

from harness import Lab
from outage.contenders import ROUTERS, Bird, Braid, Frr, let_linux_forward
from outage.probe import measure

# name: how the link fails, and how many hops away the traffic goes
CASES = {
    "carrier loss, alternate at hand": ("down", 3),
    "carrier loss, no alternate": ("down", 1),
    "silent loss, alternate at hand": ("blackhole", 3),
    "silent loss, no alternate": ("blackhole", 1),
}


def trial(lab, contender, first, failure, distance):
    source, neighbor, sink = (lab.routers[(first + step) % ROUTERS] for step in (0, 1, distance))
    contender.converge()
    outage = measure(source, sink, lambda: lab.command("link", source.name, neighbor.name, failure))
    lab.command("link", source.name, neighbor.name, "up")
    return outage


def two_way_sources(lab):
    """The routers that send to the opposite one both ways round. Under lbra, not all do."""
    def splits(index):
        opposite = lab.routers[(index + ROUTERS // 2) % ROUTERS].host_ipv4
        return len(lab.request(lab.routers[index].name, "route get", address=opposite)["via"]) == 2
    return list(filter(splits, range(ROUTERS))) or [0]


def compete(lab, contender, sources):
    outages = {name: [trial(lab, contender, first, *case) for first in sources]
               for name, case in CASES.items()}
    contender.stop()
    return outages


def run_all(arguments, lab, folder):
    braid = Braid(lab, folder, arguments.algorithm)
    sources = list(itertools.islice(itertools.cycle(two_way_sources(lab)), arguments.trials))
    results = {"braid": compete(lab, braid, sources)}
    let_linux_forward(lab)
    for router in lab.routers:
        router.router.sysctl("net/ipv4/conf/all/ignore_routes_with_linkdown",
                             int(arguments.kernel_repair))
    if "frr" in arguments.peers:
        results["frr"] = compete(lab, Frr(lab, folder), sources)
    if "bird" in arguments.peers:
        results["bird"] = compete(lab, Bird(lab, folder), sources[:3])
    return results


def print_table(results):
    print(f"{'outage in ms: median (least to most)':38}" + "".join(f"{n:26}" for n in results))
    for case in CASES:
        cells = (f"{statistics.median(each[case]):.1f} ({min(each[case]):.1f} to "
                 f"{max(each[case]):.1f})" for each in results.values())
        print(f"{case:38}" + "".join(f"{cell:26}" for cell in cells))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="lbra", help="Braid's")
    parser.add_argument("--trials", type=int, default=7, help="of each case; BIRD has at most 3")
    parser.add_argument("--peers", nargs="*", default=["frr", "bird"], choices=["frr", "bird"])
    parser.add_argument("--kernel-repair", action="store_true",
                        help="let Linux skip next hops without carrier, unprompted by the peers")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="braid-") as folder, Lab() as lab:
        Path(folder).chmod(0o755)
        results = run_all(arguments, lab, Path(folder))
    if arguments.json:
        print(json.dumps(results))
    else:
        print_table(results)


if __name__ == "__main__":
    main()
