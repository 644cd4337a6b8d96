"""Transient loops in braid-sim after every single link failure and recovery, without and with
loop avoidance.

The networks are REPETITA's Zoo networks in BRAID_CORPUS, with their own link delays, or else
generated ones. A loop is one destination's, from when its traffic could go round until it cannot.
"""
import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

from harness import program, run

EVENTS = ["link-down", "link-up"]
VARIANTS = {"without": ["--no-loop-avoidance"], "with": []}


def networks(folder):
    corpus = os.environ.get("BRAID_CORPUS")
    if corpus:
        return [path for path in sorted(Path(corpus, "repetita").glob("*.graph"))
                if not path.name.startswith("rf")]
    print("using generated networks: BRAID_CORPUS is not set", file=sys.stderr)
    for seed in (1, 2, 3):
        generated = run(program("braid-sim"), "generate", "waxman", "--seed", seed,
                        "--bandwidth", "1G..10G")
        Path(folder, f"waxman-{seed}.yaml").write_text(generated.stdout)
    return sorted(Path(folder).iterdir())


def count(path, options):
    totals = {"events": 0, "loops": 0, "loop_ms": 0}
    for event in EVENTS:
        result = json.loads(run(program("braid-sim"), "run", path, "--event", event, "--json",
                                "--count", 1000000, *options).stdout)
        totals["events"] += result["events"]
        for key in ("loops", "loop_ms"):
            totals[key] += round(result[key] * result["events"])
    return totals


def print_table(rows):
    print(f"{'':16}{'events':>7}{'loops without':>15}{'with':>6}{'ms without':>12}{'with':>6}")
    for name, row in rows.items():
        print(f"{name:16}{row['with']['events']:7}{row['without']['loops']:15}"
              f"{row['with']['loops']:6}{row['without']['loop_ms']:12}{row['with']['loop_ms']:6}")
    if rows["all"]["without"]["loops"]:
        print(f"{1 - rows['all']['with']['loops'] / rows['all']['without']['loops']:.1%} removed")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="topologies to use instead")
    parser.add_argument("--algorithm", default="lbra")
    parser.add_argument("--compute-time", default="10ms", help="of a router's routes, on average")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    options = ["--algorithm", arguments.algorithm, "--compute-time", arguments.compute_time]
    with tempfile.TemporaryDirectory() as folder:
        rows = {path.stem: {name: count(path, options + more) for name, more in VARIANTS.items()}
                for path in arguments.files or networks(folder)}
    rows["all"] = {name: {key: sum(row[name][key] for row in rows.values())
                          for key in ("events", "loops", "loop_ms")} for name in VARIANTS}
    if arguments.json:
        print(json.dumps(rows))
    else:
        print_table(rows)


if __name__ == "__main__":
    main()
