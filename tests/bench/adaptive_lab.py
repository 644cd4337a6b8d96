"""`adaptive` with real packets in the lab, beside the simulator on the same network and traffic.

The network is generated, and its traffic is UDP: a few transfers of many flows each, scaled so that
the optimum fills the busiest link to 70%. After a while the traffic jumps to other pairs.
"""

import argparse
import random
import subprocess
import tempfile
from pathlib import Path
from statistics import fmean

from balance import BRAID_SIM, sim
from harness.lab import Lab
from harness.offered import Offered, simulated_utilisations, utilisations, write_demands

OPTIMUM = 0.7
STEP = 5
TRANSFERS = 4


def draw_demands(network: Path, rng: random.Random, path: Path) -> dict:
    names = sim("routes", network)["routers"]
    demands = {tuple(rng.sample(names, 2)): rng.uniform(1e6, 3e6) for _ in range(TRANSFERS)}
    plan = sim("plan", network, "--failures=0", "--demands", write_demands(path, demands))
    return {pair: rate * OPTIMUM / plan["optimum"]["max_utilization"]
            for pair, rate in demands.items()}


def buckets_of(lab: Lab) -> dict:
    return {(router.name, group["key"], hop["interface"]): hop["bucket_share"]
            for router in lab.routers
            for group in lab.request(router.name, "show shares")["groups"] for hop in group["via"]}


def compare(lab: Lab, network: Path, demands: dict, path: Path, seconds: int) -> None:
    result = sim("traffic", network, "--demands", write_demands(path, demands), "--noise=0.02",
                 f"--duration={seconds}s")
    print("seconds  busiest link: lab  simulator  largest change of a weight")
    with Offered(lab, demands):
        for second in range(0, seconds, STEP):
            before = buckets_of(lab)
            measured = utilisations(lab, STEP)
            after = buckets_of(lab)
            change = max(abs(after.get(key, 0) - before.get(key, 0)) for key in before | after)
            simulated = fmean(each["busiest"] for each in result["seconds"][second:][:STEP + 1])
            print(f"{second:3}-{second + STEP:<3}{max(measured.values()):19.1%}{simulated:11.1%}"
                  f"{change:28.1%}", flush=True)
    expected = simulated_utilisations(result, [router.name for router in lab.routers])
    gaps = [abs(measured[link] - expected[link]) for link in expected]
    print(f"At the end, links differ from the simulator's by {fmean(gaps):.1%} of their bandwidth "
          f"on average, and {max(gaps):.1%} at most.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routers", type=int, default=8)
    parser.add_argument("--seconds", type=int, default=60, help="for each traffic matrix")
    parser.add_argument("--matrices", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as folder, Lab() as lab:
        network, path = Path(folder, "network.yaml"), Path(folder, "demands.csv")
        network.write_bytes(subprocess.check_output([
            BRAID_SIM, "generate", "barabasi-albert", f"--routers={arguments.routers}",
            f"--seed={arguments.seed}", "--bandwidth=5M..20M"]))
        matrices = [draw_demands(network, rng, path) for _ in range(arguments.matrices)]
        lab.up(network, "--algorithm", "adaptive")
        for demands in matrices:
            compare(lab, network, demands, path, arguments.seconds)


if __name__ == "__main__":
    main()
