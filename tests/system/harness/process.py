"""Running programs, and waiting for conditions."""
import os
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("BRAID_BUILD", ROOT / "build"))

# Only a failing test waits this long.
PATIENCE = 60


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
    """Returns the first true result of `condition()`. A daemon that is not listening is false."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            result = condition()
        except (ConnectionError, FileNotFoundError):
            result = None
        if result:
            return result
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {what}")
        time.sleep(pause)


def stop(process):
    """Ends a process that we started, politely first, and returns its exit status."""
    process.terminate()
    try:
        return process.wait(PATIENCE / 3)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()
