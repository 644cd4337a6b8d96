"""The time that a packet spends in Braid and in l3fwd, from the receive ring to the transmit call.

Packets arrive evenly on the forwarding benchmark's device. A load is a share of what that router
can forward while the device times it. Each figure is the median over several runs.
"""
import argparse
import json
import signal
import statistics
import time
from contextlib import ExitStack

from traffic import routers, workload
from traffic.updates import Updates

RUN_SECONDS = 0.2
LIGHT_RATE = 100_000
UPDATES_PER_SECOND = 10_000


def limit_of(router):
    router.board.offer(1e9)
    return statistics.median(router.rate() for _ in range(5))


def run_once(router, rate, meanwhile):
    board = router.board
    board.offer(rate)
    router.process.send_signal(signal.SIGCONT)
    meanwhile(RUN_SECONDS / 4)  # it finds its ring full
    before, missed = bytes(board.delays), router.total("missed")
    meanwhile(RUN_SECONDS)
    after, missed = bytes(board.delays), router.total("missed") - missed
    router.process.send_signal(signal.SIGSTOP)
    delays = [late - early for early, late in zip(memoryview(before).cast("Q"),
                                                  memoryview(after).cast("Q"))]
    return {"mpps": rate / 1e6, "median_us": board.microseconds(delays, 0.5),
            "p99.9_us": board.microseconds(delays, 0.999),
            "missed_percent": 100 * missed / (missed + sum(delays))}


def measure(cases, rounds):
    """`cases` has, by name: a router, its load or None for a light one, and what goes on then."""
    def run(router, load, meanwhile):
        return run_once(router, load * limit_of(router) if load else LIGHT_RATE, meanwhile)

    runs = [{name: run(*case) for name, case in cases.items()} for _ in range(rounds)]
    return {name: {key: statistics.median(each[name][key] for each in runs) for key in row}
            for name, row in runs[0].items()}


def measure_loads(rounds):
    table = workload.ipv4_table(16)
    with ExitStack() as stack:
        contenders = {"braid": stack.enter_context(routers.Braid(table)).start(),
                      "l3fwd": stack.enter_context(routers.L3fwd(table, "lpm")).start()}
        return measure({f"{name}, {what}": (router, load, time.sleep)
                        for what, load in (("light", None), ("50%", 0.5), ("90%", 0.9))
                        for name, router in contenders.items()}, rounds)


def measure_churn(rounds):
    table = workload.ipv4_table(1_000_000)
    with routers.Braid(table) as braid:
        updates = Updates(braid.start().socket, table, UPDATES_PER_SECOND)
        return measure({"braid, 1M routes, 50%": (braid, 0.5, time.sleep),
                        "the same during churn": (braid, 0.5, updates.run_for)}, rounds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="runs of each case")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()

    routers.keep_off_the_worker()
    results = measure_loads(options.rounds) | measure_churn(options.rounds)
    if options.json:
        print(json.dumps(results, indent=2))
        return
    for name, row in results.items():
        print(f"{name:<24}{', '.join(f'{key} {value:.2f}' for key, value in row.items())}")


if __name__ == "__main__":
    main()
