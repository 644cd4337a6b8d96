"""Routes into braid-cp: a full kernel table (beside BIRD), the control socket, and a reload.

Braid's times end when braid-dp has acknowledged the last route. BIRD only learns the same table
into its own memory. `pause` is the longest that a request waited meanwhile, and so a hello.
"""
import argparse
import contextlib
import json
import re
import threading
import time
from pathlib import Path

from harness import Network, run, wait_for
from harness.lone import lone_router
from harness.peers import start_bird
from traffic import workload

TABLE = 100
GATEWAYS = [f"10.1.0.{host}" for host in range(2, 6)]
BIRD_CONFIG = f"""router id 10.255.0.1;
protocol device {{}}
protocol kernel {{ kernel table {TABLE}; learn; scan time 600; ipv4 {{ import all; }}; }}
"""


def peak_mib(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


@contextlib.contextmanager
def timed(result, router=None):
    """Fills in `seconds`, and for a router `pause_ms` and `peak_mib`."""
    waits, done = [], threading.Event()

    def ask():
        wait_for(lambda: router.request("help"), pause=0.01)
        while not done.wait(0.01):
            asked = time.perf_counter()
            router.request("help")
            waits.append(time.perf_counter() - asked)
    asker = threading.Thread(target=ask if router else None)
    asker.start()
    start = time.perf_counter()
    try:
        yield
        result["seconds"] = time.perf_counter() - start
    finally:
        done.set()
        asker.join()
    if router:
        result.update(pause_ms=1000 * max(waits, default=0), peak_mib=peak_mib(router.cp))


def wait_installed(router, source, count):
    def installed():
        status = router.request("show status")
        return status["routes"][source] == count and not status["installing"]
    wait_for(installed, f"{count} {source} routes", pause=0.01)


def assert_fib_is_right(router):
    verdict = router.request("check fib")
    assert verdict["equal"], verdict


def measure_import(table, results):
    count = len(table.texts)
    with Network() as network:
        router = lone_router(network, dataplane={"host-stack": True},
                             kernel={"import-table": TABLE})
        router.start_dp()
        wait_for(lambda: "10.1.0.1" in router.namespace.ip("address show"), "the twin")
        router.namespace.ip(*(f"route add {prefix} via {GATEWAYS[i % len(GATEWAYS)]} table {TABLE}"
                              for i, prefix in enumerate(table.texts)))
        with timed(results.setdefault("import", {"routes": count}), router):
            router.start_cp()
            wait_installed(router, "imported", count)
        with timed(results.setdefault("check fib", {"routes": count}), router):
            assert_fib_is_right(router)

        with timed(results.setdefault("import by BIRD", {"routes": count})):
            birdc = start_bird(router.namespace, router.folder / "bird", BIRD_CONFIG)
            wait_for((router.folder / "bird" / "socket").exists, pause=0.01)
            wait_for(lambda: f" {count} imported" in birdc("show protocols all").stdout, pause=0.01)
        results["import by BIRD"]["peak_mib"] = peak_mib(router.namespace.processes[-1])


def measure_reload(tables, results):
    prefixes = [prefix for table in tables for prefix in table.texts]
    with Network() as network:
        router = lone_router(network, routes_file="routes")
        routes = router.folder / "routes"
        routes.write_text("")
        network.start()
        for name, gateway in (("file, all new", GATEWAYS[0]), ("file, all changed", GATEWAYS[1])):
            routes.write_text("".join(f"{prefix} via {gateway}\n" for prefix in prefixes))
            with timed(results.setdefault(name, {"routes": len(prefixes)}), router):
                router.request("reload")
                wait_installed(router, "static", len(prefixes))
        assert_fib_is_right(router)


def measure_socket(table, results):
    prefixes = table.texts[:40_000]
    adds = [{"command": "route add", "prefix": prefix, "via": [{"address": GATEWAYS[0]}]}
            for prefix in prefixes]
    deletes = [{"command": "route del", "prefix": prefix} for prefix in prefixes]
    with Network() as network:
        router = lone_router(network)
        network.start()
        for name, requests, left in (("route add", adds, len(adds)), ("route del", deletes, 0)):
            lines = "".join(json.dumps(request) + "\n" for request in requests)
            with timed(results.setdefault(name, {"routes": len(requests)}), router):
                replies = run("socat", "-t60", "-", f"UNIX:{router.socket}", input=lines).stdout
                wait_installed(router, "static", left)
            assert replies.count('"ok":true') == len(requests)


def print_table(results):
    print(f"{'':18}{'routes':>9}{'seconds':>9}{'routes/s':>10}{'pause ms':>10}{'peak MiB':>10}")
    for name, row in results.items():
        pause = f"{row['pause_ms']:.0f}" if "pause_ms" in row else "-"
        print(f"{name:18}{row['routes']:9}{row['seconds']:9.2f}"
              f"{row['routes'] / row['seconds']:10.0f}{pause:>10}{row['peak_mib']:10.0f}")
    ratio = results["import by BIRD"]["seconds"] / results["import"]["seconds"]
    print(f"BIRD's time over Braid's, for the import: {ratio:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", type=int, default=1_000_000,
                        help="of IPv4; the file has a fifth as many again of IPv6")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    ipv4, results = workload.ipv4_table(options.routes), {}
    measure_import(ipv4, results)
    measure_reload([ipv4, workload.ipv6_table(options.routes // 5)], results)
    measure_socket(ipv4, results)
    if options.json:
        print(json.dumps(results))
    else:
        print_table(results)


if __name__ == "__main__":
    main()
