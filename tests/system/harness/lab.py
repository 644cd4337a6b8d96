"""A network that braid-lab runs."""
import itertools
import json
import os
from pathlib import Path
from types import SimpleNamespace

from .network import Namespace
from .process import program, run
from .router import request

_serial = itertools.count()


class Lab:
    """Goes down on leaving a `with`. `lab[NAME]` and `lab.routers` have the keys of
    `braid-lab status --json`, and `host` and `router`, which are Namespaces."""

    def __init__(self):
        self.name = f"test-{os.getpid()}-{next(_serial)}"
        self.routers = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for router in self.routers:
            router.host.stop_processes()
            router.router.stop_processes()
        self.command("down")

    def __getitem__(self, name):
        return next(router for router in self.routers if router.name == name)

    def command(self, *words, **options):
        return run(program("braid-lab"), "--name", self.name, *words, **options)

    def status(self):
        return json.loads(self.command("status", "--json").stdout)

    def up(self, topology_file, *options):
        self.command("up", topology_file, *options)
        self.routers = [SimpleNamespace(**router, host=Namespace(router["host_namespace"]),
                                        router=Namespace(router["namespace"]))
                        for router in self.status()["routers"]]
        return self

    def request(self, name, command, **arguments):
        return request(self[name].socket, command, **arguments)

    def logs(self):
        return "".join(f"--- {router.name} {log.name}\n{log.read_text()}"
                       for router in self.routers
                       for log in sorted(Path(router.socket).parent.glob("*.log")))
