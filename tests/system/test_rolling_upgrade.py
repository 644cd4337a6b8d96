"""docs/upgrade.md, followed under traffic: from the last release to this one, and back."""
import contextlib
import shutil
from types import SimpleNamespace

import pytest

from harness import program
from harness.manual import read_page
from harness.server import add_server
from harness.site import DEFAULT, FAR, Traffic, add_client, add_outside
from harness.stream import Stream

pytestmark = pytest.mark.usefixtures("release")
FAMILIES = {"west": 4, "east": 6}


def install_old_daemons(server):
    for name in ("braid-dp", "braid-cp"):
        target = server.machine.path(f"/usr/local/bin/{name}")
        target.unlink()
        shutil.copy(program(name, "release"), target)


def start_old_site(network):
    """west and east have hosts, and reach each other through north and south, the borders."""
    west, north, south, east = (add_server(network, name)
                                for name in ("west", "north", "south", "east"))
    outside = {}
    for subnet, border in ((11, north), (12, south)):
        for inner in (west, east):
            network.connect(inner, border)
        outside[border.name] = add_outside(network, border, "wan", subnet)
        border.configure(routes_file="routes", announce={"static": list(DEFAULT.values())})
    clients = {"west": add_client(network, west, 1), "east": add_client(network, east, 2)}
    for server in network.routers:
        server.machine.shell("meson install -C build --no-rebuild; systemd-sysusers braid.conf; "
                             "systemd-tmpfiles --create braid.conf")
        install_old_daemons(server)
        server.write_config()
        if server.name in outside:
            server.machine.path("/etc/braid/routes").write_text("".join(
                f"{DEFAULT[family]} via {gateway}\n"
                for family, gateway in outside[server.name].gateway.items()))
        server.machine.systemctl("start", "braid-dp", "braid-cp")
    network.converge()
    for name, client in clients.items():
        client.wait_to_reach(FAR[FAMILIES[name]])
    return SimpleNamespace(clients=clients, outside=outside)


@contextlib.contextmanager
def traffic(site, cut_off=None):
    """To the borders and across them. None may be lost, but that of the hosts of `cut_off`."""
    with contextlib.ExitStack() as stack:
        for name, client in site.clients.items():
            flows = stack.enter_context(Traffic(client, site.outside, FAR[FAMILIES[name]]))
            if name == cut_off:
                stack.callback(report_loss, name, client, flows)
            stack.enter_context(flows.flowing() if name == cut_off else flows.lossless())
        if cut_off not in site.clients:
            stack.enter_context(Stream(site.clients["west"], site.clients["east"], "10.2.0.2"))
        yield


def report_loss(name, client, flows):
    client.wait_to_reach(flows.destination)
    print(f"the hosts of {name} lost {flows.missing()} of {flows.sent} datagrams")


def test_the_steps_of_the_manual_lose_nothing_that_has_another_way(network):
    def on_each_router(heading, restarts_dataplane):
        steps = page.pop(heading)
        for server in network.routers:
            with traffic(site, cut_off=server.name if restarts_dataplane else None):
                for step in steps:
                    if step.text.startswith("meson install -C ../braid-0.1.0/"):
                        install_old_daemons(server)
                    else:
                        step.follow(server.machine)
        with traffic(site):
            network.converge()

    def old_daemons():
        statuses = [server.request("show status") for server in network.routers]
        assert not any(status.get("held_back") for status in statuses)
        return {"both" if status["version"] == "0.1.0" else
                "braid-dp" if status["dataplane"]["older_release"] else "none"
                for status in statuses}

    page, site = read_page("upgrade.md"), start_old_site(network)
    assert old_daemons() == {"both"}
    on_each_router("1. Every braid-cp", restarts_dataplane=False)
    assert old_daemons() == {"braid-dp"}
    on_each_router("2. Every braid-dp", restarts_dataplane=True)
    assert old_daemons() == {"none"}
    on_each_router("Going back: every braid-dp", restarts_dataplane=True)
    assert old_daemons() == {"braid-dp"}
    on_each_router("Going back: every braid-cp", restarts_dataplane=False)
    assert old_daemons() == {"both"}
    assert not page
