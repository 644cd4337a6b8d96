"""braid-dp as a process: its start, its devices and workers, and what it shows of itself."""
import contextlib
import errno
import json
import os
import random
import re
import signal
import socket
import stat
import struct
from pathlib import Path

import pytest
import zmq

from harness import program, run, wait_for
from harness.lone import lone_router
from harness.process import PATIENCE, frozen, kill, stop
from harness.stream import Stream
from harness.wire import Wire, flooding

CPUS = sorted(os.sched_getaffinity(0))[:2]
HELLO, BATCH, REQUEST, OPERATIONS = 1, 4, 7, range(13, 24)  # types of channel records
two_cpus = pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")


def null_router(network, **dataplane):
    return lone_router(network, dataplane={"telemetry": True, **dataplane})


def between_hosts(network, **dataplane):
    router = network.router("r", dataplane={"telemetry": True, **dataplane})
    hosts = [network.namespace(name) for name in "ab"]
    for n, host in enumerate(hosts):
        network.attach_host(host, router, "ab"[n], [f"10.{n}.0.2/24"], [f"10.{n}.0.1/24"])
    return router, *hosts


def wait_until_forwarding(router, starts=1):
    def forwarding():
        assert router.dp.poll() is None, router.log("dp")
        return router.log("dp").count("forwarding on") == starts
    wait_for(forwarding, "braid-dp to start")


def start(router, *arguments, **options):
    router.start_dp(*arguments, **options)
    wait_until_forwarding(router)


@pytest.mark.parametrize("sizes", ["framesz=3072", "framesz=512", "framesz=8192,blocksz=12288"])
def test_af_packet_forwards_with_ring_sizes_that_do_not_fit_each_other(network, sizes):
    router, a, b = between_hosts(network)
    for interface in router.config["interfaces"]:
        interface["device"] += f",{sizes}"
    start(router)
    a.wait_to_reach("10.1.0.2")
    with Stream(a, b, "10.1.0.2"):
        pass


def telemetry(router, command):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as client:
        client.settimeout(PATIENCE)
        client.connect(str(router.folder / "run/dpdk/braid/dpdk_telemetry.v2"))
        client.recv(1024)
        client.send(command.encode())
        return json.loads(client.recv(1 << 16))[command.split(",")[0]]


def test_a_port_gets_no_frame_that_reached_another_while_it_was_opened(network):
    router, a, b = between_hosts(network)
    b.sysctl("net/ipv6/conf/eth0/disable_ipv6", 1)
    with flooding(a, [b"\xff" * 6 + bytes(54)]):
        start(router)
    wait_for(lambda: telemetry(router, "/braid/counters,a")["rx_packets"] > 0)
    assert telemetry(router, "/braid/counters,b")["rx_packets"] == 0


def cpus_of_threads(process):
    return {(task / "comm").read_text().strip(): os.sched_getaffinity(int(task.name))
            for task in Path(f"/proc/{process.pid}/task").iterdir()}


@pytest.mark.parametrize("eal", [
    [], ["--no-pci", "--no-huge", "-m", "512", "--no-shconf", "--no-telemetry"],
    ["--no-pci", "--in-memory", "-l", "0"]])
def test_it_starts_and_stops_whatever_the_eal_is_told(network, eal):
    router = null_router(network, eal=eal, idle="poll")
    start(router)
    assert "--no-pci" in router.log("dp")
    router.dp.send_signal(signal.SIGHUP)
    wait_for(lambda: "ignoring SIGHUP" in router.log("dp"))
    assert stop(router.dp) == 0 and not list((router.folder / "run").glob("dp-*"))


@two_cpus
def test_the_management_thread_keeps_off_the_workers_cpu(network):
    router = null_router(network, workers=CPUS[:1])
    start(router)
    threads = cpus_of_threads(router.dp)
    assert [cpus for name, cpus in threads.items() if "worker" in name] == [{CPUS[0]}]
    assert CPUS[0] not in threads["braid-dp"]


@pytest.mark.parametrize("device, cause", [
    ("net_af_packet0,iface=absent", "there is no Linux interface 'absent'"),
    ("net_nonsense0", "no DPDK driver took it")])
def test_without_any_device_it_exits_and_names_the_cause(network, device, cause):
    router = null_router(network)
    router.config["interfaces"] = [{"name": "uplink", "device": device}]
    assert router.start_dp().wait(PATIENCE) == 1
    assert re.search(f"interface uplink, device .*{cause}", router.log("dp"))


def test_a_good_start_logs_no_complaint_of_dpdk(network):
    router = null_router(network)
    router.config["interfaces"].append({"name": "memif", "device": "net_memif0,role=server"})
    start(router)
    assert not re.search("(warning|error): dpdk", router.log("dp"))


