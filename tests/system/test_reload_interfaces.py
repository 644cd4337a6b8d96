"""Interfaces, VLANs and devices that a reload adds, removes, renames and reorders under traffic."""
import contextlib
import copy
import json
import os
import random

import pytest

from harness import ROOT, ControlError, program, triangle, wait_for, wait_for_value
from harness.process import kill, stop
from harness.site import add_client
from harness.stream import Stream
from harness.triangle import LEFT, RIGHT, shares


@pytest.fixture
def net(network):
    net = triangle.build(network, dataplane={"host-stack": True})
    network.start()
    triangle.converge(net)
    net.right.wait_to_reach(LEFT)
    return net


@contextlib.contextmanager
def lossless(net):
    with Stream(net.left, net.right, RIGHT) as there, Stream(net.right, net.left, LEFT):
        there.wait_for_more()
        yield


def entry(router, name):
    return next(each for each in router.config["interfaces"] if each["name"] == name)


def shown(router):
    return {each["name"]: each for each in router.request("show interfaces")["interfaces"]}


def twins(router):
    listed = router.namespace.run("ip", "-json", "link", "show", "type", "tun").stdout
    return {link["ifname"]: link["ifindex"] for link in json.loads(listed) if link}


def counters(router):
    return {each["name"]: each for each in router.request("show counters")["interfaces"]}


def adjacencies_lost(net):
    return [router.request("show counters")["protocol"]["adjacencies_lost"]
            for router in net.network.routers]


def add_vlan(router, parent, vlan, **keys):
    router.config["interfaces"].insert(0, {
        "name": f"vlan{vlan}", "device": entry(router, parent)["device"], "vlan": vlan, **keys})


def test_a_vlan_comes_and_goes_beside_the_traffic_on_its_device(net):
    with lossless(net):
        for router, parent in ((net.r1, "to-r3"), (net.r3, "to-r1")):
            add_vlan(router, parent, 20, bandwidth="4G")
            router.reload()
            assert "vlan20" in twins(router)
        net.network.converge()
        assert shares(net.r1, RIGHT)["vlan20"] >= 50
        wait_for(lambda: counters(net.r1)["vlan20"]["tx_packets"] > 100, "traffic on the VLAN")

        # It carries half the traffic, which moves before the link stops.
        for router in (net.r1, net.r3):
            del router.config["interfaces"][0]
            router.reload()
            assert "vlan20" not in twins(router)
        net.network.converge()
    assert "vlan20" not in shares(net.r1, RIGHT) and net.r1.request("check fib")["equal"]
    assert adjacencies_lost(net) == [1, 0, 1]


def test_a_device_is_added_and_an_old_one_removed(net):
    with lossless(net):
        net.network.connect(net.r1, net.r3, bandwidth="10G")
        for router in (net.r1, net.r3):
            router.reload()
        net.network.converge()
        assert shares(net.r1, RIGHT)["to-r3-3"] > 50
        for router, name in ((net.r3, "to-r1"), (net.r1, "to-r3")):
            router.config["interfaces"].remove(entry(router, name))
            router.reload()
        net.network.converge()
    assert list(twins(net.r1)) == ["lan", "to-r2", "to-r3-3"]


def test_all_follows_an_interface_that_is_renamed_and_moved_in_the_list(net):
    r1 = net.r1
    r1.ctl("link", "to-r2", "set", "bandwidth", "2G")
    r1.ctl("route", "add", "10.9.0.0/16", "via", LEFT, "dev", "lan")
    r1.namespace.ip(f"route add 10.8.0.0/16 via {LEFT} dev lan")
    net.network.converge()
    old_twins, old_shares = twins(r1), shares(r1, RIGHT)
    new_names = {"lan": "inside", "to-r2": "to-r3", "to-r3": "to-r2"}

    def assert_all_followed():
        net.network.converge()
        assert list(shown(r1)) == ["to-r3", "to-r2", "inside"]
        assert twins(r1) == {new_names[name]: index for name, index in old_twins.items()}
        assert shares(r1, RIGHT) == {new_names[name]: part for name, part in old_shares.items()}
        assert shown(r1)["to-r3"]["bandwidth"] == 2_000_000_000
        assert shares(r1, "10.9.0.1") == {"inside": 100}
        assert "dev inside" in r1.namespace.ip("route show 10.8.0.0/16")
        for name, before in old_counters.items():
            assert counters(r1)[new_names[name]]["tx_packets"] >= before["tx_packets"] > 0

    with lossless(net):
        old_counters = counters(r1)
        for interface in r1.config["interfaces"]:
            interface["name"] = new_names[interface["name"]]
        r1.config["interfaces"].reverse()
        r1.reload()
        assert_all_followed()
        assert adjacencies_lost(net) == [0, 0, 0]
        kill(r1.cp)
        r1.start_cp()
        assert_all_followed()


