"""Fixtures for the system tests. pytest shows the daemons' logs when a test fails."""
import os
from pathlib import Path

import pytest

from harness import ROOT, Lab, Network, program, run


@pytest.fixture
def network():
    with Network() as network:
        yield network
        print(network.logs())


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab
        print(lab.logs())


@pytest.fixture
def corpus():
    """The folder of public topologies, which is not part of the project."""
    if not os.environ.get("BRAID_CORPUS"):
        pytest.skip("BRAID_CORPUS is not set")
    return Path(os.environ["BRAID_CORPUS"])


@pytest.fixture(scope="session")
def release():
    """The last release's daemons are built."""
    if os.path.exists(program("braid-cp", "release")):
        return
    if run(ROOT / "run", "release", "--possible", check=False).returncode != 0:
        pytest.skip("the last release is not in this tree's history: a tarball or a shallow clone")
    pytest.fail("build/release is not built: ./run release")
