"""Linux daemons on the twins, with the files of docs/examples/lan; and the source check."""
import contextlib
import socket
from ipaddress import ip_address, ip_network

import pytest
from scapy.layers.dhcp import BOOTP
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from harness import Network, lan, wait_for, wait_for_value
from harness.lan import EXAMPLES, HOST, SERVER, answers, ip_json, serve
from harness.process import PATIENCE, frozen, stop
from harness.wire import Wire

R1 = {4: "10.1.0.2", 6: "2001:db8:1::2"}
MAC = "00:00:5e:00:01:09"
DNSMASQ = ("dnsmasq", "--keep-in-foreground", "--log-facility=-", "--pid-file=")

both_families = pytest.mark.parametrize("family", [4, 6])


@pytest.fixture(scope="module")
def net():
    with Network() as network:
        net = lan.build(network)
        net.host.ip(*(f"route add default via {address}" for address in R1.values()))
        for address in SERVER.values():
            net.host.wait_to_reach(address)
        yield net
        print(network.logs())


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


def leased(host, subnet):
    return [each["local"] for each in ip_json(host, "address", "show", "eth0")[0]["addr_info"]
            if ip_address(each["local"]) in ip_network(subnet)]


@pytest.mark.parametrize("daemon", ["radvd", "dnsmasq"])
def test_a_host_solicits_its_address_and_route(net, stack, daemon):
    r1 = net.r1
    with Wire(net.host, "eth0") as wire:
        if daemon == "radvd":
            serve(stack, r1.namespace, "radvd", "--nodaemon", "--logmethod=stderr", "-C",
                  EXAMPLES / "radvd.conf", "-p", r1.folder / "radvd.pid")
        else:
            serve(stack, r1.namespace, *DNSMASQ, "-C", EXAMPLES / "dnsmasq-ra.conf")
        while "ICMPv6ND_RA" not in Ether(wire.receive()):
            continue
    before = icmp6_counter(r1.namespace, "InRouterSolicits")
    host = lan.add_host(net, daemon)
    wait_for(lambda: leased(host, "2001:db8:1::/64"), "an address")
    host.wait_to_reach(SERVER[6])
    assert icmp6_counter(r1.namespace, "InRouterSolicits") > before

    [route] = ip_json(host, "-6", "route", "show", "default")
    host.ip("neighbour flush dev eth0")
    host.wait_to_reach(f"{route['gateway']}%eth0")
    assert "router" in ip_json(host, "neighbour", "show", route["gateway"])[0]
    assert not ip_json(net.r2.namespace, "-6", "route", "show", "default")


def icmp6_counter(namespace, name):
    words = namespace.run("cat", "/proc/net/snmp6").stdout.split()
    return int(words[words.index(f"Icmp6{name}") + 1])


def test_a_strict_router_is_reached_by_way_of_the_other(net):
    for last in (2, 3):
        for address in (f"10.1.0.{last}", f"2001:db8:1::{last}"):
            for _ in range(8):  # flows enough to take both routers
                with net.server.entered(), pytest.raises(ConnectionRefusedError):
                    socket.create_connection((address, 9), PATIENCE)


def test_dhcp_is_relayed_to_a_server_behind_another_router(net, stack):
    folder = net.network.folder
    serve(stack, net.server, *DNSMASQ, "-C", "/dev/null", "--port=0", "--no-ping",
          f"--dhcp-leasefile={folder}/server.leases",
          "--dhcp-range=10.1.0.150,10.1.0.150,255.255.255.0",
          "--dhcp-range=2001:db8:1::150,2001:db8:1::150,64")
    serve(stack, net.r1.namespace, *DNSMASQ, "-C", EXAMPLES / "dnsmasq-relay.conf")
    for namespace in (net.server, net.r1.namespace):
        wait_for(lambda: len(namespace.run("ss", "-Huln", "sport 67 or sport 547")
                             .stdout.splitlines()) == 2, "dnsmasq to listen")
    client = lan.add_host(net, "client")
    wait_for(lambda: leased(client, "fe80::/64"), "a link-local address")
    with Wire(client, "eth0") as wire:
        for family, address in ((4, "10.1.0.150"), (6, "2001:db8:1::150")):
            leases = folder / f"client{family}.leases"
            serve(stack, client, "dhclient", f"-{family}", "-d", "--no-pid", "-cf", "/dev/null",
                  "-sf", "/bin/true", "-lf", leases, "eth0")
            wait_for(lambda: address in leases.read_text(), f"a lease of {address}")
        replies = [frame for frame in map(Ether, wire.drain())
                   if BOOTP in frame and frame[BOOTP].op == 2]
    own_mac = ip_json(client, "link", "show", "eth0")[0]["address"]
    assert {(frame.dst, frame[IP].dst, frame.giaddr) for frame in replies} == {
        (own_mac, "10.1.0.150", R1[4])}