def test_an_interface_moves_to_another_vlan_with_its_twin(net):
    ends = ((net.r1, "to-r3"), (net.r3, "to-r1"))
    before = twins(net.r1)
    with lossless(net):
        for router, name in ends:
            entry(router, name)["vlan"] = 30
            router.reload()
        net.network.converge()
    assert twins(net.r1) == before and "to-r3" in shares(net.r1, RIGHT)


def test_a_link_is_drained_before_its_role_ends_transit(network):
    """In a ring of five no router has a loop-free alternate to its neighbour."""
    ring = [network.router(name, routing={"algorithm": "spf"}) for name in "abcde"]
    for ends in zip(ring, ring[1:] + ring[:1]):
        network.connect(*ends)
    left, right = (add_client(network, ring[n], n + 1) for n in (0, 1))
    network.start()
    network.converge()
    left.wait_to_reach("10.2.0.2")
    with Stream(left, right, "10.2.0.2", pause=0.0002), Stream(right, left, "10.1.0.2") as back:
        for role, way in (("edge", "to-e"), ("both", "to-b"), ("control", "to-e")):
            entry(ring[0], "to-b")["role"] = role
            ring[0].reload()
            wait_for_value(lambda: shares(ring[0], "10.2.0.2"), {way: 100})
            back.wait_for_more()
    entry(ring[0], "to-e")["mtu"] = 1400
    assert ring[0].reload(check=True)["warnings"] == [
        "interface to-e would refuse routers whose mtu is not 1400"]


def test_an_address_moves_to_a_new_interface_in_one_reload(net):
    old = entry(net.r1, "lan")
    net.left.ip("link del eth0")
    addresses = old.pop("addresses")
    net.network.attach_host(net.left, net.r1, "lan2", [f"{LEFT}/24"], addresses[:1])
    net.r1.config["interfaces"].reverse()
    net.r1.reload()
    net.left.wait_to_reach(RIGHT)
    net.r1.wait_settled(failed_installs=0)


def test_a_removed_interface_leaves_nothing_to_one_that_takes_its_number(net):
    r1 = net.r1
    add_vlan(r1, "lan", 20, role="edge", addresses=["10.20.0.1/24"])
    r1.reload()
    r1.ctl("route", "add", "10.8.0.0/16", "via", "10.20.0.2", "dev", "vlan20")
    r1.ctl("route", "add", "10.9.0.0/16", "via", "10.20.0.2", "dev", "vlan20", "via", LEFT)
    r1.ctl("link", "vlan20", "set", "cost", "9")
    r1.ctl("link", "vlan20", "down")
    del r1.config["interfaces"][0]
    r1.reload()
    r1.reload()
    add_vlan(r1, "lan", 21, role="edge", addresses=["10.20.0.1/24"])
    r1.reload()
    for _ in range(2):
        r1.wait_settled()
        assert (shown(r1)["vlan21"]["state"], shown(r1)["vlan21"]["cost"]) == ("up", None)
        static = r1.request("show routes", source="static")["routes"]
        assert [(route["prefix"], len(route["via"])) for route in static] == [("10.9.0.0/16", 1)]
        kill(r1.cp)
        r1.start_cp()


def test_a_reload_that_cuts_the_operator_off_is_undone(net):
    r1 = net.r1
    r1.ctl("link", "lan", "set", "cost", "9")
    r1.ctl("route", "add", "10.9.0.0/16", "via", LEFT, "dev", "lan")
    r1.config["interfaces"].remove(entry(r1, "lan"))
    r1.reload(confirm="1h")
    assert "lan" not in twins(r1) and not net.left.reaches(r1.id)
    r1.reload(confirm="1s")
    net.left.wait_to_reach(r1.id)
    net.left.wait_to_reach(RIGHT)
    assert shown(r1)["lan"]["cost"] == 9
    wait_for_value(lambda: shares(r1, "10.9.0.1"), {"lan": 100}, "the added route")


@pytest.mark.parametrize("mistake, cause", [
    ({"name": "new", "device": "net_nonsense0"}, "net_nonsense0"),
    ({"name": "new", "device": "net_null7", "twin": "eth0"}, "eth0"),
    ({"name": "to-r3", "device": "net_af_packet9,iface=typo"}, "typo")])
