"""Routers with the device preloaded, measured in turns on the same core."""
import mmap
import os
import shlex
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml
from harness import BUILD, request, run, wait_for

from .board import TAG_ALL, TAG_HALF, TAG_NONE, VLAN, Board
from .workload import FLOWS, PORTS, gateway, gateway_mac, link_address

TOOLS = BUILD / "tests/bench/traffic"
L3FWD_SOURCE = Path("/usr/share/dpdk/examples/l3fwd")
CPUS = sorted(os.sched_getaffinity(0))
WORKER_CPU = CPUS[-1]
SLICE = 0.05
REBALANCE_ROUND = 0.2


class Subject:
    """One process under test, `self.process`. It is kept stopped except while it is measured."""

    def __init__(self, *tables, per_call=32, receiving_ports=1, **settings):
        self.temporary = tempfile.TemporaryDirectory(prefix="braid-bench-")
        self.folder = Path(self.temporary.name)
        self.processes = []
        self.process = None
        (self.folder / "flows").write_bytes(b"".join(table.destinations for table in tables))
        flows = {"ipv4_flows" if table.bits == 32 else "ipv6_flows": FLOWS for table in tables}
        with open(self.folder / "board", "w+b") as file:
            file.write(Board(per_call=per_call, receiving_ports=receiving_ports,
                             **flows, **settings))
            file.flush()
            self.board = Board.from_buffer(mmap.mmap(file.fileno(), 0))

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for process in self.processes:
            process.kill()
            process.wait()
        if failure:
            print((self.folder / "log").read_text()[-1500:], file=sys.stderr)
        self.temporary.cleanup()

    def spawn(self, *command, **environment):
        with open(self.folder / "log", "a") as log:
            self.processes.append(subprocess.Popen(
                [str(word) for word in command], env=os.environ | environment,
                stdout=subprocess.DEVNULL, stderr=log))
        return self.processes[-1]

    def launch(self, *command):
        self.process = self.spawn(*command, LD_PRELOAD=str(TOOLS / "libbench-device.so"),
                                  BENCH_BOARD=str(self.folder / "board"),
                                  BENCH_FLOWS=str(self.folder / "flows"),
                                  RUNTIME_DIRECTORY=str(self.folder))

    def launch_with_eal(self, path, megabytes, *arguments):
        devices = [f"--vdev=net_null{port}" for port in (0, *PORTS)]
        self.launch(path, "-l", WORKER_CPU, "--no-pci", "--no-huge", "-m", megabytes,
                    "--no-shconf", "--no-telemetry", *devices, "--", *arguments)

    def wait_until(self, condition, what):
        def alive_and_true():
            assert all(each.poll() is None for each in self.processes), "a process has exited"
            return condition()
        wait_for(alive_and_true, what, pause=0.01)

    def total(self, counter):
        return sum(getattr(queue, counter) for queue in self.board.queues)

    def warm_up(self):
        self.board.running = 1
        self.wait_until(lambda: self.total("sent") > 2_000_000, "traffic")
        self.process.send_signal(signal.SIGSTOP)
        return self

    def rate(self, meanwhile=time.sleep):
        return joint_rate([self], meanwhile)

    def verify(self):
        """Has the device check a slice of packets. Without a route, l3fwd sends them back."""
        self.board.verify = 1
        self.rate()
        back, *onward = self.board.verified
        assert not back and min(onward) > sum(onward) / 10, f"the ports got {back}, {onward}"


def joint_rate(subjects, meanwhile=time.sleep):
    """Packets a second over one slice, once the caches are warm again."""
    def sent():
        return sum(subject.total("sent") for subject in subjects)

    for subject in subjects:
        subject.process.send_signal(signal.SIGCONT)
    meanwhile(SLICE / 5)
    before, start = sent(), time.perf_counter()
    meanwhile(SLICE)
    rate = (sent() - before) / (time.perf_counter() - start)
    for subject in subjects:
        subject.process.send_signal(signal.SIGSTOP)
    return rate


class BareLoop(Subject):
    def start(self):
        self.launch_with_eal(TOOLS / "bench-bare-loop", 64)
        return self.warm_up()


class L3fwd(Subject):
    def __init__(self, table, lookup, **settings):
        super().__init__(table, **settings)
        self.lookup = lookup
        # It wants rules for both families.
        (self.folder / "32").write_text("R198.18.0.0/24 1\n")
        (self.folder / "128").write_text(f"R2001:0200{':0000' * 6}/64 1\n")
        (self.folder / str(table.bits)).write_text(table.l3fwd_routes)

    def start(self):
        queues = ",".join(f"({port},0,{WORKER_CPU})" for port in (0, *PORTS))
        self.launch_with_eal(build_l3fwd(), 1500, "-p", "0xf", f"--config={queues}",
                             f"--lookup={self.lookup}", f"--rule_ipv4={self.folder / '32'}",
                             f"--rule_ipv6={self.folder / '128'}")
        return self.warm_up()


