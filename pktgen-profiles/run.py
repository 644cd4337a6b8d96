#!/usr/bin/python3
"""Runs a profile with your Pktgen-DPDK: through NICs to a router on another server or, without
--nic, through memif to a router that it starts on this machine."""
import argparse
import contextlib
import json
import math
import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PORTS = {"two-port": 2, "three-port": 3}
# Each profile names its router config in its opening comment.
ROUTERS = {path.stem: match[1] for path in sorted(HERE.glob("*.lua"))
           if (match := re.search(r"^-- Router: (\S+)", path.read_text(), re.M))}
MIB_PER_PORT = 2048  # Pktgen makes several large pools for each
FRAME_SIZES = range(64, 1519)  # the routers' MTU is 1500
SETTINGS = ("seconds", "rate", "sizes", "resolution", "fail_command")


class Failure(Exception):
    pass


def numbers(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def percentage(text: str) -> float:
    if positive(text) > 100:
        raise ValueError(text)
    return float(text)


def frame_sizes(text: str) -> str:
    if not all(size in FRAME_SIZES for size in numbers(text)):
        raise argparse.ArgumentTypeError(f"expected {FRAME_SIZES[0]} to {FRAME_SIZES[-1]} bytes")
    return text


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("pktgen", help="the path of a pktgen binary built with Lua")
    add("profile", choices=ROUTERS)
    add("--nic", action="append", metavar="PCI", help="a port; repeat in the router's order")
    add("--cpus", type=numbers, default=[0], metavar="LIST",
        help="Pktgen's: one for everything; display,ports; or display,send,receive (default 0)")
    add("--router-cpus", type=numbers, default=[1], metavar="LIST",
        help="memif: the router's workers (default 1)")
    add("--build", type=Path, default=HERE.parent / "build", metavar="FOLDER",
        help="memif: where Braid's programs are, if not on PATH")
    add("--seconds", type=positive, help="of each trial (default 10)")
    add("--rate", type=percentage, metavar="PERCENT",
        help="of the line rate (default 100; split and failover 10)")
    add("--sizes", type=frame_sizes, metavar="LIST",
        help="rfc2544: frame sizes (default 64 to 1518)")
    add("--resolution", type=percentage, metavar="PERCENT", help="rfc2544: default 0.5")
    add("--fail-command", metavar="COMMAND", help="failover: makes the router's port2 fail")
    arguments = parser.parse_args()
    ports = PORTS[ROUTERS[arguments.profile]]
    if arguments.nic and len(arguments.nic) != ports:
        parser.error(f"{arguments.profile} needs {ports} NICs")
    if len(arguments.cpus) > 3:
        parser.error("--cpus takes at most three")
    return arguments


def find_program(name: str, folder: Path | None = None) -> str:
    path = (folder and shutil.which(folder / name)) or shutil.which(name)
    if not path:
        raise Failure(f"cannot find the program {name}")
    return os.path.abspath(path)


@contextlib.contextmanager
def running(command: list[str], log: Path, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Ends the process on leaving, and shows the end of its output if it gave up by itself."""
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    try:
        yield process
    except Failure:
        if process.poll() is not None:
            lines = re.sub(r"\x1b(\[[\d;]*)?\w", "", log.read_text(errors="replace")).splitlines()
            print(f"{log.stem} exited with {process.returncode}", *lines[-15:], sep="\n  ",
                  file=sys.stderr)
        raise
    finally:
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(10)
        process.kill()
        process.wait()


def write_router_config(arguments: argparse.Namespace, folder: Path) -> Path:
    name = ROUTERS[arguments.profile]
    text = (HERE / "routers" / f"{name}-memif.yaml").read_text().replace("/run/braid", str(folder))
    path = folder / "braid.yaml"
    path.write_text(re.sub(r"workers: .*", f"workers: {arguments.router_cpus}", text))
    shutil.copy(HERE / "routers" / f"{name}.routes", folder)
    return path


def start_router(arguments: argparse.Namespace, folder: Path, stack: contextlib.ExitStack) -> None:
    config = str(write_router_config(arguments, folder))
    daemons = []
    for name in ("braid-dp", "braid-cp"):
        command = [find_program(name, arguments.build), "--config", config]
        daemons.append(stack.enter_context(running(command, folder / f"{name}.log")))
    braidctl = [find_program("braidctl", arguments.build), "--socket", f"{folder}/control.sock"]
    arguments.fail_command = (arguments.fail_command
                              or shlex.join([*braidctl, "link", "port2", "down"]))
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline and all(daemon.poll() is None for daemon in daemons):
        status = subprocess.run([*braidctl, "--json", "show", "status"], capture_output=True)
        if status.returncode == 0 and json.loads(status.stdout)["settled"]:
            return
        time.sleep(0.1)
    raise Failure("the router did not start")


def build_mtu_shim(folder: Path) -> str:
    """Pktgen gives up on a device that cannot set its MTU, as memif cannot. This hides that."""
    library = str(folder / "mtu.so")
    source = b"int rte_eth_dev_set_mtu(unsigned short port, unsigned short mtu) { return 0; }"
    command = [find_program("cc"), "-shared", "-fPIC", "-o", library, "-xc", "-"]
    if subprocess.run(command, input=source).returncode != 0:
        raise Failure("cc cannot build a shared library")
    return library


def pktgen_command(arguments: argparse.Namespace, folder: Path) -> list[str]:
    ports = range(PORTS[ROUTERS[arguments.profile]])
    cpus = arguments.cpus * 2 if len(arguments.cpus) == 1 else arguments.cpus
    command = [find_program(arguments.pktgen), "--no-shconf", "--no-telemetry", "--lcores",
               ",".join(f"{lcore}@{cpu}" for lcore, cpu in enumerate(cpus))]
    if arguments.nic:
        command += [f"--allow={address}" for address in arguments.nic]
    else:
        command += ["--no-pci", "--no-huge", "-m", str(MIB_PER_PORT * len(ports))]
        command += [f"--vdev=net_memif{port},id={port},role=client,rsize=14,"
                    f"socket={folder}/memif.sock,socket-abstract=no" for port in ports]
    lcores = "1" if len(cpus) == 2 else "[2:1]"
    return [*command, "--", "-P", "-m", ",".join(f"{lcores}.{port}" for port in ports),
            "-f", f"{arguments.profile}.lua"]


def run_profile(arguments: argparse.Namespace, folder: Path, stack: contextlib.ExitStack) -> None:
    command = pktgen_command(arguments, folder)
    environment = dict(os.environ)
    if not arguments.nic:
        environment["LD_PRELOAD"] = build_mtu_shim(folder)
        start_router(arguments, folder, stack)
    for name in SETTINGS:
        if getattr(arguments, name):
            environment[f"BRAID_{name.upper()}"] = str(getattr(arguments, name))

    keyboard, terminal = pty.openpty()
    # Pktgen reads this only if the profile did not even load, and would otherwise wait for ever.
    os.write(keyboard, b"quit\n")
    report, report_end = os.pipe()
    environment["BRAID_REPORT"] = f"/dev/fd/{report_end}"
    pktgen = stack.enter_context(running(command, folder / "pktgen.log", cwd=HERE, env=environment,
                                         stdin=terminal, pass_fds=[report_end]))
    os.close(report_end)
    with open(report) as lines:
        for line in lines:
            if line == "done\n":
                return
            if line.startswith("failed: "):
                sys.exit(f"{arguments.profile} {line.strip()}")
            print(line, end="", flush=True)
    pktgen.wait()
    raise Failure("Pktgen ended before the profile did (it must be built with Lua)")


def main() -> None:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="braid-pktgen-"))
            run_profile(arguments, Path(folder), stack)
    except Failure as failure:
        sys.exit(f"run.py: {failure}")
    except KeyboardInterrupt:
        sys.exit("run.py: interrupted")


if __name__ == "__main__":
    main()
