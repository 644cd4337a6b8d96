"""One real router: its config as a dictionary, its two daemons and its control socket."""
import json
import os
import socket
import subprocess

import yaml

from .process import PATIENCE, ControlError, program, run, wait_for_value


def request(socket_path, command, **arguments):
    """Sends one request over a control socket and returns its result."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(PATIENCE)
        connection.connect(str(socket_path))
        connection.sendall(json.dumps({"command": command, **arguments}).encode() + b"\n")
        line = connection.makefile().readline()
    if not line:
        raise ConnectionResetError(f"{socket_path} closed without a reply")
    reply = json.loads(line)
    if not reply["ok"]:
        raise ControlError(reply["error"])
    return reply["result"]


class Router:
    def __init__(self, name, number, namespace, folder):
        cpus = sorted(os.sched_getaffinity(0))
        folder.mkdir()
        self.name = name
        self.id = f"10.255.0.{number}"
        self.namespace = namespace
        self.folder = folder
        self.config_path = folder / "braid.yaml"
        self.socket = folder / "run" / "control.sock"
        self.dp = self.cp = None
        self.config = {
            "router": {"name": name, "id": self.id, "run-dir": str(folder / "run")},
            "dataplane": {"workers": [cpus[number % len(cpus)]], "idle": "sleep",
                          "eal": ["--no-pci"]},
            "interfaces": [],
            # A busy machine must not look like a dead link.
            "liveness": {"interval": "250ms", "multiplier": 12},
        }

    def configure(self, **sections):
        """Merges into the config; routes_file stands for routes-file, and so on."""
        for key, value in sections.items():
            key = key.replace("_", "-")
            if isinstance(value, dict):
                self.config.setdefault(key, {}).update(value)
            else:
                self.config[key] = value

    def next_device(self):
        return f"eth{len(self.config['interfaces'])}"

    def add_interface(self, name, linux_device, **keys):
        """Adds an af_packet interface and returns its part of the config."""
        interfaces = self.config["interfaces"]
        if any(interface["name"] == name for interface in interfaces):
            name += f"-{len(interfaces)}"
        interfaces.append({"name": name,
                           "device": f"net_af_packet{len(interfaces)},iface={linux_device}",
                           **{key.replace("_", "-"): value for key, value in keys.items()}})
        return interfaces[-1]

    def count_links(self):
        return sum(each.get("role") != "edge" for each in self.config["interfaces"])

    def write_config(self):
        # A daemon that is just starting must never read half a file.
        draft = self.config_path.with_suffix(".new")
        draft.write_text(yaml.safe_dump(self.config))
        draft.replace(self.config_path)

    def reload(self, **arguments):
        """Puts `config` in force."""
        self.write_config()
        return self.request("reload", **arguments)

    def _start(self, daemon, variant, wrapper, options):
        self.write_config()
        with open(self.folder / f"{daemon}.log", "a") as log:
            return self.namespace.spawn(
                *wrapper, program(f"braid-{daemon}", variant), "--config", self.config_path,
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options)

    def start_dp(self, variant="", wrapper=(), **options):
        self.dp = self._start("dp", variant, wrapper, options)
        return self.dp

    def start_cp(self, variant="", wrapper=(), **options):
        self.cp = self._start("cp", variant, wrapper, options)
        return self.cp

    def log(self, daemon):
        path = self.folder / f"{daemon}.log"
        return f"--- {self.name} {daemon}\n{path.read_text()}" if path.exists() else ""

    def request(self, command, **arguments):
        return request(self.socket, command, **arguments)

    def ctl(self, *words, **options):
        """Runs braidctl."""
        return run(program("braidctl"), "--socket", self.socket, *words, **options)

    def status(self, keys):
        """These keys of `show status`, once braid-cp is connected to the present braid-dp."""
        for process in (self.dp, self.cp):
            assert process.poll() is None, f"a daemon of {self.name} has exited"
        status = self.request("show status")
        if status["dataplane"].get("pid") != self.dp.pid:
            raise ConnectionError(f"{self.name} has the dataplane {status['dataplane']}")
        return {key: status[key] for key in keys}

    def wait_settled(self, **expected):
        """Waits until `show status` is settled and has these values, such as neighbors_up=2."""
        expected = {"settled": True, **expected}
        wait_for_value(lambda: self.status(expected), expected, f"the status of {self.name}")
