"""Open vSwitch's userspace datapath, as a switch with VLANs and a partner for LACP."""
import os
import re
import subprocess

from .process import run, wait_for


class Switch:
    def __init__(self, network, name):
        self.namespace = network.namespace(name)
        self.folder = network.folder / name
        self.folder.mkdir()
        self.environment = {**os.environ, **{f"OVS_{kind}DIR": str(self.folder)
                                             for kind in ("RUN", "LOG", "DB", "SYSCONF")}}
        self.namespace.sysctl("net/ipv6/conf/default/disable_ipv6", 1)
        run("ovsdb-tool", "create", self.folder / "conf.db", env=self.environment)
        self._spawn("ovsdb-server", f"--remote=punix:{self.folder}/db.sock")
        wait_for((self.folder / "db.sock").exists, "ovsdb-server to start")
        self.vsctl("--no-wait", "init")
        self.process = self._spawn("ovs-vswitchd", "--disable-system")
        self.vsctl("add-br", "br0", "--", "set", "bridge", "br0", "datapath_type=netdev")

    def _spawn(self, *command):
        return self.namespace.spawn(*command, "--pidfile", "--log-file", env=self.environment,
                                    stderr=subprocess.DEVNULL)

    def vsctl(self, *words):
        return run("ovs-vsctl", *words, env=self.environment).stdout

    def appctl(self, *words):
        return run("ovs-appctl", *words, env=self.environment).stdout

    def add_bond(self, members):
        self.vsctl("add-bond", "br0", "bond", *members, "lacp=active", "bond_mode=balance-tcp",
                   "other_config:lacp-time=fast", "other_config:bond-rebalance-interval=0")

    def enabled_members(self):
        return sorted(re.findall(r"^\w+ (\S+): enabled", self.appctl("bond/show", "bond"), re.M))
