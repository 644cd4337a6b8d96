"""How near `adaptive` comes to the LP optimum in the simulator, how fast, and how still it stays.

Each case starts its traffic at once in a converged network, scaled so that the optimum fills the
busiest link to 70%. Routers measure out of step and with 2% noise. The networks are repetita/ and
topohub/ of a corpus, or with --generated those that the algorithm's constants were chosen on.
Hops are those of the planner's row, per pair.
"""

import argparse
import json
import os
import random
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean

from balance import BRAID_SIM, Json, sim

MOST_ROUTERS = 70
SECONDS = 180
TRANSFERS = 8
LIGHT_PART = 0.2  # of all traffic, beside the transfers

Matrix = dict[tuple[int, int], float]


@dataclass
class Case:
    group: str
    network: Path
    matrix: Matrix


def write_matrix(path: Path, matrix: Matrix, unit: float) -> Path:
    rows = [f"demand {a} {b} {unit * rate:.3f}\n" for (a, b), rate in matrix.items()]
    path.write_text(f"DEMANDS {len(rows)}\nlabel src dest bw\n" + "".join(rows))
    return path


def read_matrix(path: Path) -> Matrix:
    rows = map(str.split, path.read_text().splitlines()[2:])
    return {(int(a), int(b)): float(rate) for _, a, b, rate in rows if a != b}


def gravity(sends: list[float], receives: list[float]) -> Matrix:
    return {(a, b): sent * received for a, sent in enumerate(sends)
            for b, received in enumerate(receives) if a != b}


def by_capacity(plan: Json, rng: random.Random) -> Matrix:
    sizes = [0.0] * len(plan["routers"])
    for link in plan["links"]:
        sizes[link["from"]] += link["capacity"][0]
        sizes[link["to"]] += link["capacity"][1]
    return gravity(*([size * rng.random() for size in sizes] for _ in range(2)))


def unrelated(plan: Json, rng: random.Random) -> Matrix:
    return gravity(*([rng.expovariate(1) for _ in plan["routers"]] for _ in range(2)))


def transfers(plan: Json, rng: random.Random) -> Matrix:
    matrix = unrelated(plan, rng)
    size = sum(matrix.values()) * (1 - LIGHT_PART) / LIGHT_PART / TRANSFERS
    for pair in rng.sample(sorted(matrix), TRANSFERS):
        matrix[pair] += size
    return matrix


def one_pair(plan: Json, rng: random.Random) -> Matrix:
    return {rng.choice(sorted(unrelated(plan, rng))): 1}


def one_way(plan: Json, rng: random.Random, spread: float = 1) -> Matrix:
    return {(a, b): rng.lognormvariate(0, spread) for a, b in unrelated(plan, rng) if a < b}


def both_ways(matrix: Matrix) -> Matrix:
    return {(b, a): rate for (a, b), rate in matrix.items()} | matrix


def hot_pairs(plan: Json, rng: random.Random) -> Matrix:
    return both_ways(one_way(plan, rng, spread=2))


def drawn_cases(network: Path, kinds: list) -> Iterator[Case]:
    plan = sim("plan", network, "--failures=0")
    for kind in kinds:
        yield Case(kind.__name__, network,
                   kind(plan, random.Random(f"{network.stem} {kind.__name__}")))


