"""Braid, FRR and BIRD in turn on the same ring of namespaces, each with 10 ms x 3 detection."""
import json
import subprocess
import time

from harness import wait_for
from harness.peers import start_bird, start_frr

ROUTERS = 6
RING_DEVICES = ("eth1", "eth2")
# As braid-lab starts Braid's daemons, so that the scheduler treats all alike.
DETACHED = {"start_new_session": True, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

FRR_INTERFACE = """
interface {device}
 ip ospf area 0
 ip ospf network point-to-point
 ip ospf dead-interval minimal hello-multiplier 4
 ip ospf bfd
 ip ospf bfd profile fast
"""
# With the kernel's next-hop objects, FRR 8.4 did not get all its routes back after a flap.
FRR = """
no zebra nexthop kernel enable
bfd
 profile fast
  transmit-interval 10
  receive-interval 10
  detect-multiplier 3
 exit
exit
interface eth0
 ip ospf area 0
 ip ospf passive
{interfaces}
router ospf
 ospf router-id {id}
 timers throttle spf 0 10 100
 timers throttle lsa all 0
 timers lsa min-arrival 0
"""
BIRD = """
router id {id};
protocol device {{}}
protocol kernel {{ merge paths on; ipv4 {{ export all; }}; }}
protocol bfd {{ interface "eth*" {{ interval 10 ms; multiplier 3; }}; }}
protocol ospf v2 {{
    tick 1;
    ecmp yes;
    area 0 {{
        interface "eth1", "eth2" {{ type ptp; hello 1; dead 3; bfd yes; }};
        interface "eth0" {{ stub yes; }};
    }};
}}
"""


class Braid:
    def __init__(self, lab, folder, algorithm):
        ring = folder / "ring.yaml"
        ring.write_text("links:\n" + "".join(f"- [r{i}, r{(i + 1) % ROUTERS}, 1G]\n"
                                             for i in range(ROUTERS)))
        # The trials flap every link on purpose, and neither peer damps.
        self.lab = lab.up(ring, "--algorithm", algorithm, "--set", "routing.damping=false",
                          "--set", "liveness.interval=10ms", "--set", "liveness.multiplier=3")

    def converge(self):
        self.lab.command("wait")

    def stop(self):
        for router in self.lab.routers:
            for daemon in ("dp", "cp"):
                self.lab.command("kill", router.name, daemon)


def let_linux_forward(lab):
    """Gives the kernel the devices that Braid's dataplanes had."""
    for number, router in enumerate(lab.routers, 1):
        router.router.sysctl("net/ipv4/ip_forward", 1)
        router.router.sysctl("net/ipv4/fib_multipath_hash_policy", 1)
        router.router.ip(f"address add 10.{number}.0.1/24 dev eth0",
                         *(f"link set {device} arp on" for device in ("eth0", *RING_DEVICES)))
    for number, link in enumerate(lab.status()["links"]):
        for side, end in enumerate(link["ends"], 1):
            lab[end["router"]].router.ip(
                f"address add 10.100.{number}.{side}/30 dev {end['device']}")


class LinuxPeer:
    # Long enough for BFD to reach its fast rate and for OSPF's hold-downs to run out.
    QUIET_S = 2

    def __init__(self, lab):
        self.lab = lab

    def has_all_routes(self, router):
        """Every other host's network, the opposite one by both ways."""
        routes = json.loads(router.router.run("ip", "-json", "route").stdout)
        remote = [route for route in routes
                  if route["dst"].endswith("/24") and route.get("dev") != "eth0"]
        return sorted(len(route.get("nexthops", [route])) for route in remote) == [1, 1, 1, 1, 2]

    def converge(self):
        for router in self.lab.routers:
            wait_for(lambda: self.has_all_routes(router), f"the routes of {router.name}", pause=0.2)
        time.sleep(self.QUIET_S)

    def stop(self):
        for router in self.lab.routers:
            router.router.stop_processes()
            router.router.ip("route flush proto ospf", "route flush proto bird")


class Frr(LinuxPeer):
    def __init__(self, lab, folder):
        super().__init__(lab)
        interfaces = "".join(FRR_INTERFACE.format(device=device) for device in RING_DEVICES)
        for router in lab.routers:
            start_frr(router.router, folder / f"frr-{router.name}",
                      FRR.format(id=router.id, interfaces=interfaces), ("bfdd", "ospfd"),
                      **DETACHED)


class Bird(LinuxPeer):
    QUIET_S = 5  # OSPF's MinLSInterval, which BIRD does not let one shorten

    def __init__(self, lab, folder):
        super().__init__(lab)
        for router in lab.routers:
            start_bird(router.router, folder / f"bird-{router.name}", BIRD.format(id=router.id),
                       **DETACHED)
