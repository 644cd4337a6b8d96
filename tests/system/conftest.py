"""Fixtures for the system tests. pytest shows the daemons' logs when a test fails."""
import os
from pathlib import Path

import pytest

from harness import Lab, Network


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