def generate(model: str, routers: int, mixed: bool, seed: int) -> str:
    if model != "ring":
        shape = ["erdos-renyi", "--links-per-router=3"] if model == "dense" else [model]
        return subprocess.check_output([
            BRAID_SIM, "generate", *shape, f"--routers={routers}", f"--seed={seed}",
            f"--bandwidth={'1G..10G' if mixed else '1G'}"], text=True)
    rng = random.Random(seed)
    pairs = [(i, (i + 1) % routers) for i in range(routers)]
    pairs += [tuple(rng.sample(range(routers), 2)) for _ in range(routers // 3)]
    return "links:\n" + "".join(
        f"- {{from: r{a}, to: r{b}, bandwidth: {rng.choice([1, 4, 10]) if mixed else 1}G}}\n"
        for a, b in pairs)


def generated_cases(scratch: Path) -> Iterator[Case]:
    """The rings have a chord for every three routers, and so are as sparse as backbones."""
    shapes = [*product(["barabasi-albert", "waxman", "ring"], [5, 10, 18, 30], [False, True]),
              *product(["ring", "waxman"], range(14, 34, 2), [False]),
              *product(["dense"], range(9, 19), [False])]
    for seed, (model, routers, mixed) in enumerate(shapes):
        network = scratch / f"{model}-{routers}-{seed}.yaml"
        network.write_text(generate(model, routers, mixed, seed))
        yield from drawn_cases(network,
                               [by_capacity, unrelated, transfers, one_pair, hot_pairs, one_way])


def sndlib_matrix(network: Path) -> Matrix:
    data = json.loads(network.read_text())
    numbers = {str(node["id"]): number for number, node in enumerate(data["nodes"])}
    return {(numbers[a], numbers[b]): rate
            for a, row in data["graph"]["demands"].items() for b, rate in row.items() if a != b}


def is_small(network: Path) -> bool:
    return len(sim("routes", network, "--algorithm=spf")["routers"]) <= MOST_ROUTERS


def corpus_cases(corpus: Path) -> Iterator[Case]:
    for network in filter(is_small, sorted(corpus.glob("repetita/*.graph"))):
        yield Case("own demands", network, read_matrix(network.with_suffix(".0000.demands")))
        yield from drawn_cases(network, [unrelated, transfers])
    for network in filter(is_small, sorted(corpus.glob("topohub/*.json"))):
        listed = sndlib_matrix(network)  # most files have each pair once
        yield Case("SNDlib", network, listed)
        yield Case("SNDlib, 2-way", network, both_ways(listed))


def run(case: Case, optimum: float, options: list[str], scratch: Path) -> Json:
    path = scratch / f"{case.network.stem}.{case.group}.demands"
    unit = 1e6 / max(case.matrix.values())
    for _ in range(2):  # the second time at the right scale
        write_matrix(path, case.matrix, unit)
        plan = sim("plan", case.network, "--failures=0", "--demands", path)
        unit *= optimum / plan["optimum"]["max_utilization"]
    planned = plan["algorithms"][-1]
    result = sim("traffic", case.network, "--demands", path, f"--duration={SECONDS}s",
                 "--noise=0.02", *options)
    ratios = [second["busiest"] / optimum for second in result["seconds"]]
    last_minute = result["seconds"][-60:]
    sent = [second["frame_bytes"] / len(plan["routers"]) for second in result["seconds"]]
    return {"group": case.group, "network": case.network.stem, "start": ratios[0],
            "at_30s": ratios[30], "end": fmean(ratios[-60:]), "planned": planned["vs_optimum"],
            "hops": planned["stretch"]["mean"],
            "bytes_moving": fmean(sent[1:31]), "bytes_at_rest": fmean(sent[-60:]),
            "moved": sum(second["moved"] for second in last_minute), "loops": result["loops"]}


def print_group(group: str, runs: list[Json]) -> None:
    start, at_30s, end, planned, hops, moved = (
        fmean(run[key] for run in runs)
        for key in ("start", "at_30s", "end", "planned", "hops", "moved"))
    gain = (start - at_30s) / (start - end) if start > end else 1
    print(f"{f'{group} ({len(runs)})':20}{start:9.3f}{at_30s:9.3f}{end:9.3f}"
          f"{max(run['end'] for run in runs):7.3f}{planned:9.3f}{gain:14.0%}"
          f"{hops:10.2f}{max(run['hops'] for run in runs):6.2f}"
          f"{moved:11.2%}{max(run['moved'] for run in runs):8.2%}"
          f"{sum(run['loops'] for run in runs):7}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", default=os.environ.get("BRAID_CORPUS"),
                        help="the folder (default: $BRAID_CORPUS)")
    parser.add_argument("--generated", action="store_true", help="take generated networks instead")
    parser.add_argument("--optimum", type=float, default=0.7, help="above 1 is overload")
    parser.add_argument("--with", dest="options", default="", metavar="OPTIONS",
                        help="for braid-sim traffic, as in --with='--loss 0.1'")
    parser.add_argument("--json", action="store_true", help="print each case's figures")
    arguments = parser.parse_args()
    if not arguments.corpus and not arguments.generated:
        print("skipped: BRAID_CORPUS is not set", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        cases = (generated_cases(Path(scratch)) if arguments.generated
                 else corpus_cases(Path(arguments.corpus)))
        runs = list(pool.map(
            lambda case: run(case, arguments.optimum, shlex.split(arguments.options),
                             Path(scratch)), cases))
    if not runs:
        sys.exit(f"no network in repetita/ or topohub/ under {arguments.corpus}")
    if arguments.json:
        print(json.dumps(runs))
        return
    print(f"{'busiest/optimum':20} balanced  at 30 s  settled  worst  planner  gain at 30 s"
          "  hops/spf worst  moved/min   worst  loops")
    for group in dict.fromkeys(run["group"] for run in runs):
        print_group(group, [run for run in runs if run["group"] == group])
    print_group("all", runs)
    print(f"A router sends {fmean(run['bytes_moving'] for run in runs):.0f} bytes of protocol a "
          f"second for 30 s, and {fmean(run['bytes_at_rest'] for run in runs):.0f} at rest.")


if __name__ == "__main__":
    main()
