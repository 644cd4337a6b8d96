"""Quality of each route algorithm on the real networks of a corpus, by `braid-sim plan`.

It takes the meshed networks of up to 70 routers: from repetita/ with their own demands, and the
others from zoo/ with two kinds of random gravity traffic. In one, a router's volume grows with its
capacity, as in REPETITA; in the other it does not.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

BRAID_SIM = Path(__file__).resolve().parents[2] / "build/braid-sim"
ALGORITHMS = ["spf", "lbra", "mara", "balanced"]
MOST_ROUTERS = 70
LEAST_LINKS_PER_ROUTER = 1.3
MATRICES = 3

Json = dict[str, Any]
Scores = dict[str, dict[str, float]]  # by algorithm, then by measure


def sim(*arguments: object) -> Json:
    done = subprocess.run([str(BRAID_SIM), *map(str, arguments), "--json"],
                          capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr.strip())
    result: Json = json.loads(done.stdout)
    return result


def meshed(paths: Iterator[Path]) -> Iterator[tuple[Path, Json]]:
    for path in sorted(paths):
        if len(sim("routes", path, "--algorithm=spf")["routers"]) > MOST_ROUTERS:
            continue
        plan = sim("plan", path, "--failures=0")
        pairs = {frozenset((link["from"], link["to"])) for link in plan["links"]}
        if len(pairs) >= LEAST_LINKS_PER_ROUTER * len(plan["routers"]):
            yield path, plan


def write_gravity(path: Path, plan: Json, by_capacity: bool, seed: int) -> Path:
    """Writes one matrix in REPETITA's format."""
    rng = random.Random(seed)
    sizes = [0.0] * len(plan["routers"])
    for link in plan["links"]:
        sizes[link["from"]] += link["capacity"][0]
        sizes[link["to"]] += link["capacity"][1]
    sends, receives = ([size / max(sizes) * rng.random() if by_capacity else rng.expovariate(1)
                        for size in sizes] for _ in range(2))
    rows = [f"demand {a} {b} {round(1e6 * sent * received)}\n"
            for a, sent in enumerate(sends) for b, received in enumerate(receives) if a != b]
    path.write_text(f"DEMANDS {len(rows)}\nlabel src dest bw\n" + "".join(rows))
    return path


def score(network: Path, demands: list[Path]) -> Scores:
    plans = [sim("plan", network, "--failures=0", "--demands", path) for path in demands]
    scores = {}
    for name in ALGORITHMS:
        runs = [run for plan in plans for run in plan["algorithms"] if run["name"] == name]
        scores[name] = {"busiest": fmean(run["vs_optimum"] for run in runs),
                        "pair": runs[0]["pair_vs_spf"], "hops": runs[0]["stretch"]["mean"]}
    return scores


def score_corpus(corpus: Path, scratch: Path) -> dict[str, dict[str, Scores]]:
    groups: dict[str, dict[str, Scores]] = {"repetita": {}, "zoo": {}, "zoo, any sizes": {}}
    for path, _ in meshed(corpus.glob("repetita/*.graph")):
        if demands := sorted(path.parent.glob(f"{path.stem}.*.demands")):
            groups["repetita"][path.stem] = score(path, demands)
    for path, plan in meshed(path for path in corpus.glob("zoo/*.gml")
                             if path.stem not in groups["repetita"]):
        for group, by_capacity in ("zoo", True), ("zoo, any sizes", False):
            demands = [write_gravity(scratch / f"{seed}.demands", plan, by_capacity, seed)
                       for seed in range(MATRICES)]
            groups[group][path.stem] = score(path, demands)
    return {group: networks for group, networks in groups.items() if networks}


def print_group(group: str, networks: list[Scores]) -> None:
    print(f"\n{f'{group} ({len(networks)})':22} busiest/optimum  worst/spf  pair/spf  hops/spf")
    for name in ALGORITHMS:
        busiest, pair, hops = (fmean(scores[name][measure] for scores in networks)
                               for measure in ("busiest", "pair", "hops"))
        worst = max(scores[name]["busiest"] / scores["spf"]["busiest"] for scores in networks)
        print(f"{name:22}{busiest:16.2f}{worst:11.2f}{pair:10.2f}{hops:10.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", default=os.environ.get("BRAID_CORPUS"),
                        help="the folder (default: $BRAID_CORPUS)")
    parser.add_argument("--json", action="store_true", help="print each network's figures")
    arguments = parser.parse_args()
    if not arguments.corpus:
        print("skipped: BRAID_CORPUS is not set", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as scratch:
        groups = score_corpus(Path(arguments.corpus), Path(scratch))
    if not groups:
        sys.exit(f"no meshed network in repetita/ or zoo/ under {arguments.corpus}")
    if arguments.json:
        print(json.dumps(groups))
        return
    for group, networks in groups.items():
        print_group(group, list(networks.values()))


if __name__ == "__main__":
    main()
