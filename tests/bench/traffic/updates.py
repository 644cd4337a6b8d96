"""A steady stream of route changes through braid-cp's control socket."""
import itertools
import json
import random
import socket
import time


def _requests(table):
    """Adds, changes and withdraws more specific routes where the traffic goes."""
    rng = random.Random(2)
    installed = set(table.prefixes)
    for number, (network, length) in enumerate(rng.sample(table.prefixes, 10_000)):
        prefix = (network, length + 1)
        if length == table.bits or prefix in installed:
            continue
        text = table.text(*prefix)
        for weights in (number, number + 1):
            yield {"command": "route add", "prefix": text,
                   "via": [{"address": address, "weight": weight}
                           for address, weight in table.next_hops(network, weights)]}
        yield {"command": "route del", "prefix": text}


class Updates:
    def __init__(self, path, table, per_second):
        requests = [json.dumps(each).encode() + b"\n" for each in _requests(table)]
        # A prefix's three steps lie far apart, or braid-cp would merge them into nothing.
        self.requests = itertools.cycle(requests[0::3] + requests[1::3] + requests[2::3])
        self.per_second = per_second
        self.done = 0
        self.seconds = 0
        self.connection = socket.socket(socket.AF_UNIX)
        self.connection.connect(str(path))
        self.replies = self.connection.makefile("rb")

    def run_for(self, seconds):
        start = time.perf_counter()
        while (elapsed := time.perf_counter() - start) < seconds:
            due = min(int((self.seconds + elapsed) * self.per_second) - self.done, 200)
            self.connection.sendall(b"".join(itertools.islice(self.requests, due)))
            for _ in range(due):
                reply = self.replies.readline()
                assert json.loads(reply)["ok"], reply
            self.done += due
            time.sleep(0.0005)
        self.seconds += elapsed
