"""Braid's forwarding rate beside DPDK's l3fwd, on one core and a synthetic device.

Both are unmodified, get the same million flows and take turns in short slices; a ratio is the
median over those turns. Braid has three weighted next hops a prefix, and l3fwd has one.
"""
import argparse
import json
from contextlib import ExitStack

from traffic import routers, workload

# name: (table, number of routes, IMIX)
CASES = {
    "ipv4-16": (workload.ipv4_table, 16, False),
    "ipv4-1m": (workload.ipv4_table, 1_000_000, False),
    "ipv4-1m-imix": (workload.ipv4_table, 1_000_000, True),
    "ipv6-16": (workload.ipv6_table, 16, False),
    "ipv6-200k": (workload.ipv6_table, 200_000, False),
    "ipv6-200k-scattered": (workload.scattered_ipv6_table, 200_000, False),
}


def measure(table, rounds, **settings):
    # rte_lpm needs minutes to load a large table.
    lookups = ["fib", "lpm"] if len(table.prefixes) <= 1000 else ["fib"]
    with ExitStack() as stack:
        braid = stack.enter_context(routers.Braid(table, **settings)).start()
        bare = stack.enter_context(routers.BareLoop(table, **settings)).start()
        peers = [stack.enter_context(routers.L3fwd(table, lookup, **settings)).start()
                 for lookup in lookups]
        rates, ratios = routers.alternate([each.rate for each in (braid, bare, *peers)], rounds)
        fastest = min(range(len(peers)), key=lambda index: ratios[2 + index])
        braid.board.verify = 1
        braid.rate()
        return {"braid_mpps": rates[0] / 1e6, "l3fwd_mpps": rates[2 + fastest] / 1e6,
                "l3fwd_lookup": lookups[fastest], "ratio_to_l3fwd": ratios[2 + fastest],
                "ratio_to_bare_loop": ratios[1],
                "cycles_per_packet": braid.board.cycles_per_second / rates[0],
                "bare_loop_cycles": braid.board.cycles_per_second / rates[1],
                "lost": braid.lost(), "misrouted": braid.total("wrong")}


def print_row(name, row):
    print(f"{name:<20} {row['braid_mpps']:>10.1f} {row['l3fwd_mpps']:>6.1f} {row['l3fwd_lookup']}"
          f" {row['ratio_to_l3fwd']:>7.2f}x {row['ratio_to_bare_loop']:>8.2f}x"
          f" {row['cycles_per_packet']:>7.1f} {row['bare_loop_cycles']:>12.1f}"
          f" {row['lost'] + row['misrouted']:>14}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    parser.add_argument("--rounds", type=int, default=15, help="turns for each router")
    parser.add_argument("--like-server", action="store_true",
                        help="add what net_null lacks and l3fwd gains most from: huge pages for "
                             "DPDK's memory, and packet types from the device")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()

    routers.keep_off_the_worker()
    if not options.json:
        print(f"{'case':<20} Braid Mpps l3fwd Mpps to l3fwd   to bare  cycles  bare cycles"
              "  lost or wrong")
    results, tables = {}, {}
    for name in options.case or CASES:
        make, count, imix = CASES[name]
        if (make, count) not in tables:
            tables = {(make, count): make(count)}
        results[name] = measure(tables[make, count], options.rounds, imix=imix,
                                like_server=options.like_server)
        if not options.json:
            print_row(name, results[name])
    if options.json:
        print(json.dumps(results, indent=2))
    return any(row["lost"] or row["misrouted"] for row in results.values())


if __name__ == "__main__":
    raise SystemExit(main())