def test_lldpd_and_its_neighbour_see_each_other(net, stack):
    def start(namespace, name, *options):
        path = net.network.folder / f"{name}.lldp"
        serve(stack, namespace, "lldpd", "-d", "-u", path, *options)
        return lambda *words: namespace.run("lldpcli", "-u", path, "-f", "keyvalue", *words,
                                            check=False).stdout

    def sees(listener, speaker, line):
        speaker("update")  # or it speaks only twice a minute
        return line in listener("show", "neighbors")

    # A Linux bridge keeps LLDP to itself, so the switch is the neighbour.
    config = net.network.folder / "lldpd.conf"  # where lldpd's own user can read it
    config.write_text(lan.example("lldpd.conf"))
    router = start(net.r1.namespace, "r1", "-O", config)
    switch = start(net.switch, "switch", "-I", "r1")
    wait_for(lambda: sees(router, switch, "lldp.lan.port.descr=r1"), "the router to see the switch")
    wait_for(lambda: sees(switch, router, "lldp.r1.port.ifname=lan"), "the switch to see it")


def wait_to_adopt(router, expected):
    wait_for_value(lambda: lan.adopted(router), expected, "the adopted addresses")


@pytest.fixture
def macvlan(net):
    net.r1.namespace.ip(f"link add extra link lan address {MAC} up type macvlan mode bridge")
    yield
    net.r1.namespace.ip("link del extra")
    wait_to_adopt(net.r1, {})


def test_a_macvlan_counts_only_while_it_is_in_use(net, macvlan):
    linux = net.r1.namespace
    with Wire(net.host, "eth0") as wire:
        for command, in_use in (("address add 10.1.0.7/24 dev extra", True),
                                ("link set extra protodown on", False),
                                ("link set extra protodown off", True),
                                ("link set extra down", False), ("link set extra up", True),
                                ("address del 10.1.0.7/24 dev extra", False)):
            linux.ip(command)
            wait_for_value(lambda: "10.1.0.7" in lan.adopted(net.r1), in_use, command)
            assert answers(wire, "10.1.0.7") == [MAC] * in_use
        assert lan.adopted(net.r1) == {}

        # What an idle one sends must not teach the switch its MAC.
        with Wire(linux, "extra") as inside:
            inside.send(Ether(src=MAC, dst=lan.BROADCAST, type=0x88B6) / b"idle")
        while (frame := Ether(wire.receive())).type != 0x88B6:
            continue
        assert frame.src == lan.interface(net.r1)["mac"]


@both_families
def test_an_added_subnet_is_routed_and_outlasts_a_reload_and_braid_cp(net, stack, family):
    gateway, station, length = {4: ("192.0.2.1", "192.0.2.9", 24),
                                6: ("2001:db8:9::1", "2001:db8:9::9", 64)}[family]
    r1 = net.r1
    net.host.ip(f"address add {station}/{length} dev eth0")
    stack.callback(net.host.ip, f"address del {station}/{length} dev eth0")
    r1.namespace.ip(f"address add {gateway}/{length} dev lan" + " nodad" * (family == 6))
    net.server.wait_to_reach(station)
    assert f"lan: answers for {gateway}/{length} at" in r1.ctl("show", "interfaces").stdout

    r1.request("reload")
    stop(r1.cp)
    r1.start_cp()
    net.network.converge()
    wait_to_adopt(r1, {gateway: lan.interface(r1)["mac"]})
    net.server.wait_to_reach(station)
    net.server.wait_to_reach(gateway)

    r1.namespace.ip(f"address del {gateway}/{length} dev lan")
    wait_for(lambda: "no route" in net.r3.ctl("route", "get", station, check=False).stderr,
             "the subnet to be withdrawn")


@contextlib.contextmanager
def reconfigured(router, **keys):
    config = router.config["interfaces"][0]
    before = dict(config)

    def load(values):
        config.update(values)
        router.write_config()
        router.request("reload")
        router.wait_settled()

    load(keys)
    try:
        yield
    finally:
        load(before)


def test_an_added_address_outlasts_the_first_of_its_subnet(net):
    r1 = net.r1
    with reconfigured(r1, addresses=[*r1.config["interfaces"][0]["addresses"], "192.0.2.2/24"]):
        wait_for(lambda: "192.0.2.2" in r1.namespace.ip("address show lan"))
        r1.namespace.ip("address add 192.0.2.1/24 dev lan")
    wait_for(lambda: "192.0.2.2" not in r1.namespace.ip("address show lan"))
    wait_to_adopt(r1, {"192.0.2.1": lan.interface(r1)["mac"]})
    r1.namespace.ip("address del 192.0.2.1/24 dev lan")


