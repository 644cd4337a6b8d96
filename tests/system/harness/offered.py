"""Steady UDP traffic of many flows between a lab's hosts, and what it does to the links."""
import itertools
import socket
import threading
import time

PAYLOAD = bytes(1208)
FRAME_BITS = 8 * 1250
PORTS = range(10000, 30000)
TICK = 0.005


class Offered:
    """`demands` has bit/s of frames for each (source, target) of router names. Each packet of a
    pair goes to the next of many ports, so the split is as fine as the weights."""

    def __init__(self, lab, demands):
        self.streams = []
        self.stopping = False
        self.thread = threading.Thread(target=self._pump)
        for (source, target), rate in demands.items():
            with lab[source].host.entered():
                sender = socket.socket(type=socket.SOCK_DGRAM)
            addresses = itertools.cycle([(lab[target].host_ipv4, port) for port in PORTS])
            self.streams.append((sender, addresses, rate / FRAME_BITS))

    def _pump(self):
        start, before = time.monotonic(), 0.0
        while not self.stopping:
            time.sleep(TICK)
            elapsed = time.monotonic() - start
            for sender, addresses, pps in self.streams:
                for _ in range(int(elapsed * pps) - int(before * pps)):
                    sender.sendto(PAYLOAD, next(addresses))
            before = elapsed

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.stopping = True
        self.thread.join()
        for sender, _, _ in self.streams:
            sender.close()


def utilisations(lab, seconds):
    """Of each direction of each link, by (router, neighbour), from the dataplanes' counters."""
    def read(router):
        interfaces = lab.request(router.name, "show counters")["interfaces"]
        return time.monotonic(), {each["name"]: each["tx_bytes"] for each in interfaces}

    before = [read(router) for router in lab.routers]
    time.sleep(seconds)
    result = {}
    for router, (start, old) in zip(lab.routers, before):
        end, new = read(router)
        for each in lab.request(router.name, "show interfaces")["interfaces"]:
            name = each["name"]
            if name.startswith("to-"):
                rate = 8 * (new[name] - old[name]) / (end - start)
                result[router.name, name.removeprefix("to-")] = rate / each["bandwidth"]
    return result


def write_demands(path, demands):
    path.write_text("source,target,demand\n"
                    + "".join(f"{a},{b},{rate:.0f}bps\n" for (a, b), rate in demands.items()))
    return path


def simulated_utilisations(result, names):
    """The same from the JSON of `braid-sim traffic`, with the routers' names in file order."""
    return {(names[link["routers"][end]], names[link["routers"][1 - end]]): link["utilisation"][end]
            for link in result["links"] for end in (0, 1)}
