"""Building 1,000 pinned groups, and repairing them when a next hop that all of them use dies.

Beside each figure is its ratio to that of groups which have the same hops and are not pinned.
"""
import argparse
import json

from harness import BUILD, run

TIMER = BUILD / "tests/bench/repair_timer/repair-timer"
COLUMNS = ["build_ms", "repair_ms", "bytes_each"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    results = json.loads(run(TIMER).stdout)
    if arguments.json:
        print(json.dumps(results))
        return
    print("hops ends", *(f"{column:>16}" for column in COLUMNS))
    for row in results:
        pinned, other = row["pinned"], row["other"]
        print(f"{row['hops']:4} {row['ends']:5}",
              *(f"{pinned[key]:9} ({pinned[key] / other[key]:3.1f}x)" for key in COLUMNS))


if __name__ == "__main__":
    main()