def test_a_reload_that_cannot_be_carried_out_changes_nothing(net, mistake, cause):
    r1 = net.r1
    before = shown(r1), twins(r1)
    with lossless(net):
        r1.config["interfaces"] = [each for each in r1.config["interfaces"]
                                   if each["name"] not in ("to-r2", mistake["name"])] + [mistake]
        add_vlan(r1, "lan", 20)
        for arguments in ({"check": True}, {}):
            with pytest.raises(ControlError, match=f"{cause}.*nothing has changed"):
                r1.reload(**arguments)
    assert (shown(r1), twins(r1)) == before and adjacencies_lost(net) == [0, 0, 0]


def test_a_new_interface_may_wait_for_its_device(net):
    net.r1.add_interface("later", "eth9", role="edge", addresses=["10.9.0.1/24"])
    [warning] = net.r1.reload()["warnings"]
    assert "later" in warning and "eth9" in warning
    wait_for(lambda: "eth9" in shown(net.r1)["later"].get("reason", ""), "the cause")
    assert shown(net.r1)["later"]["state"] == "down"
    host = net.network.namespace("later")
    net.network.veth(host, "eth0", net.r1.namespace, "eth9")
    host.ip("address add 10.9.0.2/24 dev eth0", "route add default via 10.9.0.1")
    host.wait_to_reach(RIGHT)


def test_either_daemon_restarts_after_the_file_has_changed(net):
    r1 = net.r1
    with lossless(net):
        kill(r1.cp)
        add_vlan(r1, "to-r3", 20, role="edge")
        r1.start_cp()
        net.network.converge()
        wait_for(lambda: "vlan20" in twins(r1), "the new twin")

    # braid-cp has the last word, so a file that nobody has reloaded changes nothing.
    kill(r1.dp)
    del r1.config["interfaces"][0]
    r1.config["interfaces"].reverse()
    r1.start_dp()
    triangle.converge(net)
    assert list(shown(r1)) == ["vlan20", "lan", "to-r3", "to-r2"] and "vlan20" in twins(r1)


def test_random_reloads_never_disturb_the_other_links(net):
    chance = random.Random(1)
    r1 = net.r1
    fixed = copy.deepcopy(r1.config["interfaces"])
    devices = [each["device"] for each in fixed] + ["net_null0,no-rx=1", "net_null1,no-rx=1"]
    wires = [(device, vlan) for device in devices for vlan in (20, 21)]
    with lossless(net):
        for _ in range(25):
            extra = [{"name": f"x{name}", "device": device, "vlan": vlan, "role": "edge",
                      "addresses": [f"10.{100 + name}.0.1/24"]}
                     for name, (device, vlan) in zip(chance.sample(range(6), chance.randrange(6)),
                                                     chance.sample(wires, 5))]
            r1.config["interfaces"] = chance.sample(fixed + extra, len(fixed + extra))
            assert r1.reload()["warnings"] == []
            assert sorted(twins(r1)) == sorted(each["name"] for each in fixed + extra)
        net.network.converge()
    assert adjacencies_lost(net) == [0, 0, 0] and r1.request("check fib")["equal"]
    assert r1.request("show counters")["daemon"]["operations_failed"] == 0


@pytest.mark.parametrize("variant", ["asan", "tsan"])
def test_sanitizers_find_nothing_while_the_layout_changes(network, variant):
    if not os.path.exists(program("braid-dp", variant)):
        pytest.skip(f"build/{variant} is not built")
    net = triangle.build(network, dataplane={"host-stack": True}, kernel={"export-table": "main"})
    r1 = net.r1
    options = {**os.environ, "TSAN_OPTIONS": f"suppressions={ROOT}/tests/system/libraries.tsan"}
    for router in network.routers:
        router.start_dp(variant if router is r1 else "", env=options)
        router.start_cp(variant if router is r1 else "", env=options)
    triangle.converge(net)
    with Stream(net.left, net.right, RIGHT):
        r1.config["interfaces"].remove(entry(r1, "to-r3"))
        entry(r1, "lan")["name"] = "inside"
        add_vlan(r1, "to-r2", 20, role="edge", addresses=["10.20.0.1/24"])
        r1.config["bonds"] = [{"name": "lag", "members": ["net_null0,no-rx=1"]}]
        r1.config["interfaces"].append({"name": "lag", "device": "lag"})
        r1.reload(check=True)
        r1.reload(confirm="1h")
        wait_for(lambda: "port net_af_packet1 is closed" in r1.log("dp"), "the device to close")
        r1.request("rollback")
        wait_for(lambda: "to-r3" in shares(r1, RIGHT), "the link to return")
        r1.reload(confirm="1h")
    assert [stop(r1.cp), stop(r1.dp)] == [0, 0]
