"""`reload --check`, `--confirm`, and the keys beside the interfaces that a reload can change."""
import json
import socket
import threading

import pytest

from harness import ControlError, wait_for, wait_for_value
from harness.lone import lone_router

ROUTES = "10.7.0.0/16 via 10.1.0.2\n10.8.0.0/16 via 10.1.0.3 metric 5\n"


@pytest.fixture
def router(network):
    router = lone_router(network, routes_file="static.routes", dataplane={"host-stack": True})
    write_routes(router, ROUTES)
    network.start()
    return router


def write_routes(router, text):
    (router.folder / "static.routes").write_text(text)


def routes(router, source):
    router.wait_settled()
    return {route["prefix"]: [hop["gateway"] for hop in route["via"]]
            for route in router.request("show routes", source=source)["routes"]}


def lan(router):
    return router.request("show interfaces")["interfaces"][0]


def test_check_prints_what_would_change_and_changes_nothing(router):
    assert router.ctl("reload", "--check").stdout == "A reload would change nothing.\n"
    before = lan(router), routes(router, "static")
    router.config["interfaces"][0].update(name="inside", cost=7)
    router.configure(metrics={"listen": 9469})
    router.write_config()
    write_routes(router, "10.7.0.0/16 via 10.1.0.4\n10.9.0.0/16 via 192.0.2.1\n")

    check = router.ctl("reload", "--check")
    assert check.stdout.splitlines() == [
        "+ metrics.listen: 9469",
        "~ interfaces.lan.name: lan -> inside",
        "+ interfaces.lan.cost: 7",
        "~ route 10.7.0.0/16: via 10.1.0.2 -> via 10.1.0.4",
        "- route 10.8.0.0/16 metric 5: via 10.1.0.3",
        "+ route 10.9.0.0/16: via 192.0.2.1",
        "Static routes in all: 1 added, 1 removed, 1 changed."]
    assert "gateway 192.0.2.1 is in no interface's subnet" in check.stderr
    assert (lan(router), routes(router, "static")) == before and not scrape(router, 9469)


def test_check_prints_a_bonds_changes_member_by_member(router):
    def bond(name, *numbers):
        return {"name": name, "members": [f"net_null{n},no-rx=1" for n in numbers]}

    router.config["bonds"] = [bond("old", 1), bond("kept", 2, 3)]
    router.config["interfaces"] += [{"name": name, "device": name} for name in ("kept", "old")]
    router.reload()
    router.config["bonds"] = [{**bond("kept", 4, 2), "lacp-rate": "slow"}]
    router.config["interfaces"].pop()
    router.write_config()
    assert router.ctl("reload", "--check").stdout.splitlines()[:4] == [
        "- bonds.old: {members: [net_null1,no-rx=1], name: old}",
        "- bonds.kept.members: net_null3,no-rx=1",
        "+ bonds.kept.members: net_null4,no-rx=1",
        "+ bonds.kept.lacp-rate: slow"]


def test_check_fails_where_the_reload_would(router):
    router.configure(router={"id": "10.255.0.99"})
    router.write_config()
    check = router.ctl("reload", "--check", check=False)
    assert check.returncode == 1 and "router.id needs a restart" in check.stderr


def change_much(router):
    router.config["interfaces"][0].update(cost=7, addresses=["10.1.0.1/24", "10.2.0.1/24"])
    write_routes(router, "10.9.0.0/16 via 10.1.0.4\n")
    router.write_config()


def test_an_unconfirmed_reload_goes_back_though_the_files_stay(router):
    before = lan(router), routes(router, "static")
    change_much(router)
    assert "within 3600 s" in router.ctl("reload", "--confirm", "1h").stdout
    assert (lan(router)["cost"], routes(router, "static")) == (7, {"10.9.0.0/16": ["10.1.0.4"]})
    assert "goes back in" in router.ctl("show", "status").stdout

    # A second trial does not confirm the first.
    router.config["interfaces"][0]["cost"] = 8
    router.reload(confirm="1s")
    router.wait_settled(rolled_back=True, confirm_within_s=None)
    assert (lan(router), routes(router, "static")) == before
    assert router.request("check fib")["equal"]
    assert "10.2.0.1" not in router.namespace.ip("address show lan")
    with pytest.raises(ControlError, match="the last one was rolled back"):
        router.request("confirm")


@pytest.mark.parametrize("command", ["confirm", "reload"])
def test_a_confirmed_reload_stays(router, command):
    change_much(router)
    router.ctl("reload", "--confirm", "10min")
    router.ctl("reload", "--check")
    assert 500 < router.request("show status")["confirm_within_s"] <= 600
    router.ctl(command)
    router.wait_settled(confirm_within_s=None, rolled_back=False)
    assert "no reload awaits" in router.ctl("rollback", check=False).stderr
    assert lan(router)["cost"] == 7


