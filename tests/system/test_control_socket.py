"""braid-cp's control socket and its process: the protocol, privacy, limits and rude clients."""
import contextlib
import ipaddress
import json
import os
import signal
import socket
import stat

import pytest

from harness import ControlError, Network, program, run, wait_for, wait_for_value
from harness.lone import lone_router
from harness.process import PATIENCE, frozen

NOBODY = 65534


@pytest.fixture(scope="module")
def router():
    with Network() as network:
        router = lone_router(network)
        network.start()
        yield router
        assert router.cp.poll() is None, network.logs()


@contextlib.contextmanager
def connection(router):
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(PATIENCE)
        client.connect(str(router.socket))
        with client.makefile("rb") as replies:
            yield client, replies


def lines(*requests):
    return "".join(json.dumps(request) + "\n" for request in requests).encode()


def add(prefix, **more):
    return {"command": "route add", "prefix": prefix, "via": [{"address": "10.1.0.2"}], **more}


def test_socat_gets_replies_in_order_with_their_ids(router):
    requests = lines({"command": "show counters", "id": 1}, {"command": "help", "id": "two"})
    output = run("socat", "-t", PATIENCE, "-", f"UNIX:{router.socket}",
                 input=requests.decode().rstrip()).stdout
    replies = [json.loads(line) for line in output.splitlines()]
    assert [(reply["id"], reply["ok"]) for reply in replies] == [(1, True), ("two", True)]


@pytest.mark.parametrize("line, cause", [
    (b"show status", "expected a line such as"),
    (b"\xff\xfe\x00", "expected a line such as"),
    (b"[" * 5000, "expected a line such as"),
    (b'{"command": "dance"}', "unknown command 'dance'"),
    (b'{"command": "route get"}', "'address' is missing"),
    (b'{"command": "show status", "verbose": 1}', "unknown argument 'verbose'"),
    (b'{"command": "link down", "interface": "wan"}', "no interface is named 'wan'"),
    (b'{"command": "link set", "interface": "lan", "cost": -1}', "cost"),
    (lines(add("10.2.0.1/16")).strip(), "10.2.0.0/16"),
    (lines(add("10.2.0.0/16", via=[{"address": "10.9.9.9"}])).strip(), "in no interface's subnet"),
    (lines(add("10.2.0.0/16", via=[{"address": "10.1.0.255"}])).strip(), "broadcast address of"),
    (lines(add("10.2.0.0/16", via=[{"address": "10.1.0.255", "interface": "lan"}])).strip(),
     "broadcast address of interface lan"),
    (b'{"command": "route del", "prefix": "10.2.0.0/16"}', "no static route"),
], ids=lambda value: value[:30])
def test_a_bad_request_is_refused_and_the_next_is_served(router, line, cause):
    with connection(router) as (client, replies):
        client.sendall(line + b"\r\n\r\n" + lines({"command": "show status"}))
        refusal = json.loads(replies.readline())
        assert not refusal["ok"] and cause in refusal["error"]
        assert json.loads(replies.readline())["result"]["name"] == "r1"


def test_a_bad_setting_leaves_the_good_ones_of_its_request_unset(router):
    with pytest.raises(ControlError, match="broadcast_cost"):
        router.request("link set", interface="lan", cost=7, broadcast_cost=0)
    assert router.request("show interfaces")["interfaces"][0]["cost"] is None


def test_an_endless_line_is_refused(router):
    with connection(router) as (client, replies):
        client.sendall(b"x" * 70000)
        assert "at most 65536 bytes" in json.loads(replies.readline())["error"]


def test_requests_count_even_if_their_client_leaves_at_once(router):
    with connection(router) as (client, _):
        client.sendall(lines(*(add(f"10.3.{i}.0/24") for i in range(200))))
    wait_for(lambda: router.request("show status")["routes"]["static"] == 200, "the routes")
    for i in range(200):
        router.request("route del", prefix=f"10.3.{i}.0/24")


def test_a_client_that_never_reads_is_no_longer_read_and_blocks_nobody(router):
    with connection(router) as (client, _):
        client.settimeout(1)
        with pytest.raises(TimeoutError):
            for _ in range(1000):
                client.sendall(lines({"command": "help"}) * 1000)
        assert router.request("show status")["name"] == "r1"


def test_a_subscriber_that_never_reads_is_dropped(router):
    change = lines(add("10.4.0.0/16", local=True),
                   {"command": "route del", "prefix": "10.4.0.0/16"})
    with connection(router) as (sleeper, events), connection(router) as (client, replies):
        sleeper.sendall(lines({"command": "subscribe"}))
        events.readline()
        for _ in range(200):
            client.sendall(change * 200)
            assert all(b'"ok":true' in replies.readline() for _ in range(400))
        assert "left unread" in json.loads(events.readlines()[-1])["error"]


def test_a_crowd_of_idle_clients_locks_nobody_out(router):
    def clients():
        return router.request("show counters")["gauges"]["control_clients"]

    wait_for_value(clients, 1, "the number of clients, once those of other tests are gone,")
    with contextlib.ExitStack() as stack:
        crowd = [stack.enter_context(connection(router)) for _ in range(200)]
        assert clients() == 128
        assert "too many clients" in json.loads(crowd[0][1].readline())["error"]


