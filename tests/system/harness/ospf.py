"""A small OSPF network of real FRR routers, with every kind of link that its database can hold."""
from .peers import start_frr

ROUTERS = ("r1", "r2", "r3", "r4", "r5")
# Each is (kind, area, the cost of each router's end).
LINKS = (
    ("point-to-point", 0, {"r1": 10, "r2": 11}),
    ("point-to-point", 0, {"r1": 21, "r2": 20}),
    ("unnumbered", 0, {"r1": 30, "r3": 31}),
    ("broadcast", 0, {"r2": 40, "r3": 41, "r4": 42}),
    ("broadcast", 0, {"r1": 50, "r4": 51}),
    ("point-to-point", 1, {"r4": 60, "r5": 61}),
    ("unnumbered", 1, {"r4": 70, "r5": 70}),
    ("unnumbered", 1, {"r4": 80, "r5": 80}),
)


def router_id(name):
    return f"10.255.0.{name[1:]}"


def _wire(network, spaces, number, ends):
    device = f"link{number}"
    if len(ends) == 2:
        first, second = ends
        network.veth(spaces[first], device, spaces[second], device)
        return
    switch = network.namespace(device)
    switch.ip("link add name switch type bridge", "link set switch up")
    for name in ends:
        network.veth(spaces[name], device, switch, name)
        switch.ip(f"link set {name} master switch")


def start_ospf(network, **options):
    """Returns a function for each router that runs a vtysh command there."""
    spaces = {name: network.namespace(name) for name in ROUTERS}
    configs = {name: f"router ospf\n ospf router-id {router_id(name)}\n timers lsa min-arrival 0\n"
                     " timers throttle lsa all 0\n" for name in ROUTERS}
    for number, (kind, area, ends) in enumerate(LINKS):
        _wire(network, spaces, number, ends)
        for name, cost in ends.items():
            numbered = f"10.0.{number}.{name[1:]}/24"
            address = f"{router_id(name)}/32" if kind == "unnumbered" else numbered
            spaces[name].ip(f"address add {address} dev link{number}")
            configs[name] += (
                f"interface link{number}\n ip ospf hello-interval 1\n ip ospf dead-interval 8\n"
                f" ip ospf network {kind.replace('unnumbered', 'point-to-point')}\n"
                f" ip ospf cost {cost}\n ip ospf area {area}\n")
    return {name: start_frr(spaces[name], network.folder / name, configs[name], ["ospfd"],
                            **options)
            for name in ROUTERS}