def test_a_refused_reload_leaves_a_trial_running_and_rollback_ends_it(router):
    change_much(router)
    router.ctl("reload", "--confirm", "1h")
    write_routes(router, "nonsense\n")
    assert router.ctl("reload", check=False).returncode == 1
    router.ctl("rollback")
    assert list(routes(router, "static")) == ["10.7.0.0/16", "10.8.0.0/16"]


@pytest.mark.parametrize("words, status", [
    ("reload --confirm soon", 2), ("reload --confirm 10", 2), ("reload --confirm 1ms", 1),
    ("show status --check", 2)])
def test_mistaken_options_are_refused(router, words, status):
    assert router.ctl(*words.split(), check=False).returncode == status


def scrape(router, port, address="127.0.0.1"):
    with router.namespace.entered():
        http = socket.socket()
    with http:
        http.settimeout(30)
        try:
            http.connect((address, port))
            http.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
            return "braid_info" in http.makefile().read()
        except ConnectionError:
            return False


def test_metrics_start_move_and_stop_under_a_scraper(router):
    def listen(where):
        router.config["metrics"] = {"listen": where} if where else {}
        router.reload()

    def keep_scraping():
        while not done.is_set():
            scrape(router, 9469)

    done = threading.Event()
    scraper = threading.Thread(target=keep_scraping)
    scraper.start()
    try:
        listen(9469)
        assert scrape(router, 9469) and not scrape(router, 9469, "10.1.0.1")
        listen("0.0.0.0:9469")
        assert scrape(router, 9469, "10.1.0.1")
        listen(9470)
        assert scrape(router, 9470) and not scrape(router, 9469)
        listen(None)
        assert not scrape(router, 9470)
    finally:
        done.set()
        scraper.join()


@pytest.mark.parametrize("listen", ["10.1.0.1:9470", "0.0.0.0:9469"])
def test_a_taken_metrics_port_refuses_the_whole_reload(router, listen):
    router.configure(metrics={"listen": 9469})
    router.reload()
    with router.namespace.entered(), socket.create_server(("10.1.0.1", int(listen[-4:]))):
        router.configure(metrics={"listen": listen})
        change_much(router)
        with pytest.raises(ControlError, match="Address already in use; nothing has changed"):
            router.reload()
    assert scrape(router, 9469) and lan(router)["cost"] is None


def exported(router):
    listed = router.namespace.run("ip", "-json", "route", "show", "table", "all").stdout
    return sorted((route.get("table", "main"), route["dst"]) for route in json.loads(listed)
                  if route.get("metric") == 254 << 24)


def test_the_kernels_tables_are_taken_up_changed_and_given_up(router):
    def use(**tables):
        router.config["kernel"] = {f"{key}-table": table for key, table in tables.items()}
        router.reload()

    write_routes(router, "10.7.0.0/16 via 10.1.0.2\n")
    wait_for(lambda: "10.1.0.1" in router.namespace.ip("address show"), "the twin")
    router.namespace.ip("route add 172.16.1.0/24 via 10.1.0.4 table 101",
                        "route add 172.16.2.0/24 via 10.1.0.5 table 102")
    use(**{"import": 101})
    wait_for_value(lambda: routes(router, "imported"), {"172.16.1.0/24": ["10.1.0.4"]}, "imports")
    use(**{"import": 102, "export": 201})
    wait_for_value(lambda: routes(router, "imported"), {"172.16.2.0/24": ["10.1.0.5"]}, "imports")
    wait_for_value(lambda: exported(router), [("201", "10.7.0.0/16"), ("201", "172.16.2.0/24")],
                   "exports")
    router.namespace.ip("route add 172.16.3.0/24 via 10.1.0.5 table 102")
    wait_for(lambda: "172.16.3.0/24" in routes(router, "imported"), "a later route")
    use(export=202)
    wait_for_value(lambda: exported(router), [("202", "10.7.0.0/16")], "exports")
    assert routes(router, "imported") == {} and router.request("check fib")["equal"]
    use()
    wait_for_value(lambda: exported(router), [], "exports")
    use(export=201)
    wait_for_value(lambda: exported(router), [("201", "10.7.0.0/16")], "exports")


def test_a_shorter_neighbor_timer_applies_to_the_entries_that_are_there(network):
    router = network.router("r1", dataplane={"neighbor-reachable": "1h"})
    host = network.namespace("host")
    network.attach_host(host, router, "lan", ["10.1.0.2/24"], ["10.1.0.1/24"])
    network.start()
    host.wait_to_reach("10.1.0.1")

    def states():
        return [entry["state"] for entry in router.request("show arp")["entries"]]

    wait_for_value(states, ["reachable"], "the host's entry")
    host.ip("address flush dev eth0")
    router.configure(dataplane={"neighbor-reachable": "1s", "neighbor-retransmit": "100ms"})
    router.reload()
    wait_for_value(states, [], "the entry to age")