def test_dpdks_own_complaints_are_logged(network):
    router = null_router(network)
    router.configure(router={"log-level": "error"})
    router.config["interfaces"][0]["device"] = "net_pcap0,rx_pcap=/absent.pcap"
    assert router.start_dp().wait(PATIENCE) == 1
    assert re.search("error: dpdk: .*/absent.pcap", router.log("dp"))


def test_check_passes_virtual_devices_and_names_what_a_nic_lacks(network):
    router = null_router(network)
    check = [program("braid-dp"), "--config", router.config_path, "--check"]
    router.write_config()
    assert run(*check).stdout.endswith("ok\n")
    router.config["interfaces"][0]["device"] = "ffff:ff:1f.7"
    router.write_config()
    refused = run(*check, check=False)
    report = json.loads(run(*check, "--json", check=False).stdout)
    assert refused.returncode == 1 and "no such PCI device\n  to mend it: " in refused.stderr
    assert not report["ok"] and "has --no-pci" in report["findings"][0]["problem"]
    assert not (router.folder / "run").exists()


def test_a_second_instance_is_refused_until_the_first_is_killed(network):
    router = null_router(network)
    start(router)
    first, bulk = router.dp, router.folder / "run/dp-bulk"
    inode = bulk.stat().st_ino
    assert router.start_dp().wait(PATIENCE) == 1
    assert "another braid-dp is already running" in router.log("dp")
    assert first.poll() is None and bulk.stat().st_ino == inode
    kill(first)
    router.start_dp()
    wait_until_forwarding(router, starts=2)


@pytest.mark.parametrize("group, mode", [({}, 0o600), ({"group": "65534"}, 0o660)])
def test_nothing_in_run_dir_is_open_to_others_under_umask_000(network, group, mode):
    router = null_router(network)
    router.configure(router=group)
    start(router, umask=0)
    folder = router.folder / "run"
    assert [path for path in [folder, *folder.rglob("*")] if path.stat().st_mode & 0o007] == []
    assert [stat.S_IMODE(path.stat().st_mode) for path in folder.glob("dp-*")] == [mode, mode]


def test_it_tells_systemd(network):
    router = null_router(network)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.settimeout(PATIENCE)
        systemd.bind(str(router.folder / "notify"))
        router.start_dp(env={**os.environ, "NOTIFY_SOCKET": systemd.getsockname(),
                             "WATCHDOG_USEC": "200000"})
        assert [systemd.recv(64) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]


@two_cpus
@pytest.mark.parametrize("idle, queues", [("poll", (2, 2)), ("sleep", (2, 1)), ("sleep", (1, 1))])
def test_two_workers_forward_on_any_number_of_queues(network, idle, queues):
    router, a, b = between_hosts(network, workers=CPUS, idle=idle)
    for interface, count in zip(router.config["interfaces"], queues):
        interface["device"] += f",qpairs={count}"
    start(router)
    a.wait_to_reach("10.1.0.2")
    with Stream(a, b, "10.1.0.2", flows=32) as there, Stream(b, a, "10.0.0.2", flows=32) as back:
        pass
    assert re.findall(r"(\d) RX", router.log("dp")) == [str(count) for count in queues]
    assert telemetry(router, "/braid/interfaces") == ["a", "b"]
    # A worker counts a packet after it has sent it.
    wait_for(lambda: telemetry(router, "/braid/counters,b")["tx_packets"] >= len(there.received))
    assert len(there.received) >= 32 and len(back.received) >= 32
    assert telemetry(router, "/braid/counters,c") is None


def test_a_port_without_queues_for_the_management_thread(network):
    router, host = null_router(network), network.namespace("host")
    router.config["interfaces"] = [
        {"name": "tap", "device": "net_tap0,iface=tap", "addresses": ["10.0.0.1/24"]}]
    start(router)
    router.namespace.ip(f"link set tap netns {host.name}")
    host.ip("link set tap up", "address add 10.0.0.2/24 dev tap")
    host.wait_to_reach("10.0.0.1", "-s", 20000)


def test_a_neighbour_is_not_blamed_for_probes_while_their_queue_overflows(network):
    """r1's TAP has no control queue. r2 falls silent, as if the overflow took every probe."""
    r1, r2 = (network.router(name, routing={"hold-time": "60s"},
                             liveness={"interval": "200ms", "multiplier": 8})
              for name in ("r1", "r2"))
    r1.config["interfaces"] = [{"name": "tap", "device": "net_tap0,iface=tap"}]
    r2.add_interface("tap", "tap")
    start(r1)
    r1.namespace.ip(f"link set tap netns {r2.namespace.name}")
    r2.namespace.ip("link set tap up")
    start(r2)
    for router in (r1, r2):
        router.start_cp()
    wait_for(lambda: "answers probes" in r1.log("dp"))

    with Wire(r2.namespace, "tap") as wire:
        r2.dp.kill()
        for _ in range(12):
            with frozen(r1.dp):
                for _ in range(2000):
                    wire.send(bytes(60))
            wire.drain()
            while wire.receive()[12:16] != b"\x88\xb5\x01\x80":  # r1's next probe
                pass
        # Here, because closing the wire can take Linux longer than r1 waits without an overflow.
        assert "is dead" not in r1.log("dp")
    wait_for(lambda: "is dead: its probes stopped" in r1.log("dp"))


