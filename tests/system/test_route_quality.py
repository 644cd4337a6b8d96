"""What the route algorithms achieve, as braid-sim reports it."""

import json
from statistics import fmean

from harness import program, run


def sim(*arguments):
    return json.loads(run(program("braid-sim"), *arguments, "--json").stdout)


def reproduce(name):
    [experiment] = sim("reproduce", name, "--quick")["experiments"]
    return {figure["what"]: figure["ours"] for figure in experiment["figures"]}


def test_lbra_wins_for_one_pair_and_loses_on_equal_capacities():
    figures = reproduce("lbra")
    assert figures["one pair's bandwidth over ECMP's, mixed capacities, Barabasi-Albert"] > 1.3
    assert figures["matrices where LBRA's busiest link is emptier, equal capacities"] < 20


def test_a_hop_limit_lengthens_paths():
    assert 1.1 < reproduce("hop-limited")["path length over Dijkstra's, full mesh, 25 routers"] < 2


def test_balanced_beats_spf_on_real_backbones(corpus):
    results = []
    for name in ("Bics", "BtEurope", "EliBackbone", "Goodnet", "Janetbackbone", "Sprint", "Xeex"):
        plan = sim("plan", corpus / "repetita" / f"{name}.graph", "--failures=0",
                   "--demands", corpus / "repetita" / f"{name}.0000.demands")
        by_name = {result["name"]: result for result in plan["algorithms"]}
        assert by_name["balanced"]["vs_optimum"] <= 1.03 * by_name["spf"]["vs_optimum"], name
        assert by_name["balanced"]["stretch"]["mean"] <= 1.15, name
        results.append(by_name["balanced"])
    assert fmean(result["vs_optimum"] for result in results) <= 1.42
    assert fmean(result["pair_vs_spf"] for result in results) >= 1.08
