"""braid-lab itself: what it builds, what it reports, and what it leaves behind."""
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from harness import BUILD, ROOT, program, run, wait_for, wait_for_value

CAMPUS = ROOT / "docs/examples/campus.yaml"
DEMO = ROOT / "docs/examples/demo.yaml"
AWKWARD_NAMES = ["Zürich: #1", "$(reboot) `x`", "null", "a b", "a-b"]


def leftovers(name):
    return [*Path("/run/netns").glob(f"braid-{name}.*"), *Path("/run/braid-lab").glob(name)]


def is_running(pid):
    return Path(f"/proc/{pid}/ns/net").exists()


def expect_verdict(lab, expected):
    """A late duplicate of a frame can unsettle a converged router until it is acknowledged."""
    wait_for_value(lambda: lab.command("status").stdout.splitlines()[-1], expected, "the verdict")


def liveness(lab):
    return {neighbor["liveness"] for router in lab.routers
            for neighbor in lab.request(router.name, "show neighbors")["neighbors"]}


@pytest.fixture
def awkward(tmp_path):
    path = tmp_path / "awkward.yaml"
    ring = zip(AWKWARD_NAMES, AWKWARD_NAMES[1:] + AWKWARD_NAMES[:1])
    path.write_text(yaml.safe_dump({"links": [[a, b, "100M"] for a, b in ring]}))
    return path


def test_a_lab_comes_up_converged_and_leaves_nothing_behind(lab, awkward):
    lab.up(awkward)
    assert [router.name for router in lab.routers] == AWKWARD_NAMES
    assert lab.request("null", "show status")["name"] == "null"
    lab.command("exec", AWKWARD_NAMES[1], "--", "ping", "-c1", lab.routers[3].host_ipv6)
    assert lab.command("exec", "0", "--", "sh", "-c", "exit 7", check=False).returncode == 7
    assert "choose another with --name" in lab.command("up", awkward, check=False).stderr

    pids = [pid for router in lab.routers for pid in (router.dp_pid, router.cp_pid)]
    assert all(map(is_running, pids))
    lab.command("down")
    assert not any(map(is_running, pids))
    assert leftovers(lab.name) == []


@pytest.mark.parametrize("cut", ["down", "blackhole"])
def test_traffic_avoids_a_cut_link_and_returns_to_it(lab, cut):
    def first_hops():
        route = lab.request("west", "route get", address=lab["east"].host_ipv4)
        return {hop["interface"] for hop in route["via"]}

    lab.up(DEMO)
    lab.command("link", "west", "north", cut)
    lab.command("wait")
    assert first_hops() == {"to-mid", "to-south"}
    assert lab["west"].host.unreachable(lab.routers) == []
    lab.command("link", "north", "west", "up")
    lab.command("wait")
    assert first_hops() == {"to-north", "to-mid", "to-south"}


def test_wait_outlasts_the_adjacencies_that_a_quick_restart_of_braid_dp_costs(lab):
    lab.up(DEMO, "--set", "liveness.multiplier=15")
    assert liveness(lab) == {"alive"}
    lab.command("kill", "north", "dp")
    lab.command("start", "north")
    lab.command("wait")
    assert liveness(lab) == {"alive"}


def test_a_lab_without_probes_converges(lab):
    lab.up(DEMO, "--set", "liveness.interval=off")
    assert liveness(lab) == {"unknown"}


@pytest.mark.parametrize("algorithm, stranding, working, lacking", [
    ("lbra", "data", "both", "link state"),
    ("lbra", "control", "both", "traffic"),
    ("distance-vector", "control", "data", "traffic"),
])
def test_a_role_that_strands_a_router_is_named(lab, tmp_path, algorithm, stranding, working,
                                               lacking):
    (tmp_path / "line.yaml").write_text(yaml.safe_dump({"links": [
        {"from": "a", "to": "b", "bandwidth": "100M", "role": working},
        {"from": "b", "to": "c", "bandwidth": "100M", "role": stranding}]}))
    lab.up(tmp_path / "line.yaml", "--algorithm", algorithm)
    problem = (f"b and c cannot reach each other: their link has the role '{stranding}', "
               f"and no other path carries {lacking} between them")
    assert lab.status()["problem"] == problem
    expect_verdict(lab, f"Settled, but {problem}.")
    assert [lab.request(name, "show status")["routes"]["braid"] for name in "abc"] == [3, 3, 0]