def test_a_link_that_is_down_at_the_start_works_once_it_is_up(network):
    router, a, _ = between_hosts(network)
    router.namespace.ip("link set eth1 down")
    start(router)
    assert "interface b has no carrier yet" in router.log("dp")
    router.namespace.ip("link set eth1 up")
    a.wait_to_reach("10.1.0.2")


def test_frames_that_the_device_refuses_hold_up_no_others(network):
    router, a, b = between_hosts(network)
    b.ip("link set eth0 mtu 1000")
    start(router)
    a.wait_to_reach("10.1.0.2")
    assert not a.reaches("10.1.0.2", "-s", 3000)  # two fragments too long for b, and a short one
    with Stream(a, b, "10.1.0.2"):
        pass
    assert telemetry(router, "/braid/counters,b")["drop_tx_error"] == 2


def record(kind, body=b""):
    return struct.pack("II", kind, len(body)) + body + bytes(-len(body) % 8)


@contextlib.contextmanager
def bulk_lane(router):
    with zmq.Context() as context, context.socket(zmq.DEALER) as peer:
        peer.linger, peer.rcvtimeo = 0, PATIENCE * 1000
        peer.connect(f"ipc://{router.folder}/run/dp-bulk")
        yield peer


def say_hello(peer):
    peer.send(record(HELLO, struct.pack("I20x", 3)))
    peer.recv()


def test_a_filter_that_is_slow_to_compile_holds_nothing_up(network):
    get_links, start_capture, stop_capture = 0, 7, 8
    slow = " or ".join(f"port {n}" for n in range(1, 330)).encode()  # takes libpcap seconds
    router = null_router(network)
    start(router)
    with bulk_lane(router) as peer:
        say_hello(peer)
        for number, (query, text) in enumerate(
                [(start_capture, slow), (get_links, b""), (stop_capture, b"")]):
            peer.send(record(REQUEST, struct.pack("IH54x", number, query) + text))
        replies = [struct.unpack_from("8xIi", peer.recv()) for _ in range(3)]
    assert replies == [(1, 0), (0, -errno.ECANCELED), (2, 0)]
    assert stop(router.dp) == 0


def test_well_framed_nonsense_on_the_channel_harms_nothing(network):
    """Records of each type and size, mostly zeros, so that many get past the codec."""
    router, _, _ = between_hosts(network)
    start(router, "asan" if os.path.exists(program("braid-dp", "asan")) else "")
    rng = random.Random(1)

    def noise():
        size = rng.choice([0, 6, 8, 16, 24, 32, 48, 56, 60, 80, 148, rng.randrange(99)])
        return bytes(rng.choice([1, 4, 6, 255]) if rng.random() < 0.1 else 0 for _ in range(size))

    with bulk_lane(router) as peer:
        for _ in range(800):
            say_hello(peer)
            peer.send(rng.choice([record(REQUEST, noise()), record(BATCH, struct.pack("Q", 1))
                                  + record(rng.choice(OPERATIONS), noise())]))
            peer.recv()
    counters = telemetry(router, "/braid/counters")
    assert counters["channel_malformed"] > 100 and counters["channel_operations"] > 15
    assert stop(router.dp) == 0


@two_cpus
@pytest.mark.parametrize("variant", ["asan", "tsan"])
def test_sanitizers_find_nothing_with_every_thread_at_work(network, variant):
    if not os.path.exists(program("braid-dp", variant)):
        pytest.skip(f"build/{variant} is not built")
    router, a, b = between_hosts(network, workers=CPUS)
    for interface in router.config["interfaces"]:
        interface["device"] += ",qpairs=1"
    suppressions = Path(__file__).with_name("libraries.tsan")
    start(router, variant, env={**os.environ, "TSAN_OPTIONS": f"suppressions={suppressions}"})
    a.wait_to_reach("10.1.0.2")
    with Stream(a, b, "10.1.0.2"):
        for _ in range(2):
            router.start_cp()
            router.wait_settled()
            for words in ("route add 192.0.2.0/24 via 10.1.0.2", "show counters", "show arp",
                          "capture a udp -c20 -w /dev/null", "reload", "check fib"):
                router.ctl(*words.split(), timeout=PATIENCE)
                router.wait_settled()
            a.wait_to_reach("10.0.0.1", "-s", 5000)
            assert telemetry(router, "/braid/counters")["fib_routes_ipv4"] >= 1
            kill(router.cp)
    assert stop(router.dp) == 0


def test_a_missing_cpu_is_named(network):
    router = null_router(network)
    router.configure(dataplane={"workers": [1023]})
    assert router.start_dp().wait(PATIENCE) == 1
    assert "CPU 1023 is missing" in router.log("dp")
