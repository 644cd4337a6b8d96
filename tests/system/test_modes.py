"""Every algorithm and every distribution forwards real packets, on a network with all kinds of
links: parallel, data-only, control-only, asymmetric, jumbo and a shared segment."""
import pytest

from harness import ROOT

ALGORITHMS = ["lbra", "balanced", "mara", "spf", "hop-limited", "distance-vector", "adaptive"]
OTHER_DISTRIBUTIONS = ["flood", "flood-full", "scale-free", "gossip", "fuzzy"]
MODES = [(name, "tree") for name in ALGORITHMS] + [("lbra", name) for name in OTHER_DISTRIBUTIONS]


def assert_all_reach_all(lab):
    for router in lab.routers:
        assert router.host.unreachable(lab.routers) == [], router.name
        assert lab.request(router.name, "check fib")["equal"], router.name


@pytest.mark.parametrize("algorithm, distribution", MODES)
def test_hosts_reach_each_other_before_and_after_a_failure(lab, algorithm, distribution):
    lab.up(ROOT / "docs/examples/campus.yaml", "-a", algorithm, "-d", distribution)
    status = lab.request("dorms", "show status")
    assert (status["algorithm"], status["distribution"]) == (algorithm, distribution)
    assert_all_reach_all(lab)

    lab.command("link", "dorms", "core2", "down")
    lab.command("wait")
    route = lab.request("dorms", "route get", address=lab["core2"].host_ipv4)
    assert {hop["interface"] for hop in route["via"]} == {"to-backup-lan"}
    assert_all_reach_all(lab)