def build_l3fwd():
    """Compiles the installed example as it stands, tuned for this CPU."""
    binary = TOOLS / "l3fwd"
    if not binary.exists():
        flags = shlex.split(run("pkg-config", "--cflags", "--libs", "libdpdk").stdout)
        run("cc", "-o", binary, L3FWD_SOURCE / "main.c", *sorted(L3FWD_SOURCE.glob("l3fwd_*.c")),
            *flags, "-O3", "-march=native", "-DALLOW_EXPERIMENTAL_API",
            f"-I{L3FWD_SOURCE.parent / 'common'}")
    return binary


def _interface(port, zones, **keys):
    return {"name": f"port{port}-{zones[0]}", "device": f"net_null{port}", "role": "edge",
            "mac": f"02:00:00:00:01:{port:02x}", **keys,
            "addresses": [f"{link_address(bits, port, zone, 1)}/{length}"
                          for bits, length in ((32, 24), (128, 64)) for zone in zones],
            "neighbors": [{"address": gateway(bits, port, zone), "mac": gateway_mac(port, zone)}
                          for bits in (32, 128) for zone in zones]}


def _interfaces(port, tagging):
    return {TAG_NONE: [_interface(port, (0, 1))],
            TAG_ALL: [_interface(port, (0, 1), vlan=VLAN)],
            TAG_HALF: [_interface(port, (0,)), _interface(port, (1,), vlan=VLAN)]}[tagging]


class Braid(Subject):
    def __init__(self, *tables, workers=(WORKER_CPU,), build=BUILD, rebalance=False, **settings):
        super().__init__(*tables, **settings)
        self.build = build
        self.run_dir = self.folder / "run"
        self.socket = self.run_dir / "control.sock"
        self.config = self.folder / "braid.yaml"
        (self.folder / "routes").write_text("".join(table.braid_routes for table in tables))
        self.config.write_text(yaml.safe_dump({
            "router": {"name": "bench", "id": "10.255.0.1", "run-dir": str(self.run_dir)},
            "dataplane": {"workers": list(workers), "eal": ["--no-pci", "--no-huge"]},
            "interfaces": [interface for port in (0, *PORTS)
                           for interface in _interfaces(port, self.board.tagging)],
            "routes-file": str(self.folder / "routes"),
            **({"routing": {"rebalance": True}} if rebalance else {}),
        }))

    def start_dataplane(self):
        self.launch("taskset", "-c", ",".join(map(str, CPUS)), self.build / "braid-dp",
                    "--config", self.config)
        self.wait_until(lambda: self.board.cycles_per_second, "braid-dp")

    def load_routes(self):
        self.spawn(self.build / "braid-cp", "--config", self.config)
        self.wait_until(lambda: request(self.socket, "show status")["settled"], "the routes")

    def start(self):
        self.start_dataplane()
        self.load_routes()
        return self.warm_up()

    def rebalancing_ratio(self, rounds):
        """On to off, switched by reloads of this one process: two starts differ by more than that.
        It runs without a stop, as the pace of the samples follows the clock."""
        def rate(on):
            config = yaml.safe_load(self.config.read_text()) | {"routing": {"rebalance": on}}
            self.config.write_text(yaml.safe_dump(config))
            request(self.socket, "reload")
            assert request(self.socket, "show status")["rebalance"] == ("on" if on else "off")
            time.sleep(3 * REBALANCE_ROUND if on else SLICE)  # its first rounds only set that pace
            before, start = self.total("sent"), time.perf_counter()
            time.sleep(REBALANCE_ROUND)
            return (self.total("sent") - before) / (time.perf_counter() - start)

        self.process.send_signal(signal.SIGCONT)
        ratio = alternate([lambda: rate(True), lambda: rate(False)], rounds)[1][1]
        self.process.send_signal(signal.SIGSTOP)
        return ratio

    def lost(self):
        """Ends the traffic, and counts the packets that went in and did not come out."""
        self.board.running = 0
        self.process.send_signal(signal.SIGCONT)
        request(self.socket, "show counters")
        time.sleep(SLICE)
        return self.total("received") - self.total("sent")


def keep_off_the_worker():
    os.sched_setaffinity(0, CPUS[:-1] or CPUS)


def alternate(measures, rounds):
    """Runs each in turn. Returns their median rates, and the first's median ratios to each."""
    rates = [[measure() for measure in measures] for _ in range(rounds)]
    medians = [statistics.median(column) for column in zip(*rates)]
    ratios = [statistics.median(row[0] / max(row[index], 1) for row in rates)
              for index in range(len(measures))]
    return medians, ratios