def test_notifications_that_overflow_are_made_up_for(net, macvlan):
    r1 = net.r1
    r1.namespace.ip("address add 10.1.0.7/32 dev lan")
    wait_to_adopt(r1, {"10.1.0.7": lan.interface(r1)["mac"]})
    with frozen(r1.dp):
        r1.namespace.ip(*(f"address {verb} 127.1.0.1/32 dev lo" for verb in 1000 * ("add", "del")),
                        "address del 10.1.0.7/32 dev lan", "address add 10.1.0.8/32 dev extra")
    wait_for_value(lambda: {address: mac for address, mac in lan.adopted(r1).items()
                            if ":" not in address}, {"10.1.0.8": MAC})
    sockets = map(str.split, r1.namespace.run("cat", "/proc/net/netlink").stdout.splitlines())
    [drops] = (row[8] for row in sockets if row[3] == "00000111")  # links and addresses alone
    assert int(drops) > 0


def test_a_persistent_twin_loses_the_addresses_of_an_earlier_run(network):
    router = network.router("r1", dataplane={"host-stack": True})
    router.namespace.run("ip", "-batch", EXAMPLES / "twins.ip")
    router.namespace.ip("address add 10.9.0.1/24 dev lan")
    for address in ("10.1.0.1", "10.2.0.1"):
        router.config["interfaces"] = [
            {"name": "lan", "device": "net_null0,no-rx=1", "addresses": [f"{address}/24"]}]
        network.start()
        wait_for_value(lambda: list(lan.adopted(router)), ["10.9.0.1"])
        [device] = ip_json(router.namespace, "-4", "address", "show", "lan")
        assert {each["local"] for each in device["addr_info"]} == {address, "10.9.0.1", router.id}
        stop(router.cp)
        stop(router.dp)


def test_a_flood_of_broadcasts_costs_no_vrrp_advertisement(net):
    r1 = net.r1
    noise = [bytes(Ether(src="02:00:00:00:00:66", dst=lan.BROADCAST)
                   / IP(src=f"10.1.0.{n}", dst="255.255.255.255") / UDP(dport=9))
             for n in range(100, 132)]
    with r1.namespace.entered():
        listener = socket.socket(socket.AF_INET, socket.SOCK_RAW, 112)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lan")
    listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                        socket.inet_aton("224.0.0.18") + socket.inet_aton(R1[4]))
    listener.settimeout(PATIENCE)
    advertisement = bytes(Ether(src=MAC, dst="01:00:5e:00:00:12")
                          / IP(src="10.1.0.100", dst="224.0.0.18", ttl=255, proto=112) / b"vrrp")
    with listener, Wire(net.host, "eth0") as wire:
        for _ in range(5):
            # More than the class allows at once, and less than the receive ring holds.
            with frozen(r1.dp):
                for frame in [*noise * 10, advertisement]:
                    wire.send(frame)
            assert listener.recv(100).endswith(b"vrrp")
        assert lan.counter(r1, "drop_policed_multicast") > 0


def arrivals(net, family, sources):
    """The sources among these whose datagram reaches the server through r1."""
    domain, layer = {4: (socket.AF_INET, IP), 6: (socket.AF_INET6, IPv6)}[family]
    ether = Ether(src=lan.ASKER_MAC, dst=lan.interface(net.r1)["mac"])
    with net.server.entered():
        receiver = socket.socket(domain, socket.SOCK_DGRAM)
    with receiver, Wire(net.host, "eth0") as wire:
        receiver.bind((SERVER[family], 9000))
        receiver.settimeout(PATIENCE)
        for source in (*sources, HOST[family]):
            wire.send(ether / layer(src=source, dst=SERVER[family]) / UDP(dport=9000))
        return list(iter(lambda: receiver.recvfrom(1)[1][0], HOST[family]))


@both_families
def test_the_source_check_drops_forged_sources_and_follows_a_reload(net, family):
    on_lan, elsewhere, nowhere = sources = {
        4: ("10.1.0.77", "10.3.0.77", "203.0.113.7"),
        6: ("2001:db8:1::77", "2001:db8:3::77", "2001:db8:f::7")}[family]
    net.host.wait_to_reach(SERVER[family])
    for mode, passing in (("strict", [on_lan]), ("loose", [on_lan, elsewhere]),
                          ("off", [on_lan, elsewhere, nowhere])):
        with reconfigured(net.r1, **{"source-check": mode}):
            before = lan.counter(net.r1, "drop_source_check")
            assert arrivals(net, family, sources) == passing
            assert lan.counter(net.r1, "drop_source_check") - before == 3 - len(passing)
            assert lan.interface(net.r1)["source_check"] == mode
            shown = net.r1.ctl("show", "interfaces").stdout
            assert (f"lan: source-check {mode}" in shown) == (mode != "off")
