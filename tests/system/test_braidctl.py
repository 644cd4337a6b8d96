"""Every braidctl command, against three real routers."""
import collections
import json
import signal
import socket
import subprocess

import pytest
from scapy.layers.inet import ICMP
from scapy.utils import rdpcap

from harness import (BUILD, ROOT, ControlError, Network, program, run, triangle, wait_for,
                     wait_for_value)
from harness.process import PATIENCE
from harness.stream import Stream
from harness.triangle import LEFT, RIGHT, shares

SPLIT = {"to-r3": 25, "to-r2": 75}


@pytest.fixture(scope="module")
def routers():
    with Network() as network:
        net = triangle.build(network, routing={"damping": False})
        net.r1.configure(metrics={"listen": 9469})
        net.r2.config["router"]["name"] = 'r2 "é"'
        network.start()
        triangle.converge(net)
        yield net
        print(network.logs())


@pytest.fixture
def net(routers):
    triangle.converge(routers)
    assert shares(routers.r1, RIGHT) == SPLIT
    return routers


def result(router, *words):
    return json.loads(router.ctl("--json", *words).stdout)


def start(router, *words):
    """Starts a command that streams, and waits until it says that it listens."""
    process = router.namespace.spawn(program("braidctl"), "--socket", router.socket, *words,
                                     stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert "Ctrl-C" in process.stderr.readline()
    return process


def has_route(router, address):
    try:
        return router.request("route get", address=address)
    except ControlError:
        return None


@pytest.mark.parametrize("view, row", [
    ("status", "state settled"),
    ("interfaces", "to-r3 up both 1G"),
    ("neighbors", "to-r3 r3 10.255.0.3 up"),
    ("arp", f"lan {LEFT}"),
    ("topology", "{from: r1, to: r3, bandwidth: 1G"),
    ("routes", "10.3.0.0/24 braid active r3"),
    ("tree", "r3 r3 to-r3"),
    ("counters", "lan rx_packets"),
    ("shares", "r3 on to-r3 yes 25.0%"),
])
def test_show_has_a_table_and_json(routers, view, row):
    wait_for(lambda: row in " ".join(routers.r1.ctl("show", view).stdout.split()), row)
    assert result(routers.r1, "show", view)


@pytest.mark.parametrize("words, status, cause", [
    ("", 2, "expected a command"),
    ("show", 2, "expected status"),
    ("show status now", 2, "unexpected word 'now'"),
    ("route add 10.9.0.0/16", 2, "via ADDRESS"),
    ("link lan set mtu 9000", 2, "expected bandwidth"),
    ("link wan down", 1, "no interface is named 'wan'"),
    ("route get 10.99.0.1", 1, "no route to 10.99.0.1"),
    ("capture lan not a filter", 1, "syntax error"),
    ("--socket /nonexistent show status", 1, "is braid-cp running?"),
])
def test_mistakes_go_to_stderr(routers, words, status, cause):
    done = routers.r1.ctl(*words.split(), check=False)
    assert (done.returncode, done.stdout) == (status, "") and cause in done.stderr


def test_converged_routers_show_one_digest(net):
    assert len({result(router, "show", "status")["digest"] for router in net.network.routers}) == 1
    assert "equals" in net.r1.ctl("check", "fib").stdout


@pytest.mark.parametrize("form", [["--json"], []])
def test_the_planner_reads_the_exported_topology(net, tmp_path, form):
    export = tmp_path / "network"
    export.write_text(net.r1.ctl("show", "topology", *form).stdout)
    run(program("braid-sim"), "plan", export)
    planned = json.loads(
        run(program("braid-sim"), "routes", export, "--algorithm", "lbra", "--json").stdout)
    assert planned["routers"] == ["r1", 'r2 "é"', "r3"]
    via = next(each["via"] for each in planned["routes"] if (each["from"], each["to"]) == (0, 2))
    assert {hop["router"]: round(100 * hop["weight"]) for hop in via} == {2: 25, 1: 75}


def test_an_export_with_segments_roles_and_parallel_links_routes_like_its_source(lab, tmp_path):
    source, export = ROOT / "docs/examples/campus.yaml", tmp_path / "export.json"
    export.write_text(json.dumps(lab.up(source).request("labs", "show topology")))
    for algorithm in ("lbra", "spf"):
        original, exported = (
            run(program("braid-sim"), "routes", file, "--algorithm", algorithm, "--json").stdout
            for file in (source, export))
        assert json.loads(exported)["routes"] == json.loads(original)["routes"]


def test_the_topology_is_a_table_on_a_terminal(net):
    command = f"{program('braidctl')} --socket {net.r1.socket} show topology"
    shown = run("script", "-qec", command, "/dev/null", stdin=subprocess.DEVNULL).stdout
    assert "r1 r3 both 1G" in " ".join(shown.split())


def test_names_stay_text_in_dot(net):
    dot = net.r1.ctl("show", "topology", "--dot").stdout
    assert r'label="r2 \"é\""' in dot and dot.count(" -- ") == 3


def test_route_get_names_the_link_that_a_flow_really_takes(net):
    ports = range(4000, 4040)
    capture = start(net.r1, "--json", "capture", "any", "udp dst port 9", "-c", 2 * len(ports))
    for port in ports:
        with net.left.entered(), socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.bind((LEFT, port))
            sender.sendto(b"x" * (100 + port - ports[0]), (RIGHT, 9))
    packets = [json.loads(line) for line in capture.communicate(timeout=PATIENCE)[0].splitlines()]
    taken = [packet["interface"] for packet in sorted(packets, key=lambda each: each["length"])
             if packet["outgoing"]]
    assert set(taken) == set(SPLIT)
    assert taken == [result(net.r1, "route", "get", RIGHT, "from", LEFT, "proto", "udp",
                            "sport", port, "dport", 9)["flow"]["interface"] for port in ports]


def test_a_static_route_takes_effect_across_the_network(net):
    net.right.ip("address add 192.0.2.1/32 dev lo")
    net.r3.ctl("route", "add", "198.51.100.0/24", "via", RIGHT, "local")
    net.r3.ctl("route", "add", "192.0.2.0/24", "via", RIGHT)
    net.left.wait_to_reach("192.0.2.1")
    assert not has_route(net.r1, "198.51.100.1")
    net.r3.ctl("route", "del", "192.0.2.0/24")
    wait_for(lambda: not has_route(net.r1, "192.0.2.1"), "the withdrawal")


def test_the_last_of_many_quick_changes_wins(net):
    for i in range(50):
        net.r3.request("route add", prefix=f"100.64.{i}.0/24", blackhole=True)
        if i != 49:
            net.r3.request("route del", prefix=f"100.64.{i}.0/24")

    def learned():
        routes = result(net.r1, "show", "routes", "braid")["routes"]
        return [route["prefix"] for route in routes if route["prefix"].startswith("100.64.")]
    wait_for(lambda: learned() == ["100.64.49.0/24"], "only the last route")


def test_new_weights_of_a_static_route_move_only_the_flows_that_must(net):
    def gateways(*weights):
        via = [{"address": f"10.1.0.{10 + i}", "weight": w} for i, w in enumerate(weights)]
        net.r1.request("route add", prefix="203.0.113.0/24", via=via, local=True, wait=True)
        return [net.r1.request("route get", address="203.0.113.1", source_port=port,
                               **{"from": LEFT})["flow"]["gateway"] for port in range(150)]
    net.left.ip(*(f"address add 10.1.0.{host}/24 dev eth0" for host in (10, 11, 12)))
    moves = collections.Counter(zip(gateways(1, 1, 1), gateways(2, 1, 1)))
    assert {to for origin, to in moves if origin != to} == {"10.1.0.10"}


def test_link_set_changes_the_split_at_another_router(net):
    net.r2.ctl("link", "to-r3", "set", "bandwidth", "2G", "cost", "7", "broadcast-cost", "9")
    wait_for_value(lambda: shares(net.r1, RIGHT), {"to-r3": 33, "to-r2": 67}, "the split")
    link = next(link for link in result(net.r1, "show", "topology")["links"]
                if link["source"] == net.r2.id)
    assert (link["cost"], link["reverse_cost"], link["broadcast_cost"]) == (7, "auto", 9)
    net.r2.ctl("link", "to-r3", "set", "bandwidth", "3G", "cost", "auto", "broadcast-cost", "1")


def test_drain_loses_nothing(net):
    with Stream(net.left, net.right, RIGHT) as stream:
        stream.wait_for_more()
        net.r1.ctl("link", "to-r3", "drain")
        wait_for(lambda: shares(net.r1, RIGHT) == shares(net.r3, LEFT) == {"to-r2": 100})
        stream.wait_for_more()
        net.r1.ctl("link", "to-r3", "up")
        wait_for(lambda: shares(net.r1, RIGHT) == SPLIT)


def test_link_down_is_watched_logged_and_routed_around(net):
    watch = start(net.r3, "watch")
    net.r1.ctl("link", "to-r3", "down")
    fall = next(line for line in watch.stdout if "neighbor-down" in line)
    reason = fall.partition("r1 on to-r1: ")[2].strip()
    assert reason and f"neighbour r1 on to-r1 is down: {reason}" in net.r3.log("cp")
    watch.send_signal(signal.SIGINT)
    assert watch.wait(PATIENCE) == 0
    wait_for(lambda: shares(net.r1, RIGHT) == {"to-r2": 100})
    net.left.wait_to_reach(RIGHT)
    net.r1.ctl("link", "to-r3", "up")


def test_capture_writes_what_its_filter_matches_for_tcpdump(net, tmp_path):
    pcap = tmp_path / "echo.pcap"
    capture = start(net.r1, "capture", "lan", "icmp", "and", "host", RIGHT, "-c", 2, "-w", pcap)
    assert "another capture" in net.r1.ctl("capture", "any", check=False).stderr
    net.left.wait_to_reach("2001:db8:3::2")
    net.left.wait_to_reach(RIGHT)
    assert capture.wait(PATIENCE) == 0
    assert [packet[ICMP].type for packet in rdpcap(str(pcap))] == [8, 0]
    assert f"{LEFT} > {RIGHT}: ICMP echo request" in run(
        "tcpdump", "-n", "-r", "-", stdin=pcap.open()).stdout


def test_top_sets_measured_against_intended_shares(net):
    with Stream(net.left, net.right, RIGHT, flows=1):
        screen = wait_for(lambda: (rates := result(net.r1, "top", "-c", 1, "-i", "200ms"))["groups"]
                          and rates)
        wait_for(lambda: "INTENDED" in net.r1.ctl("top", "-c", 1, "-i", "50ms").stdout)
    via = [hop for hop in screen["groups"][0]["via"] if not hop["alternate"]]
    assert sorted(round(100 * hop["share"]) for hop in via) == [25, 75]
    assert sorted(hop["measured_share"] for hop in via) == [0, 1]
    assert screen["interfaces"][0]["rx_pps"] > 0


def scrape(router):
    with router.namespace.entered(), socket.create_connection(("127.0.0.1", 9469)) as http:
        http.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        return http.makefile().read().partition("\n\n")[2]


def test_metrics_pass_promtool(net):
    page = scrape(net.r1)
    run("promtool", "check", "metrics", input=page)
    assert r'braid_neighbor_up{interface="to-r2",id="10.255.0.2",name="r2 \"é\""} 1' in page
    assert 'braid_interface_rx_packets_total{interface="lan"}' in page


def test_metrics_are_off_by_default_and_on_loopback_unless_told(net):
    def listening(router):
        return [line.split()[3] for line in router.namespace.run("ss", "-Hlnt").stdout.splitlines()]
    assert (listening(net.r1), listening(net.r3)) == (["127.0.0.1:9469"], [])


@pytest.mark.parametrize("typed, offered", [("sh", "show"), ("link to-", "to-r3 to-r2"),
                                            ("link lan d", "down drain")])
def test_bash_completion(routers, typed, offered):
    script = ('source "$0"; COMP_WORDS=(braidctl "$@"); COMP_CWORD=$#; _braidctl; '
              'echo "${COMPREPLY[@]}"')
    wait_for(lambda: offered == run(
        "bash", "-c", script, ROOT / "controlplane/ctl/braidctl.bash",
        "--socket", routers.r1.socket, *typed.split(),
        env={"PATH": f"{BUILD}:/usr/bin:/bin"}).stdout.strip(), offered)
