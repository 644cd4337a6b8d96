"""braid-sim plan and generate as a user runs them, and the plan's page in a real browser."""
import html
import json
import os
import re
import shutil
from pathlib import Path

import pytest

from harness.process import program, run

HOSTILE = [
    "</script><script>document.body.dataset.hacked = 1</script>",
    "<img src=x onerror=\"document.body.dataset.hacked = 1\">",
    "<!--<script> & \"quotes\" \\ ${1} 東京",
    "plain",
]

# Runs after the page's own script: uses the controls, and leaves what it saw in the document.
PROBE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const details = () => all('#details tr').map(row => row.innerText.replace(/\\s+/g, ' '));
const colors = () => all('#map .load').map(line => line.style.stroke);
const choose = name => all('#algorithms button').find(b => b.textContent === name).click();
const seen = {title: all('h1')[0].textContent, first: all('[aria-pressed=true]')[0].textContent};
seen.routers = all('#map circle title').map(title => title.textContent);
seen.curves = all('#charts polyline').map(line => line.getAttribute('points'));
choose('spf');
seen.spf = {colors: colors(), details: details()};
choose('mara');
seen.mara = {colors: colors(), details: details()};
document.getElementById('failure').click();
seen.failure = {failed: all('#map .failed').length, details: details()};
const box = all('#map circle').at(-1).getBoundingClientRect();
document.getElementById('map').dispatchEvent(new MouseEvent(
  'click', {clientX: box.x + box.width / 2, clientY: box.y + box.height / 2}));
seen.splits = {arrows: all('#map .split').length, details: details()};
seen.intruded = 'hacked' in document.body.dataset || all('img').length > 0;
document.body.dataset.seen = JSON.stringify(seen);
</script>"""

# What the page shows at first of the answers to a what-if.
ANSWERS_PROBE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const texts = selector => all(selector).map(node => node.innerText.replace(/\\s+/g, ' '));
const above = id => document.getElementById(id).getBoundingClientRect().top;
const seen = {assumed: texts('#assumed li'), whatIf: texts('#what-if li')};
seen.notes = texts('#notes li');
seen.tops = ['assumed', 'what-if', 'facts', 'recommendation'].map(above);
seen.rows = texts('#comparison tbody tr');
seen.gains = texts('#gains:not([hidden]) tbody tr');
seen.cases = texts('#cases tbody tr');
seen.overloads = all('#map .overload title').map(title => title.textContent);
seen.figures = all('#map .excess').map(label => label.textContent);
seen.busy = all('#map text.busy').map(label => label.textContent);
seen.crosses = all('#map .cross').length;
seen.spills = document.documentElement.scrollWidth > document.documentElement.clientWidth;
Object.assign(all('#case-filter')[0], {value: 'PLAIN'}).dispatchEvent(new Event('input'));
seen.filtered = texts('#cases tbody tr');
seen.intruded = 'hacked' in document.body.dataset || all('img').length > 0;
document.body.dataset.seen = JSON.stringify(seen);
</script>"""


def sim(*arguments, **options):
    return run(program("braid-sim"), *arguments, **options)


def browse(page, probe=PROBE, width=1300):
    browser = shutil.which("chromium") or pytest.skip("chromium is not installed")
    page.write_text(page.read_text() + probe)
    shown = run(
        browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
        "--disable-background-networking", "--disable-component-update", "--disable-sync",
        *(["--no-sandbox"] if os.geteuid() == 0 else []), f"--window-size={width},900",
        f"--user-data-dir={page.parent / 'profile'}", "--dump-dom", page.as_uri())
    return json.loads(html.unescape(re.search(r'<body data-seen="([^"]*)"', shown.stdout)[1]))


@pytest.fixture
def diamond(tmp_path):
    """Arguments for 2G from the first router to the last, over paths of 3G and of 1G."""
    links = [(0, 1, "3G"), (1, 3, "3G"), (0, 2, "1G"), (2, 3, "4G")]
    (tmp_path / "net.json").write_text(json.dumps({
        "graph": {"name": HOSTILE[0]},
        "nodes": [{"id": i, "name": name} for i, name in enumerate(HOSTILE)],
        "links": [{"source": a, "target": b, "capacity": speed} for a, b, speed in links],
    }))
    (tmp_path / "demands.csv").write_text("from,to,demand\n0,3,2G\n")
    return tmp_path / "net.json", "--demands", tmp_path / "demands.csv"


