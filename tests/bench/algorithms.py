"""Time of each route algorithm, for all routers and destinations on one core.

The networks are Barabasi-Albert graphs with capacities from 10M to 1G, and with BRAID_CORPUS also
REPETITA's Geant2012 and rf1239. "balanced-first" is balanced without its refinement. The last
columns are its time over spf's: for all routers, and for one with its alternates, as in braid-cp.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"
TIMER = BUILD / "tests/bench/algorithms_timer/algorithms-timer"
COLUMNS = ["spf", "hop-limited", "mara", "lbra", "balanced-first", "balanced"]


def generate(folder: Path, routers: int) -> Path:
    path = folder / f"generated-{routers}.yaml"
    path.write_bytes(subprocess.check_output([
        str(BUILD / "braid-sim"), "generate", "barabasi-albert", f"--routers={routers}",
        "--bandwidth=10M..1G"]))
    return path


def corpus_networks() -> list[Path]:
    corpus = os.environ.get("BRAID_CORPUS")
    if not corpus:
        print("skipping real networks: BRAID_CORPUS is not set", file=sys.stderr)
        return []
    return [Path(corpus, "repetita", f"{name}.graph") for name in ("Geant2012", "rf1239_real_hard")]


def print_table(results: dict[str, dict[str, float]]) -> None:
    print(f"{'milliseconds':18}{'routers':>8}{'links':>6}",
          *(f"{column:>{max(len(column), 8)}}" for column in COLUMNS), "first/spf one-router")
    for name, times in results.items():
        print(f"{name:18}{times['routers']:8}{times['links']:6}",
              *(f"{times[column]:{max(len(column), 8)}.2f}" for column in COLUMNS),
              f"{times['balanced-first'] / times['spf']:9.2f}",
              f"{times['one-router-balanced-first'] / times['one-router-spf']:10.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="topologies to time instead")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        paths = arguments.files or [generate(Path(folder), routers)
                                    for routers in (20, 40, 100)] + corpus_networks()
        results = {path.stem: json.loads(subprocess.check_output([TIMER, path])) for path in paths}
    if arguments.json:
        print(json.dumps(results))
    else:
        print_table(results)


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError:
        sys.exit(1)