def test_cuts_can_leave_a_router_with_a_data_link_only(lab, tmp_path):
    (tmp_path / "pair.yaml").write_text(yaml.safe_dump({
        "links": [{"from": "a", "to": "b", "bandwidth": "100M", "role": "data"}],
        "segments": [{"name": "lan", "routers": ["a", "b"], "bandwidth": "100M"}]}))
    lab.up(tmp_path / "pair.yaml")
    assert lab.status()["problem"] is None
    expect_verdict(lab, "Converged.")
    lab.command("link", "a", "to-lan", "down")
    assert "no other path carries link state" in lab.command("wait").stderr
    for name in "ab":
        lab.command("kill", name, "dp")
    assert lab.command("status").stdout.endswith("routers that are stopped: 2 of 2.\n")


def test_a_lab_that_cannot_start_says_why_and_is_removed(lab):
    failed = lab.command("up", DEMO, "--set", "routes-file=/nonexistent.routes", check=False)
    assert failed.returncode == 1
    assert "/nonexistent.routes" in failed.stderr
    assert leftovers(lab.name) == []


@pytest.mark.parametrize("words, status, cause", [
    (["up"], 2, "up takes FILE"),
    (["up", DEMO, "--algorithm", "rip"], 2, "got 'rip'"),
    (["link", "a", "b", "sideways"], 2, "expected up, down or blackhole"),
    (["--name", "../x", "down"], 2, "expected a lab name"),
    (["up", DEMO, "--set", "routing.speed=9"], 1, "unknown key"),
    (["up", "/nonexistent.gml"], 1, "No such file"),
    (["status"], 1, "is not up"),
])
def test_mistakes_are_named(lab, words, status, cause):
    failed = lab.command(*words, check=False)
    assert (failed.returncode, failed.stdout) == (status, "")
    assert cause in failed.stderr


def test_written_configs_hold_the_topology_and_overwrite_nothing(lab, tmp_path):
    lab.command("configs", CAMPUS, tmp_path, "--algorithm", "balanced")
    for config in tmp_path.glob("*.yaml"):
        run(program("braid-cp"), "--config", config, "--check")
    dorms = yaml.safe_load((tmp_path / "dorms.yaml").read_text())
    assert dorms["routing"] == {"algorithm": "balanced"}
    assert [(each["name"], each["bandwidth"]) for each in dorms["interfaces"][1:]] == [
        ("to-core2", "200M"), ("to-backup-lan", "1G")]
    assert "exists" in lab.command("configs", CAMPUS, tmp_path, check=False).stderr


def test_names_that_look_alike_get_a_config_each(lab, awkward, tmp_path):
    lab.command("configs", awkward, tmp_path / "out")
    names = [yaml.safe_load(path.read_text())["router"]["name"]
             for path in (tmp_path / "out").iterdir()]
    assert sorted(names) == sorted(AWKWARD_NAMES)


@pytest.mark.parametrize("name", ["Abilene", "Geant2012"])
def test_every_host_of_a_real_backbone_reaches_every_other(lab, corpus, name):
    lab.up(corpus / "zoo" / f"{name}.gml")
    for router in lab.routers:
        assert router.host.unreachable(lab.routers) == [], router.name


def start_demo():
    return subprocess.Popen([sys.executable, "-B", ROOT / "controlplane/tools/lab/demo.py",
                             "--build", BUILD], text=True, stdout=subprocess.PIPE)


def run_demo():
    """Returns the measured shares of the links under lbra."""
    with start_demo() as demo:
        output = demo.communicate()[0]
    assert demo.returncode == 0
    under_lbra = output[output.index("\nlbra:"):].splitlines()[3:10]
    shares = [[float(cell.rstrip("%")) for cell in row.split()[-2:]] for row in under_lbra]
    assert [computed for computed, _ in shares] == [44.4, 33.3, 22.2, 44.4, 37.8, 17.8, 4.4]
    assert all(measured > 0 for _, measured in shares[:-1]), output
    hashed, rebalanced = re.findall(r"Mbit/s, by (.*)", output)
    assert len(set(hashed.split(", "))) == 1 < len(set(rebalanced.split(", "))), output
    assert leftovers(f"demo-{demo.pid}") == []
    return [measured for _, measured in shares]


def test_the_demo_uses_every_link_and_recovers():
    # One run in 80 hashes none of its 96 flows onto the last link, and one in 10^8 onto another.
    assert any(run_demo()[-1] > 0 for _ in range(3))


def test_the_demo_cleans_up_on_ctrl_c():
    with start_demo() as demo:
        name = f"demo-{demo.pid}"
        wait_for(lambda: Path(f"/run/braid-lab/{name}/r4/cp.log").exists(), "the lab to start")
        demo.send_signal(signal.SIGINT)
        demo.communicate()
    assert demo.returncode == 1
    assert leftovers(name) == []
