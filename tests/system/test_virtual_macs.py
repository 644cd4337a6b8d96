"""A macvlan's MAC and groups get through the filters of the stand-in NICs, on a VLAN too."""
import contextlib

import pytest
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from harness import Network, wait_for
from test_drivers import CPUS, Rack

pytestmark = pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")

MODELS = ["i40e", "iavf", "ixgbevf", "mlx5"]
VIRTUAL_MAC = "00:00:5e:00:01:07"


@pytest.fixture(scope="module")
def rack():
    with Network() as network, contextlib.ExitStack() as closing:
        rack = Rack(network, closing, MODELS, **{"host-stack": True})
        rack.start()
        yield rack
        print(network.logs())


def forwards_from_virtual_mac(nic, tagged):
    """A frame to the interface's own MAC follows, and shows when the first would have come."""
    other = nic.rack.nics["other"]
    first = nic.packet(other, 1, tagged=tagged)
    first[Ether].dst = VIRTUAL_MAC
    other.wire.drain()
    nic.wire.send(first)
    nic.wire.send(nic.packet(other, 1, size=200, tagged=tagged))
    came_first = len(other.expect(UDP)) == len(nic.packet(other))
    if came_first:
        other.expect(UDP)
    return came_first


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("tagged", [False, True])
def test_a_nic_lets_in_a_virtual_mac_while_it_is_in_use(rack, model, tagged):
    nic, linux = rack.nics[model], rack.router.namespace
    twin, address = f"{model}-vlan" if tagged else model, f"2001:db8:{nic.n}::77"
    nic.wait_for_state("up")
    linux.ip(f"link add vrrp link {twin} address {VIRTUAL_MAC} up type macvlan",
             f"address add {address}/128 dev vrrp nodad")
    try:
        wait_for(lambda: forwards_from_virtual_mac(nic, tagged), "the MAC to be let in")
        assert not forwards_from_virtual_mac(nic, not tagged)
        if not tagged:
            wait_for(lambda: nic.answers_solicitation(address), "the group to be let in")
    finally:
        linux.ip("link del vrrp")
    wait_for(lambda: not forwards_from_virtual_mac(nic, tagged), "the MAC to be shut out")
