"""Time and memory for a network to start and converge in braid-sim, with no route computation.

The networks are Barabasi-Albert graphs with two links for each router. The last row of each
distribution extends the growth between the two largest sizes to 10,000 routers: it is not measured.
"""
import argparse
import json
import math
import os
import subprocess
import tempfile
import time
from pathlib import Path

from harness import program, run

PROJECTED_ROUTERS = 10000
MEASURES = ["updates", "seconds", "cpu_seconds", "mib"]


def start(topology, distribution):
    began = time.monotonic()
    with subprocess.Popen([program("braid-sim"), "run", topology, "--distribution", distribution,
                           "--event", "start", "--json"], stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    if not result["converged"]:
        raise SystemExit(f"{result['routers']} routers did not converge under {distribution}")
    return {"distribution": distribution, "routers": result["routers"], "measured": True,
            "updates": result["updates"], "seconds": time.monotonic() - began,
            "cpu_seconds": usage.ru_utime + usage.ru_stime, "mib": usage.ru_maxrss / 1024}


def project(smaller, larger):
    steps = math.log(PROJECTED_ROUTERS / larger["routers"], larger["routers"] / smaller["routers"])
    return {**larger, "routers": PROJECTED_ROUTERS, "measured": False,
            **{key: larger[key] * (larger[key] / smaller[key]) ** steps for key in MEASURES}}


def measure(sizes, distributions, folder):
    for routers in sizes:
        generated = run(program("braid-sim"), "generate", "barabasi-albert", "--routers", routers)
        Path(folder, f"{routers}.yaml").write_text(generated.stdout)
    for distribution in distributions:
        rows = [start(Path(folder, f"{routers}.yaml"), distribution) for routers in sizes]
        yield from rows
        if len(rows) > 1:
            yield project(*rows[-2:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routers", type=int, nargs="+", default=[500, 1000])
    parser.add_argument("--distribution", nargs="+", default=["tree", "flood", "scale-free"])
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = list(measure(sorted(set(arguments.routers)), arguments.distribution, folder))
    if arguments.json:
        print(json.dumps(rows))
        return
    print(f"{'':12}{'routers':>8}{'updates':>13}{'seconds':>9}{'CPU s':>9}{'MiB':>9}")
    for row in rows:
        print(f"{row['distribution']:12}{row['routers']:8}{row['updates']:13,.0f}"
              f"{row['seconds']:9.1f}{row['cpu_seconds']:9.1f}{row['mib']:9,.0f}"
              f"{'' if row['measured'] else '  projected'}")


if __name__ == "__main__":
    main()