def test_a_second_instance_refuses_to_start(router):
    second = run(program("braid-cp"), "--config", router.config_path, check=False)
    assert second.returncode == 1 and "already running" in second.stderr
    assert router.request("show status")["dataplane"]["connected"]


def test_it_warns_that_there_is_no_key(router):
    assert "not authenticated" in router.log("cp")


def test_a_duplicate_id_is_reported_with_the_interfaces_name(network):
    r1, r2 = network.router("r1"), network.router("r2")
    r2.config["router"]["id"] = r1.id
    network.connect(r1, r2)
    for router in (r1, r2):
        router.start_dp()
        router.start_cp()
    wait_for(lambda: "interface to-r2 hears another router with this router's id" in r1.log("cp"))


def test_a_check_that_begins_before_a_route_is_installed_is_not_called_stable(network):
    def check_during_an_install():
        router.wait_settled()
        with connection(router) as (client, replies):
            with frozen(router.dp):
                router.request(**add(str(next(hosts)), local=True))
                client.sendall(lines({"command": "check fib"}))
                assert router.request("show status")["installing"]
            return json.loads(replies.readline())["result"]["stable"]

    router, hosts = lone_router(network), ipaddress.ip_network("10.2.0.0/16").hosts()
    network.start()
    # A busy braid-cp may begin the check only after the install, and is then right to trust it.
    wait_for(lambda: not check_during_an_install(), "an unstable check")
    router.wait_settled()
    verdict = router.request("check fib")
    assert verdict["stable"] and verdict["equal"]


def test_hellos_do_not_unsettle_a_router(network):
    def hellos():
        return r1.request("show counters")["protocol"]["frames_received"]

    r1, r2 = (network.router(name, routing={"hello-interval": "10ms"}) for name in ("r1", "r2"))
    network.connect(r1, r2)
    network.start()
    network.converge()
    # A late duplicate does unsettle a router, so let those that are on their way arrive.
    enough = hellos() + 50
    wait_for(lambda: hellos() >= enough, "hellos")
    r1.wait_settled()
    enough = hellos() + 100
    while hellos() < enough:
        assert all(r1.request("show status")["settled"] for _ in range(20))


def test_the_socket_is_private_under_umask_000(network):
    router = lone_router(network)
    router.socket.parent.mkdir(mode=0o755)
    router.start_cp(umask=0)
    mode = wait_for(lambda: router.socket.stat().st_mode, "the socket", pause=0)
    assert stat.S_IMODE(mode) == 0o600
    status = wait_for(lambda: router.request("show status"))
    assert not status["settled"] and "waiting for braid-dp" in status["dataplane"]["reason"]


def start_cp_as_nobody(router):
    # The build folder may be closed to other users, so the program goes by descriptor.
    with open(program("braid-cp"), "rb") as binary:
        router.cp = router.namespace.spawn(
            "setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups",
            f"/proc/self/fd/{binary.fileno()}", "--config", router.config_path,
            pass_fds=[binary.fileno()])


def test_it_says_when_braid_dp_is_closed_to_it(network):
    router = lone_router(network)
    router.socket.parent.mkdir()
    os.chown(router.socket.parent, NOBODY, NOBODY)
    router.write_config()
    start_cp_as_nobody(router)
    router.start_dp()
    wait_for(lambda: "set router.group" in json.dumps(router.request("show status")["dataplane"]))


def test_it_runs_without_root(network):
    router = lone_router(network, router={"group": str(NOBODY)})
    router.start_dp()
    wait_for(lambda: router.socket.parent.stat().st_mode & stat.S_IWGRP)
    start_cp_as_nobody(router)
    router.wait_settled()
    assert "unsaved" not in router.request(**add("10.2.0.0/16", wait=True))
    assert router.request("check fib")["equal"]
    assert router.socket.stat().st_uid == NOBODY
    assert stat.S_IMODE(router.socket.stat().st_mode) == 0o660


def test_it_tells_systemd_and_stops_cleanly(network):
    router = lone_router(network)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.settimeout(PATIENCE)
        systemd.bind(str(router.folder / "notify"))
        router.start_cp(env={**os.environ, "NOTIFY_SOCKET": systemd.getsockname(),
                             "WATCHDOG_USEC": "200000"})
        assert [systemd.recv(64) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    router.cp.send_signal(signal.SIGTERM)
    assert router.cp.wait(PATIENCE) == 0 and not router.socket.exists()


def test_check_names_the_file_and_line_of_a_bad_route(network):
    router = lone_router(network, routes_file="static.routes")
    router.write_config()
    routes = router.folder / "static.routes"
    check = [program("braid-cp"), "--config", router.config_path, "--check", "--json"]
    routes.write_text("10.2.0.0/16 via 10.1.0.2\r\n", encoding="utf-16")
    assert json.loads(run(*check).stdout)["routes"] == 1
    routes.write_text("10.2.0.0/16 via 10.1.0.2\n10.3.0.0/16 by 10.1.0.2\n")
    refused = run(*check, check=False)
    assert refused.returncode == 1 and f"{routes}:2: expected 'via" in refused.stderr
