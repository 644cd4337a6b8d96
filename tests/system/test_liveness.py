"""What braid-dp does about dead links and neighbours by itself, with braid-cp stopped or gone."""
from types import SimpleNamespace

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from harness import wait_for
from harness.process import frozen, kill
from harness.stream import Stream
from harness.triangle import shares
from harness.wire import Wire

RIGHT = "10.2.0.2"


@pytest.fixture
def net(network):
    """left -- r1 == r2 -- right; the second of the two links crosses a bridge."""
    key = network.folder / "key"
    key.write_text("a secret for the liveness tests\n")
    key.chmod(0o600)
    r1, r2 = (network.router(name, key_file=str(key), routing={"hold-time": "60s"},
                             liveness={"interval": "100ms", "multiplier": 15})
              for name in ("r1", "r2"))
    left, right, middle = (network.namespace(name) for name in ("left", "right", "middle"))
    network.connect(r1, r2)
    middle.ip("link add bridge up type bridge")
    for router in (r1, r2):
        network.veth(router.namespace, "eth1", middle, router.name)
        middle.ip(f"link set {router.name} master bridge")
        router.add_interface("bridged", "eth1")
    network.attach_host(left, r1, "lan", ["10.1.0.2/24"], ["10.1.0.1/24"])
    network.attach_host(right, r2, "lan", [f"{RIGHT}/24"], ["10.2.0.1/24"])
    network.start()
    network.converge()
    assert shares(r1, RIGHT) == {"to-r2": 50, "bridged": 50}
    left.wait_to_reach(RIGHT)
    return SimpleNamespace(network=network, r1=r1, r2=r2, left=left, right=right, middle=middle)


def count(router, text):
    return router.log("dp").count(text)


def assert_every_flow_passes(net):
    with Stream(net.left, net.right, RIGHT, flows=64):
        pass


def next_probes(net, number):
    """Waits for r1 to send so many probes over the bridge, and returns the last."""
    with Wire(net.middle, "r1") as wire:
        while number:
            frame = wire.receive()
            number -= frame[12:16] == b"\x88\xb5\x01\x80"
    return frame


def test_probes_outlive_braid_cp(net):
    kill(net.r1.cp)
    next_probes(net, 20)
    net.r1.start_cp()
    net.network.converge()
    assert count(net.r1, "is dead") + count(net.r2, "is dead") == 0


def test_a_full_data_queue_costs_no_probe(net):
    """While braid-dp is stopped its data queue overflows, and still every probe is kept."""
    def counters():
        reply = net.r2.request("show counters")
        bridged = next(each for each in reply["interfaces"] if each["name"] == "bridged")
        return SimpleNamespace(missed=bridged["drop_rx_missed"],
                               forged=reply["dataplane"]["drop_probe_unauthentic"])

    data = bytes(Ether(src="02:00:00:00:00:66", dst="02:00:00:00:00:67") / IP(dst=RIGHT) / UDP())
    probe, before = next_probes(net, 1), counters()
    with Wire(net.middle, "r2") as wire, frozen(net.r2.dp):
        for n in range(2000):
            wire.send(data if n % 20 else probe[:-1] + bytes([probe[-1] ^ 1]))
    wait_for(lambda: counters().forged == before.forged + 100, "every probe to be judged")
    assert counters().missed - before.missed > 1000


def test_carrier_loss_is_repaired_without_braid_cp(net):
    with frozen(net.r1.cp, net.r2.cp):
        net.r2.namespace.ip("link set eth0 down")
        wait_for(lambda: count(net.r1, "carrier lost"))
        assert_every_flow_passes(net)


def test_silent_loss_is_repaired_without_braid_cp(net):
    with frozen(net.r1.cp, net.r2.cp):
        net.middle.ip("link set r2 nomaster")
        wait_for(lambda: count(net.r1, "on bridged is dead"))
        assert_every_flow_passes(net)
        answers = count(net.r1, "on bridged answers")
        net.middle.ip("link set r2 master bridge")
        wait_for(lambda: count(net.r1, "on bridged answers") > answers)
        assert_every_flow_passes(net)


def test_a_link_that_returns_does_not_fail_a_second_time(network):
    """Probes and hellos race to find the link again, and either may win."""
    r1, r2 = (network.router(name, routing={"damping": False},
                             liveness={"interval": "10ms", "multiplier": 250})
              for name in ("r1", "r2"))
    network.connect(r1, r2)
    network.start()
    network.converge()
    for _ in range(25):
        r2.namespace.ip("link set eth0 down")
        for router in (r1, r2):
            router.wait_settled(neighbors_up=0)
        r2.namespace.ip("link set eth0 up")
        network.converge()
    assert [router.request("show counters")["protocol"]["adjacencies_lost"]
            for router in (r1, r2)] == [25, 25]
