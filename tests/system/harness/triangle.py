"""A small network with two paths, for tests of the control plane.

    left -- r1 ----- 1G ----- r3 -- right
             `- 3G - r2 - 3G -'
"""
from types import SimpleNamespace

LEFT = "10.1.0.2"
RIGHT = "10.3.0.2"


def build(network, **sections):
    """Wires it up without starting it. `sections` go into every router's config."""
    r1, r2, r3 = (network.router(name, **sections) for name in ("r1", "r2", "r3"))
    left, right = network.namespace("left"), network.namespace("right")
    network.attach_host(left, r1, "lan", [f"{LEFT}/24", "2001:db8:1::2/64"],
                        ["10.1.0.1/24", "2001:db8:1::1/64"])
    network.attach_host(right, r3, "lan", [f"{RIGHT}/24", "2001:db8:3::2/64"],
                        ["10.3.0.1/24", "2001:db8:3::1/64"])
    network.connect(r1, r3, bandwidth="1G")
    network.connect(r1, r2, bandwidth="3G")
    network.connect(r2, r3, bandwidth="3G")
    return SimpleNamespace(network=network, r1=r1, r2=r2, r3=r3, left=left, right=right)


def shares(router, address):
    """The router's split towards an address, by interface, in whole percent."""
    via = router.request("route get", address=address)["via"]
    return {hop["interface"]: round(100 * hop["share"]) for hop in via}


def converge(net):
    net.network.converge()
    net.left.wait_to_reach(RIGHT)