def test_text_and_json_agree(diamond):
    text = sim("plan", *diamond).stdout
    plan = json.loads(sim("plan", *diamond, "--json").stdout)
    results = {result["name"]: result for result in plan["algorithms"]}

    assert plan["routers"] == HOSTILE
    assert plan["optimum"]["max_utilization"] == pytest.approx(0.5, rel=1e-4)
    assert results["spf"]["loads"] == [[2e9, 0], [2e9, 0], [0, 0], [0, 0]]
    assert results["mara"]["vs_optimum"] == pytest.approx(1, rel=1e-4)
    assert re.search(r"^spf .* 66\.7% +1\.33x +1\.00x +200\.0%$", text, re.M)
    assert f"Recommendation\n  - Use {plan['recommended']}." in text


def test_page_of_a_small_network_with_hostile_names(diamond, tmp_path):
    page = tmp_path / "plan.html"
    plan = json.loads(sim("plan", *diamond, "--json", "--html", page).stdout)
    seen = browse(page)

    assert not seen["intruded"]
    assert (seen["title"], seen["routers"]) == (HOSTILE[0], HOSTILE)
    assert seen["first"] == plan["recommended"]
    assert seen["spf"]["colors"].count("var(--idle)") == 6
    assert seen["mara"]["colors"].count("var(--idle)") == 4
    assert seen["spf"]["details"][0].endswith("2 Gbit/s of 3 Gbit/s 66.7%")
    assert seen["failure"]["failed"] == 2 and seen["failure"]["details"][0].endswith("200.0%")
    assert seen["splits"]["arrows"] == 4
    assert seen["splits"]["details"][0] == f"{HOSTILE[0]} {HOSTILE[1]} 75.0% {HOSTILE[2]} 25.0%"


def test_named_failures_and_scale_in_text_and_json(diamond):
    diamond[2].write_text("from,to,demand\n0,3,2G\n1,3,1G\n")
    asked = "plan", *diamond, "--fail", HOSTILE[1], "--scale", 0.75, "--algorithm", "spf"
    text, plan = sim(*asked).stdout, json.loads(sim(*asked, "--json").stdout)
    spf, worst = plan["algorithms"][0], plan["worst_cases"][0]

    assert plan["failed"] == [{"kind": "router", "name": HOSTILE[1], "links": [0, 1]}]
    assert plan["cut_off"] == {"total": 75e7, "count": 1,
                               "largest": [{"from": HOSTILE[1], "to": "plain", "rate": 75e7}]}
    assert (spf["intact_utilization"], spf["max_utilization"]) == (0.75, 1.5)
    assert spf["latency"]["mean_ms"] == 2 and spf["worst_failure"]["at_least"] is False
    assert (worst["link"], worst["worst_utilization"], worst["demands"]["total"]) == (2, 1.5, 15e8)
    assert (plan["upgrade"]["link"], plan["upgrade"]["max_utilization"]) == (2, 0.75)
    assert text.index("by 0.75") < text.index("750 Mbit/s is cut off") < text.index("\nTraffic ")
    assert "at least" not in text


def test_a_sampled_worst_case_says_at_least(diamond):
    text = sim("plan", *diamond, "--failures", 1).stdout
    plan = json.loads(sim("plan", *diamond, "--failures", 1, "--json").stdout)

    assert re.search(r"worst failure\n.*at least\nspf .* 200\.0%\n", text)
    assert ": at least 200.0% if link" in text
    assert all(result["worst_failure"]["at_least"] for result in plan["algorithms"])
    assert all(case["at_least"] for case in plan["worst_cases"])


def test_what_the_readers_assumed_stands_above_the_result(tmp_path):
    network = tmp_path / "net.yaml"
    network.write_text("links: [[a, b, 4G], [b, c]]\ndemands: [[a, c, 500M]]\n")
    above, below = sim("plan", network).stdout.split("\nTraffic ")
    made_up = json.loads(sim("plan", network, "--ignore-demands", "--json").stdout)

    assert "1 of 2 links have no capacity" in " ".join(above.split())
    assert below.lstrip().startswith("500 Mbit/s, from the demands")
    assert made_up["traffic"]["matrices"] == 26


