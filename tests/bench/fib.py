"""The FIB at full size: load time, memory, updates under traffic, new weights, two workers."""
import argparse
import json
import re
import statistics
import time
from pathlib import Path

from harness import run
from traffic import routers, workload
from traffic.updates import Updates

LOADS = 5


def resident_mib(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024


def load_once(tables):
    """From starting braid-cp until braid-dp has acknowledged the last route."""
    with routers.Braid(*tables) as braid:
        braid.start_dataplane()
        time.sleep(0.3)
        before, start = resident_mib(braid.process), time.perf_counter()
        braid.load_routes()
        return time.perf_counter() - start, resident_mib(braid.process) - before


def measure_load(*tables):
    seconds, growths = zip(*(load_once(tables) for _ in range(LOADS)))
    return {"seconds": statistics.median(seconds), "least": min(seconds), "most": max(seconds),
            "dataplane_growth_mib": max(growths)}


def measure_updates(table, rounds):
    with routers.Braid(table, verify=True) as braid:
        updates = Updates(braid.start().socket, table, 10_000)
        _, ratios = routers.alternate([lambda: braid.rate(updates.run_for), braid.rate], rounds)
        return {"per_second": updates.done / updates.seconds, "ratio_to_undisturbed": ratios[1],
                "lost": braid.lost(), "misrouted": braid.total("wrong")}


def measure_changes(table, prefixes):
    with routers.Braid(table) as braid:
        braid.start_dataplane()
        return json.loads(run(routers.TOOLS / "bench-reweigh", braid.run_dir, prefixes).stdout)


def measure_two_workers(table, rounds):
    """Two separate routers on the same two CPUs share nothing, and show what the machine allows."""
    with routers.Braid(table, workers=routers.CPUS[-2:]) as two, routers.Braid(table) as one, \
            routers.Braid(table, workers=routers.CPUS[-2:-1]) as other:
        pair = [one.start(), other.start()]
        rates, ratios = routers.alternate(
            [two.start().rate, one.rate, lambda: routers.joint_rate(pair)], rounds)
        return {"mpps": rates[0] / 1e6, "ratio_to_one": ratios[1],
                "ratio_to_two_routers": ratios[2]}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=25, help="turns in each comparison")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()

    routers.keep_off_the_worker()
    small, large = workload.ipv4_table(16), workload.ipv4_table(1_000_000)
    cases = {
        "load 100k + 20k":
            lambda: measure_load(workload.ipv4_table(100_000), workload.ipv6_table(20_000)),
        "load 1M + 200k": lambda: measure_load(large, workload.ipv6_table(200_000)),
        "updates to 1M routes": lambda: measure_updates(large, options.rounds),
        "changes, 16 prefixes": lambda: measure_changes(small, 16),
        "changes, 1M prefixes": lambda: measure_changes(small, 1_000_000),
    }
    if len(routers.CPUS) > 1:
        cases["two workers, 16 routes"] = lambda: measure_two_workers(small, options.rounds)
        cases["two workers, 1M routes"] = lambda: measure_two_workers(large, options.rounds)

    results = {}
    for name, measure in cases.items():
        results[name] = measure()
        if not options.json:
            figures = (f"{key} {round(value, 2):g}" for key, value in results[name].items())
            print(f"{name:<24}{', '.join(figures)}", flush=True)
    if options.json:
        print(json.dumps(results, indent=2))
    return any(row.get("lost") or row.get("misrouted") for row in results.values())


if __name__ == "__main__":
    raise SystemExit(main())
