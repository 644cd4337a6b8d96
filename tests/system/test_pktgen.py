"""What can be checked of pktgen-profiles/ without Pktgen, which is not part of the project."""
import pytest

from harness import program, run
from harness.process import ROOT

PROFILES = ROOT / "pktgen-profiles"


@pytest.mark.parametrize("config", [
    f"{ports}-port-{device}.yaml" for ports in ("two", "three") for device in ("memif", "nic")])
def test_the_router_configs_are_valid(config):
    run(program("braid-cp"), "--check", "--config", PROFILES / "routers" / config)


@pytest.mark.parametrize("option, value", [
    ("--sizes", "large"), ("--sizes", "64,9000"), ("--rate", "150"), ("--seconds", "inf")])
def test_a_setting_that_cannot_be_measured_is_refused(option, value):
    refused = run(PROFILES / "run.py", "/absent/pktgen", "rfc2544", option, value, check=False)
    assert refused.returncode == 2 and f"argument {option}" in refused.stderr
