"""braid-sim's routes, run, stress and reproduce, as a user calls them."""
import json
from xml.etree import ElementTree

import pytest

from harness import program, run

ALGORITHMS = ["lbra", "balanced", "mara", "spf", "hop-limited", "distance-vector"]
DISTRIBUTIONS = ["tree", "flood", "scale-free", "flood-full", "gossip", "fuzzy"]
EVENTS = ["start", "attribute-change", "link-down", "link-up", "router-down", "router-up"]

# Two ways from a to d, of which one has parallel links, and a router on its own.
DIAMOND = """
defaults: {bandwidth: 1G}
routers: [a, b, c, Zürich "d", alone]
links: [[a, b], [a, b], [a, c], [b, Zürich "d"], [c, Zürich "d"]]
"""


def sim(*words, **options):
    return run(program("braid-sim"), *words, **options)


def result_of(*words):
    return json.loads(sim(*words, "--json").stdout)


def figures_of(experiment):
    return {figure["what"]: figure["ours"] for figure in experiment["figures"]}


@pytest.fixture
def diamond(tmp_path):
    (tmp_path / "diamond.yaml").write_text(DIAMOND)
    return tmp_path / "diamond.yaml"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_routes_join_every_connected_pair(diamond, algorithm):
    result = result_of("routes", diamond, "--algorithm", algorithm)
    routes = {(route["from"], route["to"]): {via["router"]: via["weight"] for via in route["via"]}
              for route in result["routes"]}
    assert result["routers"] == ["a", "b", "c", 'Zürich "d"', "alone"]
    assert set(routes) == {(a, b) for a in range(4) for b in range(4) if a != b}
    assert all(sum(shares.values()) == pytest.approx(1) for shares in routes.values())
    assert len(result["no_route"]) == 8
    if algorithm in ("spf", "distance-vector"):
        assert routes[0, 3] == pytest.approx({1: 2 / 3, 2: 1 / 3})


def test_json_may_come_before_the_command(diamond):
    assert json.loads(sim("--json", "routes", diamond).stdout) == result_of("routes", diamond)


def test_a_router_may_go_by_its_number(diamond):
    assert sim("routes", diamond, "--from=0", "--to=2").stdout.startswith("a -> c: via c")


def test_routes_say_why_there_is_none(diamond):
    listing = sim("routes", diamond, "--algorithm=hop-limited", "--hop-limit=1", "--from=A").stdout
    assert listing.splitlines() == [
        "a -> b: via b 100.0%", "a -> c: via c 100.0%", 'a -> Zürich "d": beyond the hop limit',
        "a -> alone: unreachable"]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_every_event_converges_over_lossy_links(diamond, distribution):
    for event in EVENTS:
        result = result_of("run", diamond, "--distribution", distribution, "--event", event,
                           "--loss", 0.1, "--jitter", "5ms")
        assert result["converged"] is True
        assert result["bytes"] > result["updates"] > 0 and result["time_ms"] > 0


def test_a_change_under_tree_costs_one_update_a_router(diamond):
    result = result_of("run", diamond, "--event", "attribute-change")
    assert (result["events"], result["updates"], result["time_ms"]) == (5, 3, 2)
    assert sum(link["frames"] for link in result["links"]) == pytest.approx(3)


def test_the_same_seed_gives_the_same_run(diamond):
    runs = [result_of("run", diamond, "--algorithm=lbra", "--event=router-up", "--loss=0.2",
                      "--seed", seed) for seed in (7, 7, 8)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_script_reads_as_editors_save_it(diamond, tmp_path, encoding):
    script = tmp_path / "events.txt"
    script.write_text("# twice\n0 Bandwidth 'Zürich \"d\"' b 2G\n\n1s COST a b/2 9\n", encoding,
                      newline="\r\n")
    result = result_of("run", diamond, "--script", script)
    assert (result["updates"], result["time_ms"]) == (6, 1002)


def test_a_run_that_does_not_converge_fails(diamond):
    done = sim("run", diamond, "--loss=1", "--json", check=False)
    assert done.returncode == 1 and "did not converge" in done.stderr
    assert json.loads(done.stdout)["converged"] is False


@pytest.mark.parametrize("words, status, complaint", [
    ([], 2, "a command is needed"),
    (["run"], 2, "one topology file"),
    (["run", "--fast"], 2, "braid-sim: unrecognized option"),
    (["run", "FILE", "--event=fire"], 2, "link-down"),
    (["run", "FILE", "--loss=10"], 2, "--loss"),
    (["run", "FILE", "--probability=0"], 2, "--probability"),
    (["routes", "FILE", "--algorithm=ospf"], 2, "distance-vector"),
    (["routes", "FILE", "--to=nowhere"], 1, "no router is called 'nowhere'"),
    (["routes", "missing.yaml"], 1, "missing.yaml"),
    (["reproduce", "alchemy"], 2, "alchemy"),
])
def test_mistakes_are_named(diamond, words, status, complaint):
    done = sim(*(diamond if word == "FILE" else word for word in words), check=False)
    assert (done.returncode, done.stdout) == (status, "")
    assert complaint in done.stderr


@pytest.mark.parametrize("first_seed", range(1, 400, 50))
def test_random_histories(first_seed):
    """A failure names the --seed that replays it."""
    result = result_of("stress", "--count", 50, "--seed", first_seed)
    assert result == {"histories": 50, "failures": []}


def test_reproduce_finds_the_papers_effects_and_plots_them(tmp_path):
    experiments = {experiment["name"]: experiment for experiment in
                   result_of("reproduce", "--quick", "--plots", tmp_path / "new")["experiments"]}
    assert figures_of(experiments["tree"])["full mesh, start: TBRPF's saving over flood"] > 90
    assert figures_of(experiments["scale-free"])["leaf: updates saved over flood"] > 50
    work = figures_of(experiments["distance-vector"])
    assert work["loss, virtual node, itself: power of n"] < 1.3
    assert work["loss, no virtual node, itself: power of n"] > 1.7
    for name, experiment in experiments.items():
        for plot in experiment["plots"]:
            svg = ElementTree.parse(tmp_path / "new" / f"{name}-{plot['name']}.svg").getroot()
            assert set(plot["series"]) <= set(svg.itertext())


def test_loop_avoidance_removes_nine_loops_in_ten(corpus):
    def loops(*options):
        return sum(result_of("run", corpus / "repetita" / f"{name}.graph", "--event", event,
                             "--algorithm=lbra", "--compute-time=10ms", *options)["loops"]
                   for name in ("Abilene", "Sprint") for event in ("link-down", "link-up"))

    assert loops() < 0.1 * loops("--no-loop-avoidance")
