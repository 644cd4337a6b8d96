"""`adaptive` with real packets, beside the simulator."""
import json

import pytest

from harness import program, run, wait_for
from harness.offered import Offered, simulated_utilisations, utilisations, write_demands

# `balanced` sends all from a to b over their link. The other way needs a link to turn round.
RING = "routers: [a, b, c, d, e]\nlinks:\n" + "".join(
    f"- {{from: {near}, to: {far}, bandwidth: 10M}}\n" for near, far in zip("abcde", "bcdea"))
DEMANDS = {("a", "b"): 14e6}


def sim(*arguments):
    return json.loads(run(program("braid-sim"), *arguments, "--json").stdout)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "ring.yaml").write_text(RING)
    return tmp_path / "ring.yaml", write_demands(tmp_path / "demands.csv", DEMANDS)


def share_via_b(lab):
    route = lab.request("a", "route get", address=lab["b"].host_ipv4)
    return sum(hop["share"] for hop in route["via"] if hop["interface"] == "to-b")


def counters(lab, section, key):
    return [lab.request(router.name, "show counters")[section][key] for router in lab.routers]


def test_real_traffic_is_spread_as_in_the_simulator(lab, files):
    network, demands = files
    expected = simulated_utilisations(sim("traffic", network, "--demands", demands), "abcde")
    lab.up(network, "-a", "adaptive")
    assert share_via_b(lab) == 1
    jobs = counters(lab, "protocol", "route_jobs")

    with Offered(lab, DEMANDS):
        wait_for(lambda: utilisations(lab, 2) == pytest.approx(expected, abs=0.05), timeout=90)
        seen_by_d = {(link["router"], link["neighbor"]): link
                     for link in lab.request("d", "show load")["links"]}
        assert seen_by_d["a", "b"]["price"] > 0
        assert seen_by_d["b", "a"]["price"] == 0
        assert "UTILISATION" in run(program("braidctl"), "--socket", lab["d"].socket,
                                    "show", "load").stdout
    wait_for(lambda: share_via_b(lab) == 1, timeout=60)
    assert counters(lab, "protocol", "route_jobs") == jobs
    assert counters(lab, "dataplane", "exception_ttl_expired") == [0] * 5


def test_settled_weights_under_demands(files):
    network, demands = files
    routes = sim("routes", network, "--algorithm", "adaptive", "--demands", demands)["routes"]
    via = {(route["from"], route["to"]): {hop["router"]: hop["weight"] for hop in route["via"]}
           for route in routes}
    assert via[0, 1] == pytest.approx({1: 0.5, 4: 0.5}, abs=0.03)
    assert via[4, 1] == {3: 1}


def test_the_planner_shows_the_gain_and_how_it_comes(files):
    network, demands = files
    plan = sim("plan", network, "--demands", demands)
    row = plan["algorithms"][-1]
    assert plan["recommended"] == row["name"] == "adaptive"
    assert row["convergence"][0] == pytest.approx(1.4)
    assert row["convergence"][30] == pytest.approx(0.7, rel=0.06)
    assert row["convergence"][-1] == pytest.approx(row["max_utilization"])
    assert row["worst_failure"]["max_utilization"] == pytest.approx(1.4)
