"""Braid's forwarding rate beside DPDK's l3fwd, on one core and a device that behaves like a NIC.

Both are unmodified and take turns in short slices; a ratio is the median over those turns. Braid
has three weighted next hops a prefix. l3fwd has one, and always gets untagged UDP on one port.
A process's speed depends on which memory it gets, so each figure is the median of several starts.
"""
import argparse
import functools
import json
import statistics
from contextlib import ExitStack
from pathlib import Path

from traffic import routers, workload
from traffic.board import PAYLOADS, TAG_ALL, TAG_HALF

DOORBELL_CYCLES = 200
SMALL_IPV4, LARGE_IPV4 = (workload.ipv4_table, 16), (workload.ipv4_table, 1_000_000)
SMALL_IPV6 = (workload.ipv6_table, 16)

# name: (tables, the device's settings for both routers, and for Braid alone)
CASES = {
    "ipv4-16": ([SMALL_IPV4], {}, {}),
    "ipv4-1m": ([LARGE_IPV4], {}, {}),
    "ipv4-1m-imix": ([LARGE_IPV4], {"imix": True}, {}),
    "tagged": ([SMALL_IPV4], {}, {"tagging": TAG_ALL}),
    **{name: ([SMALL_IPV4], {}, {"payload": PAYLOADS.index(name)}) for name in PAYLOADS[1:]},
    "8-a-call": ([SMALL_IPV4], {"per_call": 8}, {}),
    "doorbell": ([SMALL_IPV4], {"doorbell_cycles": DOORBELL_CYCLES}, {}),
    "ipv6-16": ([SMALL_IPV6], {}, {}),
    "ipv6-200k": ([(workload.ipv6_table, 200_000)], {}, {}),
    "ipv6-200k-scattered": ([(workload.scattered_ipv6_table, 200_000)], {}, {}),
    "mix": ([SMALL_IPV4, SMALL_IPV6], {}, {"tagging": TAG_HALF, "receiving_ports": 4}),
    "rebalance": ([SMALL_IPV4], {}, {"rebalance": True}),
}


@functools.lru_cache(maxsize=2)
def table_of(make, count):
    return make(count)


def measure_once(case, rounds, other_build):
    recipes, shared, own = case
    tables = [table_of(*recipe) for recipe in recipes]
    # rte_lpm needs minutes to load a large table.
    lookups = ["fib", "lpm"] if len(tables[0].prefixes) <= 1000 else ["fib"]
    subjects = {"braid": routers.Braid(*tables, **shared, **own),
                "bare_loop": routers.BareLoop(*tables, **shared, **own),
                **{lookup: routers.L3fwd(tables[0], lookup, **shared) for lookup in lookups}}
    if own:
        subjects["plain_traffic"] = routers.Braid(tables[0], **shared)
    if other_build:
        subjects["other_build"] = routers.Braid(*tables, build=other_build, **shared, **own)
    with ExitStack() as stack:
        for subject in subjects.values():
            stack.enter_context(subject).start()
        rates, ratios = (dict(zip(subjects, figures)) for figures in routers.alternate(
            [subject.rate for subject in subjects.values()], rounds))
        braid, fastest = subjects["braid"], min(lookups, key=ratios.__getitem__)
        if own.get("rebalance"):
            ratios["plain_traffic"] = braid.rebalancing_ratio(rounds)
        for name in ("braid", *lookups):
            subjects[name].verify()
        return {"braid_mpps": rates["braid"] / 1e6, "l3fwd_mpps": rates[fastest] / 1e6,
                "l3fwd_lookup": fastest, "ratio_to_l3fwd": ratios[fastest],
                **{f"ratio_to_{name}": ratios[name] for name in subjects
                   if name not in ("braid", *lookups)},
                "cycles_per_packet": braid.board.cycles_per_second / rates["braid"],
                "bare_loop_cycles": braid.board.cycles_per_second / rates["bare_loop"],
                "packets_per_transmit": braid.total("sent") / braid.total("transmit_calls"),
                "lost": braid.lost(), "misrouted": braid.total("wrong")}


def measure(case, rounds, other_build, starts):
    rows = [measure_once(case, rounds, other_build) for _ in range(starts)]
    summaries = {"l3fwd_lookup": statistics.mode, "lost": sum, "misrouted": sum}
    ratios = [row["ratio_to_l3fwd"] for row in rows]
    return {key: summaries.get(key, statistics.median)([row[key] for row in rows])
            for key in rows[0]} | {"ratio_least": min(ratios), "ratio_most": max(ratios)}


COLUMNS = {"braid_mpps": "Braid Mpps", "l3fwd_mpps": "l3fwd Mpps", "l3fwd_lookup": "by",
           "ratio_to_l3fwd": "to l3fwd", "ratio_least": "least", "ratio_most": " most",
           "ratio_to_plain_traffic": "to plain", "ratio_to_other_build": "to other",
           "cycles_per_packet": "cycles", "bare_loop_cycles": "device's",
           "packets_per_transmit": "a transmit", "lost": "lost", "misrouted": "wrong"}


def print_row(name, row):
    def cell(key, title):
        value = row.get(key, "-")
        if isinstance(value, float):
            value = f"{value:.2f}x" if key.startswith("ratio") else f"{value:.1f}"
        return f"{value:>{max(len(title), 3)}}"

    print(f"{name:<19}", *(cell(*column) for column in COLUMNS.items()), sep="  ", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    parser.add_argument("--rounds", type=int, default=7, help="turns for each router, in a start")
    parser.add_argument("--starts", type=int, default=3, help="of each router")
    parser.add_argument("--other-build", type=Path, metavar="FOLDER",
                        help="also compare with the braid-dp and braid-cp there")
    parser.add_argument("--like-server", action="store_true",
                        help="has no effect: the device always has huge pages and packet types")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()

    routers.keep_off_the_worker()
    if not options.json:
        print_row("case", COLUMNS)
    results = {}
    for name in options.case or CASES:
        results[name] = measure(CASES[name], options.rounds, options.other_build, options.starts)
        if not options.json:
            print_row(name, results[name])
    if options.json:
        print(json.dumps(results, indent=2))
    return any(row["lost"] or row["misrouted"] for row in results.values())


if __name__ == "__main__":
    raise SystemExit(main())
