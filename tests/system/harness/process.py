"""Running programs, and waiting for conditions."""
import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("BRAID_BUILD", ROOT / "build"))

# Only a failing test waits this long.
PATIENCE = 60


class ControlError(Exception):
    """braid-cp refused a request."""


def program(name, variant=""):
    """The path of a built program; `variant` names a sanitized build, such as "asan"."""
    return str(BUILD / variant / name)


def run(*command, check=True, timeout=3 * PATIENCE, **options):
    """Runs a command to its end and returns it, with its output as text."""
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)
    if check and done.returncode != 0:
        raise AssertionError(
            f"{' '.join(words)} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done


def wait_for(condition, what="the condition", timeout=PATIENCE, pause=0.05):
    """Returns the first true result of `condition()`."""
    return _poll(condition, bool, what, timeout, pause)


def wait_for_value(read, expected, what="a value"):
    _poll(read, lambda value: value == expected, f"{what} to be {expected}", PATIENCE, 0.05)


def _poll(read, accept, what, timeout, pause):
    """A daemon that does not listen yet, or has no such route yet, is asked again."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            if accept(last := read()):
                return last
        except (ConnectionError, FileNotFoundError, ControlError) as error:
            last = error
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {what}; last got {last!r}")
        time.sleep(pause)


def kill(process):
    process.kill()
    process.wait()


def freeze(process):
    """Returns once every thread has stopped, which on a busy machine is well after the signal."""
    process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, process.pid, os.WSTOPPED)


@contextlib.contextmanager
def frozen(*processes):
    try:
        for process in processes:
            freeze(process)
        yield
    finally:
        for process in processes:
            process.send_signal(signal.SIGCONT)


def stop(process):
    """Ends a process that we started, politely first, and returns its exit status."""
    process.terminate()
    try:
        return process.wait(PATIENCE / 3)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()