def test_page_marks_overloads_and_failures_on_a_narrow_screen(diamond, tmp_path):
    page = tmp_path / "plan.html"
    sim("plan", *diamond, "--fail", f"{HOSTILE[1]}--plain", "--failures", 1, "--html", page)
    seen = browse(page, ANSWERS_PROBE, width=500)

    assert not seen["intruded"] and not seen["spills"]
    assert seen["tops"] == sorted(set(seen["tops"]))
    assert any("at least" in sentence for sentence in seen["assumed"])
    assert not set(seen["assumed"]) & set(seen["notes"])
    assert f"without link {HOSTILE[1]}--plain" in seen["whatIf"][0]
    assert seen["overloads"] == [f"{HOSTILE[0]} → {HOSTILE[2]}: overloaded, 200.0%"]
    assert (seen["figures"], seen["crosses"], len(seen["busy"])) == (["200%"], 1, 2)
    assert all("▲ 200.0%" in row and "at least" in row for row in seen["rows"])
    assert seen["cases"][0] == (f"{HOSTILE[0]} → {HOSTILE[2]} ▲ 200.0% ▲ at least 200.0% "
                                f"none found {HOSTILE[0]} → plain: 2 Gbit/s")
    assert (len(seen["cases"]), len(seen["filtered"]), seen["gains"]) == (3, 1, [])


def test_page_gives_ranges_for_made_up_traffic(tmp_path):
    network, page = tmp_path / "net.yaml", tmp_path / "plan.html"
    network.write_text("links: [[a, b, 3G], [a, b, 1G]]\n")
    sim("plan", network, "--html", page)
    seen = browse(page, ANSWERS_PROBE)

    assert seen["gains"][0].endswith(" +33% +0%" + 6 * " +33%")
    assert "made up" in seen["assumed"][0] and seen["overloads"] == []


def test_page_of_a_large_generated_network(tmp_path):
    network, page = tmp_path / "net.yaml", tmp_path / "plan.html"
    network.write_text(sim("generate", "waxman", "--routers", 200, "--links-per-router", 1,
                           "--bandwidth", "1G..10G").stdout)
    sim("plan", network, "--failures", 1, "--html", page)
    seen = browse(page)

    assert len(seen["routers"]) == 200 and len(seen["spf"]["colors"]) == 400
    assert seen["splits"]["arrows"] == 200 and len(seen["splits"]["details"]) == 199
    assert len(seen["curves"]) == 4 * 6 and "NaN" not in "".join(seen["curves"])


def test_spf_stands_for_distance_vector():
    campus = Path(__file__).parents[2] / "docs/examples/campus.yaml"
    spf, vector = (json.loads(sim("routes", campus, "--algorithm", name, "--json").stdout)
                   for name in ("spf", "distance-vector"))
    assert spf["routes"] == vector["routes"] != []


def test_seed_decides_the_generated_network():
    first, again, other = (sim("generate", "barabasi-albert", "--seed", seed, "--json").stdout
                           for seed in (1, 1, 2))
    assert first == again != other
    assert len(json.loads(first)["links"]) == 37


def test_mistakes_exit_with_a_cause_and_spoil_nothing(diamond, tmp_path):
    before = diamond[0].read_text()
    for arguments, status, cause in [
        (["plan"], 2, "one topology file"),
        (["plan", *diamond, "--html", diamond[0]], 2, "would overwrite the input"),
        (["plan", *diamond, "--html", tmp_path / "no" / "page"], 1, "No such file"),
        (["plan", tmp_path / "missing.gml"], 1, "missing.gml: No such file"),
        (["plan", *diamond, "--fail", "plane"], 1, "did you mean 'plain'?"),
        (["plan", *diamond, "--scale", "0"], 2, "--scale: expected"),
        (["plan", *diamond, "--algorithm", "ospf"], 2, "expected spf"),
        (["plan", *diamond, "--ignore-demands"], 2, "not both"),
        (["generate", "torus"], 2, "expected barabasi-albert"),
        (["generate", "waxman", "--bandwidth", "2G..1G"], 2, "from low to high"),
    ]:
        done = sim(*arguments, check=False)
        assert done.returncode == status and cause in done.stderr, done
    assert diamond[0].read_text() == before
