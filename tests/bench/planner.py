"""Whether the planner's advice holds.

Ranges: how often the range of gains that it gives without demands holds the gain under a network's
own demands. The networks are topohub/ (SNDlib) and repetita/ of a corpus.

Failures: how near its sample comes to the worst of all failures, on generated networks, beside a
sample of as many of the most loaded links.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from adaptive import Matrix, generate, read_matrix, sndlib_matrix, write_matrix
from balance import Json, sim

RANGED = ["lbra", "mara", "balanced", "adaptive"]
SAMPLED = ["spf", "lbra", "mara", "balanced", "hop-limited"]
SHAPES = [("waxman", 100, True), ("barabasi-albert", 100, True), ("ring", 120, True),
          ("dense", 70, True), ("waxman", 90, False), ("barabasi-albert", 90, False)]
ROUNDING = 0.005  # the planner prints whole percent
FOUND = 0.999
LIGHT = "--scale=0.05"  # so adaptive equals balanced, and costs nothing


def by_name(plan: Json) -> dict[str, Json]:
    return {result["name"]: result for result in plan["algorithms"]}


def known_traffic(corpus: Path) -> Iterator[tuple[str, Path, Matrix]]:
    for network in sorted(corpus.glob("topohub/*.json")):
        yield "SNDlib", network, sndlib_matrix(network)
    for demands in sorted(corpus.glob("repetita/*.0000.demands")):
        yield "REPETITA", demands.with_suffix("").with_suffix(".graph"), read_matrix(demands)


def check_range(network: Path, matrix: Matrix, scratch: Path) -> Json:
    """The demands are sized as the made-up matrices are, since adaptive's gain depends on that."""
    blind = sim("plan", network, "--failures=0", "--ignore-demands")
    promised = by_name(blind)
    demands = write_matrix(scratch / "own.demands", matrix, 1e6 / max(matrix.values()))
    given = ["plan", network, "--failures=0", "--demands", demands]
    full = promised["spf"]["max_utilization"]
    scale = full / by_name(sim(*given, "--scale=1e-6"))["spf"]["max_utilization"] * 1e-6
    real = by_name(sim(*given, f"--scale={scale}"))
    return {"recommended": blind["recommended"],
            "real": {name: full / result["max_utilization"] - 1 for name, result in real.items()},
            "ranges": {name: promised[name]["gain"] for name in RANGED}}


def print_ranges(group: str, checks: list[Json]) -> None:
    print(f"\n{f'{group} ({len(checks)})':16} within  below  above  below gravity's figure")
    for name in RANGED:
        cases = [(check["real"][name], check["ranges"][name]) for check in checks]
        below = sum(real < gain["least"] - ROUNDING for real, gain in cases)
        above = sum(real > gain["most"] + ROUNDING for real, gain in cases)
        flattered = sum(real < gain["by_kind"]["gravity"]["most"] - ROUNDING
                        for real, gain in cases)
        print(f"{name:16}{len(cases) - below - above:7}{below:7}{above:7}{flattered:7}")
    widths = [check["ranges"]["balanced"]["most"] - check["ranges"]["balanced"]["least"]
              for check in checks]
    print(f"balanced's range: {100 * median(widths):.0f} points wide in the median")
    chosen = [(check["real"][check["recommended"]], max(check["real"].values()))
              for check in checks]
    print(f"recommended: within 2% of the best on "
          f"{sum((1 + own) * 1.02 >= 1 + best for own, best in chosen)}, "
          f"worse than spf on {sum(own < -ROUNDING for own, _ in chosen)}")


def check_sample(network: Path) -> Json:
    """For each algorithm, the worst that each sample finds over the worst of all."""
    sampled = by_name(sim("plan", network, LIGHT))
    whole = sim("plan", network, LIGHT, "--failures=all")
    shares = {}
    for name in SAMPLED:
        result = by_name(whole)[name]
        truth = {failure["name"]: failure["max_utilization"] for failure in result["failures"]}
        loaded = sorted(zip(map(max, result["loads"]), (link["name"] for link in whole["links"])),
                        reverse=True)[:len(sampled[name]["failures"])]
        worst = max(truth.values())
        shares[name] = {"ranked": sampled[name]["worst_failure"]["max_utilization"] / worst,
                        "most loaded": max(truth[link] for _, link in loaded) / worst}
    return shares


def check_samples(scratch: Path) -> Iterator[tuple[str, Json]]:
    for seed, (model, routers, mixed) in enumerate(SHAPES, start=2):
        network = scratch / f"{model}-{routers}.yaml"
        network.write_text(generate(model, routers, mixed, seed))
        yield network.stem, check_sample(network)


def print_samples(checks: list[Json]) -> None:
    print(f"\n{f'failures ({len(checks)})':16} ranked: found  least   most loaded: found  least")
    for name in SAMPLED:
        columns = [[check[name][way] for check in checks] for way in ("ranked", "most loaded")]
        print(f"{name:10}" + "".join(f"{sum(share >= FOUND for share in shares):20}"
                                     f"{min(shares):7.2f}" for shares in columns))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", default=os.environ.get("BRAID_CORPUS"),
                        help="the folder (default: $BRAID_CORPUS)")
    parser.add_argument("--only", choices=["ranges", "failures"])
    parser.add_argument("--json", type=Path, help="save each network's figures there")
    arguments = parser.parse_args()
    ranges: dict[str, dict[str, Json]] = {}
    samples: dict[str, Json] = {}
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.only != "failures" and not arguments.corpus:
            print("ranges skipped: BRAID_CORPUS is not set", file=sys.stderr)
        elif arguments.only != "failures":
            for group, network, matrix in known_traffic(Path(arguments.corpus)):
                ranges.setdefault(group, {})[network.stem] = check_range(network, matrix,
                                                                         Path(scratch))
        if arguments.only != "ranges":
            samples = dict(check_samples(Path(scratch)))
    for group, checks in ranges.items():
        print_ranges(group, list(checks.values()))
    if samples:
        print_samples(list(samples.values()))
    if arguments.json:
        arguments.json.write_text(json.dumps({"ranges": ranges, "failures": samples}))


if __name__ == "__main__":
    main()
