"""Random cuts, blackholes and kills under traffic, after which the network must be whole again.

BRAID_CHAOS_SECONDS sets the length of the run, and BRAID_CHAOS_SEED the order of events.
"""
import os
import random
import subprocess
import time
from pathlib import Path

from harness import program, run

SECONDS = float(os.environ.get("BRAID_CHAOS_SECONDS", 15))
SEED = int(os.environ.get("BRAID_CHAOS_SEED", 1))
ROUTERS = 8
SPARED = 2  # routers that are never killed, so that a leak has the whole run to show
GROWTH_ALLOWED_KIB = 1024


class Chaos:
    def __init__(self, lab):
        self.lab = lab
        self.random = random.Random(SEED)
        self.links = [tuple(end["router"] for end in link["ends"])
                      for link in lab.status()["links"]]
        self.repairs = []
        self.events = 0

    def fault(self):
        """A braid-lab command that does harm, and the one that mends it."""
        if self.random.random() < 0.6:
            link = ("link", *self.random.choice(self.links))
            return (*link, self.random.choice(["down", "blackhole"])), (*link, "up")
        victim = self.random.choice(self.lab.routers[SPARED:]).name
        return ("kill", victim, self.random.choice(["dp", "cp"])), ("start", victim)

    def step(self):
        if self.random.random() < len(self.repairs) / 4:
            words = self.repairs.pop(self.random.randrange(len(self.repairs)))
        else:
            words, repair = self.fault()
            if repair in self.repairs:
                return
            self.repairs.append(repair)
        print(time.strftime("%T"), *words)
        self.lab.command(*words)
        self.events += 1

    def rage(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.step()
            time.sleep(self.random.choice([0, 0.02, 0.1, 0.4, 1.2]))
        while self.repairs:
            self.lab.command(*self.repairs.pop())


def start_traffic(lab):
    """Every host pings every other, without end."""
    addresses = [address for router in lab.routers
                 for address in (router.host_ipv4, router.host_ipv6)]
    for router in lab.routers:
        router.host.spawn("fping", "--loop", "--quiet", "--period=200", "--size=1200", *addresses,
                          stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def assert_whole(lab):
    """A daemon that died by itself fails this too: only those that were killed are restarted."""
    lab.command("wait")
    assert all(router["dp_pid"] and router["cp_pid"] for router in lab.status()["routers"])
    for router in lab.routers:
        assert router.host.unreachable(lab.routers) == [], router.name
        assert lab.request(router.name, "check fib")["equal"], router.name


def heap_kib(lab):
    """The private memory of the spared daemons. Packet buffers, which are shared, fill up."""
    def anonymous(pid):
        fields = Path(f"/proc/{pid}/status").read_text().split()
        return int(fields[fields.index("RssAnon:") + 1])
    return [anonymous(pid) for router in lab.routers[:SPARED]
            for pid in (router.dp_pid, router.cp_pid)]


def test_the_network_is_whole_after_chaos(lab, tmp_path):
    topology = tmp_path / "chaos.yaml"
    topology.write_text(run(program("braid-sim"), "generate", "barabasi-albert",
                            "--routers", ROUTERS, "--seed", SEED).stdout)
    # Damping would rightly keep these links out of use for a long time.
    lab.up(topology, "--set", "routing.damping=false")
    start_traffic(lab)
    chaos = Chaos(lab)

    chaos.rage(SECONDS / 3)
    assert_whole(lab)
    before = heap_kib(lab)
    chaos.rage(SECONDS * 2 / 3)
    assert_whole(lab)
    after = heap_kib(lab)

    print(f"{chaos.events} events; KiB of each spared dp and cp went from {before} to {after}")
    assert all(late - early < GROWTH_ALLOWED_KIB for early, late in zip(before, after))
