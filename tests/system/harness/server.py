"""Machines with an /etc, /run and /usr/local of their own, on which the manual's commands run as
they stand. In systemd's place, `systemctl` starts what the installed units say, with their user,
environment and capabilities; the rest of their sandbox is not applied.
"""
import collections
import shlex
import socket
import subprocess
from pathlib import Path

from .process import BUILD, PATIENCE, run, stop
from .router import Router

ENVIRONMENT = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8"}
UNIT_FOLDERS = ("/usr/local/lib/systemd/system", "/lib/systemd/system")
PRIVATE_FOLDERS = """
mount -t tmpfs -o mode=755 none /run
for folder in /etc /usr/local /var/lib; do
    layer=/run/layers$folder
    mkdir -p $layer/upper $layer/work
    mount -t overlay -o lowerdir=$folder,upperdir=$layer/upper,workdir=$layer/work none $folder
done
echo ready
exec sleep infinity
"""


def read_unit(path):
    """Each key of a unit file, with all its values."""
    keys = collections.defaultdict(list)
    for line in path.read_text().replace("\\\n", " ").splitlines():
        key, is_setting, value = line.partition("=")
        if is_setting and not key.startswith("#"):
            keys[key].append(value)
    return keys


def _privileges(unit):
    def capabilities(key):
        return ",".join(["-all", *(name.lower().replace("cap_", "+")
                                   for name in " ".join(unit[key]).split())])

    words = ["setpriv", "--no-new-privs", "--bounding-set", capabilities("CapabilityBoundingSet"),
             "--inh-caps", capabilities("AmbientCapabilities"),
             "--ambient-caps", capabilities("AmbientCapabilities")]
    for user in unit["User"]:
        words += ["--reuid", user, "--regid", user, "--init-groups"]
    return words


class Machine:
    """Commands start in `folder`, where `build` leads to the programs under test."""

    def __init__(self, namespace, folder):
        self.namespace = namespace
        self.folder = folder
        self.services = {}
        (folder / "build").symlink_to(BUILD.resolve())
        holder = namespace.spawn("unshare", "--mount", "sh", "-ec", PRIVATE_FOLDERS,
                                 stdout=subprocess.PIPE)
        assert holder.stdout.readline() == "ready\n", "the private folders could not be mounted"
        self.root = Path(f"/proc/{holder.pid}/root")
        self.enter = ["nsenter", "--target", holder.pid, "--mount", "--net", "env", "-C", folder]

    def path(self, name):
        return self.root / name.lstrip("/")

    def shell(self, command, check=True):
        if command.startswith("systemctl "):
            return self.systemctl(*command.split()[1:])
        done = run(*self.enter, "bash", "-ec", command, env=ENVIRONMENT, check=check)
        return done.stdout + done.stderr

    def systemctl(self, *words):
        verb, *names = (word for word in words if word != "--now")
        steps = {"daemon-reload": [], "enable": [self._launch] if "--now" in words else [],
                 "start": [self._launch], "stop": [self._halt], "reload": [self._reload],
                 "restart": [self._halt, self._launch]}[verb]
        for name in names:
            for step in steps:
                step(name)
        return ""

    def _unit(self, name):
        paths = (self.path(f"{folder}/{name}.service") for folder in UNIT_FOLDERS)
        return read_unit(next(path for path in paths if path.exists()))

    def _command(self, unit, line):
        """`+` runs a line as root. Variables come from files that are not read, and are empty."""
        words = [word for word in shlex.split(line.lstrip("-+")) if not word.startswith("$")]
        privileges = [] if line.lstrip("-").startswith("+") else _privileges(unit)
        return [*self.enter, *unit["Environment"], *privileges, *words]

    def _run_lines(self, unit, key):
        for line in unit[key]:
            run(*self._command(unit, line), env=ENVIRONMENT, check=not line.startswith("-"))

    def _launch(self, name):
        unit = self._unit(name)
        self._run_lines(unit, "ExecStartPre")
        address = self.folder / "notify"
        address.unlink(missing_ok=True)
        with (socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices,
              open(self.folder / f"{name.removeprefix('braid-')}.log", "a") as log):
            notices.bind(str(address))
            address.chmod(0o666)
            notices.settimeout(PATIENCE)
            self.services[name] = self.namespace.spawn(
                *self._command(unit, *unit["ExecStart"]), stdout=log, stderr=log,
                env={**ENVIRONMENT, "NOTIFY_SOCKET": str(address)})
            while unit["Type"] == ["notify"] and b"READY=1" not in notices.recv(4096):
                pass

    def _halt(self, name):
        if name in self.services:
            assert stop(self.services.pop(name)) == 0, f"{name} did not stop cleanly"

    def _reload(self, name):
        unit = self._unit(name)
        assert unit["ExecReload"], f"{name} cannot be reloaded"
        self._run_lines(unit, "ExecReload")


class Server(Router):
    """A router whose daemons are the services of a Machine."""

    def __init__(self, name, number, namespace, folder):
        super().__init__(name, number, namespace, folder)
        self.machine = Machine(namespace, folder)
        self.config_path = self.machine.path("/etc/braid/braid.yaml")
        self.socket = self.machine.path("/run/braid/control.sock")
        del self.config["router"]["run-dir"]

    def status(self, keys):
        self.dp, self.cp = (self.machine.services[name] for name in ("braid-dp", "braid-cp"))
        return super().status(keys)


def add_server(network, name):
    server = Server(name, len(network.routers) + 1, network.namespace(name), network.folder / name)
    network.routers.append(server)
    return server
