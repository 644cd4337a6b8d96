"""FRR and BIRD from Debian, inside a namespace. Each keeps its files in a new `folder`."""
from .process import wait_for

# `ip netns exec` has its own mounts, so this keeps FRR's state files off the machine.
PRIVATE_STATE = ("mount -t tmpfs none /var/tmp && mount -t tmpfs none /run && "
                 'mkdir -m 777 /run/frr && exec "$@"')


def _write_config(folder, config):
    folder.mkdir(parents=True)
    folder.chmod(0o777)  # FRR gives up root
    (folder / "config").write_text(config)
    return folder / "config"


def start_bird(namespace, folder, config, **options):
    """Returns a function that runs birdc."""
    namespace.spawn("bird", "-f", "-c", _write_config(folder, config), "-s", folder / "socket",
                    **options)
    return lambda *words: namespace.run("birdc", "-s", folder / "socket", *words)


def start_frr(namespace, folder, config, daemons, **options):
    """Starts zebra and the other daemons; returns a function that runs a vtysh command."""
    path = _write_config(folder, config)
    for daemon in ("zebra", *daemons):
        namespace.spawn("sh", "-c", PRIVATE_STATE, "sh", f"/usr/lib/frr/{daemon}", "-f",
                        "/dev/null", "-P0", "--vty_socket", folder, "-z", folder / "zserv",
                        **options)
        wait_for((folder / f"{daemon}.vty").exists, f"{daemon} to start")
    namespace.run("vtysh", "--vty_socket", folder, "-f", path)
    return lambda command: namespace.run("vtysh", "--vty_socket", folder, "-c", command)
