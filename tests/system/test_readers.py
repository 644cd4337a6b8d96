"""The readers, on what real programs print, and the lab on what they read."""
import json
import subprocess

import yaml

from harness import ospf
from harness.process import ROOT, program, run, wait_for_value

SEEDS = ROOT / "tests/fuzz/seeds/topology"


def ospf_costs(dump):
    """Each link of a dump as {router: cost}, in a fixed order; None if it is refused."""
    done = run(program("braid-sim"), "convert", "/dev/stdin", input=dump, check=False)
    if done.returncode != 0:
        return None
    network = yaml.safe_load(done.stdout)
    links = [dict(zip((link["from"], link["to"]),
                      link["cost"] if isinstance(link["cost"], list) else 2 * [link["cost"]]))
             for link in network.get("links", [])]
    links += [{end["router"]: end["cost"] for end in segment["routers"]}
              for segment in network.get("segments", [])]
    return sorted(sorted(link.items()) for link in links)


def wired(areas):
    return sorted(sorted((ospf.router_id(name), cost) for name, cost in ends.items())
                  for _, area, ends in ospf.LINKS if area in areas)


def test_an_ospf_network_is_read_from_frr_and_runs_in_the_lab(network, lab, tmp_path):
    vtysh = ospf.start_ospf(network, stderr=subprocess.DEVNULL)

    def dump(*names):
        return "".join(vtysh[name](f"show ip ospf database {kind} json").stdout
                       for name in names for kind in ("router", "network"))

    file = tmp_path / "ospf.json"

    def costs_from(*names):
        file.write_text(dump(*names))
        return ospf_costs(file.read_text())

    wait_for_value(lambda: costs_from("r1"), wired({0}), "area 0")
    assert "areas that are missing here" in run(program("braid-sim"), "convert", file).stderr
    wait_for_value(lambda: costs_from("r4"), wired({0, 1}), "the border router's areas")
    wait_for_value(lambda: costs_from("r1", "r5"), wired({0, 1}), "two routers' dumps")
    for namespace in network.namespaces:
        namespace.stop_processes()

    lab.up(file, "--algorithm", "spf", "--reference-bandwidth", "1G")
    assert lab["10.255.0.1"].host.unreachable(lab.routers) == []
    assert lab.status()["links"][0]["ends"][0]["bandwidth"] == 100_000_000


def test_the_lab_runs_a_containerlab_file_with_its_bridge(lab):
    lab.up(SEEDS / "net.clab.yml", "--default-bandwidth", "20M")
    link, segment = lab.status()["links"]
    assert segment["segment"] == "br" and segment["ends"][0]["bandwidth"] == 20_000_000
    assert link["ends"][0]["bandwidth"] == 1_000_000_000
    lab.command("link", "p", "e2", "down")
    lab.command("wait")
    assert [end["state"] for end in lab.status()["links"][0]["ends"]] == ["down", "down"]
    assert lab["p"].host.unreachable(lab.routers) == []


def test_the_lab_makes_valid_configs_of_every_format(tmp_path):
    for seed in SEEDS.iterdir():
        run(program("braid-lab"), "configs", seed, tmp_path / seed.name)
        routes = json.loads(run(program("braid-sim"), "routes", seed, "--json").stdout)
        assert len(list((tmp_path / seed.name).iterdir())) == len(routes["routers"])


def static_routes(router):
    return {route["prefix"]: [hop["weight"] for hop in route.get("via", [])]
            for route in router.request("show routes", source="static")["routes"]}


def test_a_routes_file_may_be_all_that_ip_route_prints(network):
    linux, router = network.namespace("linux"), network.router("r1")
    host = network.namespace("host")
    network.attach_host(host, router, "wan", ["10.0.2.2/24", "2001:db8::2/64"],
                        ["10.0.2.1/24", "2001:db8::1/64"])
    linux.ip("link add wan type veth peer name other", "link set wan up", "link set other up",
             "address add 10.0.2.1/24 dev wan", "address add 2001:db8::1/64 dev wan",
             "route add default via 10.0.2.2 proto dhcp src 10.0.2.1 metric 100",
             "route add 192.0.2.0/24 nexthop via 10.0.2.2 weight 3 "
             "nexthop via 10.9.9.9 dev wan weight 2 onlink",
             "route add 198.51.100.0/24 via inet6 fe80::2 dev wan mtu lock 1400 initcwnd 10",
             "route add 169.254.0.0/16 dev wan metric 1000", "route add blackhole 20.0.0.0/8",
             "route add 21.0.0.0/8 via 10.0.2.2 table 7", "route add throw 22.0.0.0/8 table 7",
             "route add ::/0 via fe80::2 dev wan proto ra expires 1800 pref high",
             "route add 2001:db8:5::/48 nexthop via 2001:db8::2 nexthop via 2001:db8::3 weight 4",
             "route add unreachable 2001:db8:6::/48")
    routes = network.folder / "all.routes"
    router.config["routes-file"] = str(routes)
    routes.write_text("")
    network.start()
    for style in ([], ["-details"], ["-oneline"]):
        routes.write_text(linux.run("ip", *style, "route", "show", "table", "all").stdout)
        router.request("reload")
        wait_for_value(lambda: static_routes(router), {
            "0.0.0.0/0": [1], "192.0.2.0/24": [3, 2], "198.51.100.0/24": [1], "20.0.0.0/8": [],
            "::/0": [1], "2001:db8:5::/48": [1, 4], "2001:db8:6::/48": []}, "the routes")
        routes.write_text("")
        router.request("reload")
        wait_for_value(lambda: static_routes(router), {}, "the routes to go")
    assert "other than main are left out (2," in router.log("cp")
    assert "'mtu' is ignored" in router.log("cp")
