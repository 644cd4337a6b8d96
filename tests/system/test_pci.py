"""braid-dp on PCI NICs behind an IOMMU, with vfio and hugepages, all emulated by QEMU.

It takes minutes, so it runs only if BRAID_GUEST_ROOT names a folder that holds a Debian kernel in
boot/ and lib/modules/ (on most machines, /). It also needs qemu-system-x86, busybox-static
and cpio.
"""
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1Q, Ether

from harness import BUILD, program, run, wait_for
from harness.wire import Wire

PATIENCE = 900
MODULES = ["irqbypass", "vfio", "vfio_virqfd", "vfio_iommu_type1", "vfio-pci-core", "vfio-pci"]
DRIVERS = ["bus_pci", "bus_vdev", "mempool_ring", "net_virtio", "net_e1000", "net_vmxnet3"]

# QEMU's device -> the interface's MTU. NIC n is in slot n + 3 and serves subnet n.
NICS = {
    "virtio-net-pci,disable-legacy=on,iommu_platform=on,mq=on,vectors=8": 9000,
    "e1000": 1500,
    "e1000e": 9000,
    "vmxnet3": 1500,
}
# These have a second interface, on a VLAN, with subnet 100 + n.
TAGGED, VLAN, STATION = (0, 3), 100, "02:00:00:00:00:02"

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
braid-dp --config /braid.yaml --check; echo "first check: $?"
for module in {modules}; do insmod /$module.ko; done
for device in {devices}; do
    echo vfio-pci > /sys/bus/pci/devices/$device/driver_override
    echo $device > /sys/bus/pci/drivers_probe
done
echo 256 > /proc/sys/vm/nr_hugepages
braid-dp --config /braid.yaml --check; echo "second check: $?"
LD_PRELOAD=/resetter.so BRAID_RESET_FILE=/run/reset braid-dp --config /braid.yaml & daemon=$!
braid-cp --config /braid.yaml &
(read line; touch /run/reset; read line; braidctl show counters; kill $daemon) < /dev/console &
wait $daemon; echo "braid-dp exited: $?"
poweroff -f
"""


def mac(n):
    return f"52:54:00:00:00:0{n}"


def guest_config():
    untagged = [{"name": f"nic{n}", "device": f"0000:00:0{n + 3}.0", "mtu": mtu,
                 "addresses": [f"10.{n}.0.1/24", f"2001:db8:{n}::1/64"]}
                for n, mtu in enumerate(NICS.values())]
    tagged = [{"name": f"vlan{n}", "device": untagged[n]["device"], "vlan": VLAN,
               "addresses": [f"10.{100 + n}.0.1/24"],
               "neighbors": [{"address": f"10.{100 + n}.0.2", "mac": STATION}]} for n in TAGGED]
    return {
        "router": {"name": "guest", "id": "10.255.0.1"},
        "dataplane": {"workers": [1, 2, 3], "idle": "sleep",
                      "rx-descriptors": 256, "tx-descriptors": 256},
        "interfaces": untagged + tagged,
    }


def copy_with_libraries(binary, root, destination=None):
    libraries = re.findall(r"(/\S+) \(0x", run("ldd", binary, check=False).stdout)
    for source, target in [(binary, destination or binary), *zip(libraries, libraries)]:
        # One copy under all its names: a driver that is loaded twice aborts.
        original, name = Path(source).resolve(), root / str(target).lstrip("/")
        name.parent.mkdir(parents=True, exist_ok=True)
        if not name.is_symlink():
            shutil.copy(original, root / "files")
            name.symlink_to(f"/files/{original.name}")


def build_initramfs(folder, modules):
    root, config = folder / "root", guest_config()
    libdir = Path(run("pkg-config", "--variable=libdir", "libdpdk").stdout.strip())
    for name in ("proc", "sys", "dev", "run", "files"):
        (root / name).mkdir(parents=True)
    for name in ("braid-dp", "braid-cp", "braidctl"):
        copy_with_libraries(program(name), root, f"/bin/{name}")
    copy_with_libraries(BUILD / "tests/system/standin/libresetter.so", root, "/resetter.so")
    copy_with_libraries(shutil.which("busybox"), root, "/bin/busybox")
    for driver in DRIVERS:
        for plugin in libdir.glob(f"dpdk/pmds-*/librte_{driver}.so.*.*"):
            copy_with_libraries(plugin, root)
    present = {name: path for name in MODULES for path in modules.rglob(f"{name}.ko")}
    for path in present.values():
        shutil.copy(path, root)
    (root / "braid.yaml").write_text(yaml.safe_dump(config))
    (root / "init").write_text(INIT.format(
        modules=" ".join(present),
        devices=" ".join(sorted({each["device"] for each in config["interfaces"]}))))
    (root / "init").chmod(0o755)
    run("sh", "-c", "find . | cpio -o -H newc > ../initramfs", cwd=root)
    return folder / "initramfs"


def boot(namespace, folder, log):
    guest_root = Path(os.environ["BRAID_GUEST_ROOT"])
    kernel = max(guest_root.glob("boot/vmlinuz-*"))
    modules = guest_root / "lib/modules" / kernel.name.removeprefix("vmlinuz-")
    nics = []
    for n, device in enumerate(NICS):
        queues = ",queues=3" if "mq=on" in device else ""
        nics += ["-netdev", f"tap,id=net{n},ifname=tap{n},script=no,downscript=no{queues}",
                 "-device", f"{device},netdev=net{n},mac={mac(n)},addr={n + 3},romfile="]
    return namespace.spawn(
        "nice", "qemu-system-x86_64", "-machine", "q35,accel=tcg", "-cpu", "max", "-smp", 4,
        "-m", 1024,
        "-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot",
        "-monitor", f"unix:{folder}/monitor,server,nowait", "-device", "intel-iommu,intremap=on",
        *nics, "-kernel", kernel, "-initrd", build_initramfs(folder, modules),
        "-append", "console=ttyS0 quiet intel_iommu=on no_timer_check panic=-1",
        stdin=subprocess.PIPE, stdout=log, stderr=log)


def attach_hosts(network, machine):
    hosts = [network.namespace(f"host{n}") for n in range(len(NICS))]
    for n, (host, mtu) in enumerate(zip(hosts, NICS.values())):
        machine.ip(f"link set tap{n} netns {host.name}")
        host.ip(f"link set tap{n} mtu {mtu} up",
                f"address add 10.{n}.0.2/24 dev tap{n}", f"route add default via 10.{n}.0.1",
                f"address add 2001:db8:{n}::2/64 dev tap{n}",
                f"route add default via 2001:db8:{n}::1")
    return hosts


def forwards_tagged(hosts, source, destination):
    frame = (Ether(src=STATION, dst=mac(source)) / Dot1Q(vlan=VLAN)
             / IP(src=f"10.{100 + source}.0.2", dst=f"10.{100 + destination}.0.2") / UDP())
    with Wire(hosts[source], f"tap{source}") as near, \
            Wire(hosts[destination], f"tap{destination}") as far:
        far.socket.settimeout(1)
        near.send(frame)
        try:
            while UDP not in (arrived := Ether(far.receive())):
                pass
        except TimeoutError:
            return False
    return (arrived.dst, arrived[Dot1Q].vlan, arrived[IP].ttl) == (STATION, VLAN, 63)


def check_forwarding(hosts):
    for host in hosts:
        for n in range(len(hosts)):
            host.wait_to_reach(f"10.{n}.0.2")
            host.wait_to_reach(f"2001:db8:{n}::2")
    hosts[0].wait_to_reach("10.2.0.2", "-Mdo", "-s8972")
    for ends in (TAGGED, TAGGED[::-1]):
        wait_for(lambda: forwards_tagged(hosts, *ends), f"a tagged packet to cross {ends}")


@pytest.mark.skipif(not os.environ.get("BRAID_GUEST_ROOT"), reason="BRAID_GUEST_ROOT is not set")
def test_check_then_forward_on_emulated_nics(network):
    machine, console = network.namespace("machine"), network.folder / "console"

    def wait_for_line(text):
        wait_for(lambda: qemu.poll() is not None or text in console.read_text(), text, PATIENCE, 1)
        assert text in console.read_text()

    with open(console, "w") as log:
        qemu = boot(machine, network.folder, log)
    try:
        for text in ("not to vfio-pci", "MB of hugepages are free", "first check: 1",
                     "second check: 0", "forwarding on"):
            wait_for_line(text)
        hosts = attach_hosts(network, machine)
        check_forwarding(hosts)
        print(file=qemu.stdin, flush=True)
        for n in range(len(hosts)):
            wait_for(lambda: qemu.poll() is not None or re.search(
                f"nic{n}: carrier lost.*nic{n}: carrier up", console.read_text(), re.DOTALL),
                f"nic{n} to return from its reset", PATIENCE, 1)
        check_forwarding(hosts)
        assert re.search("net_virtio, .* 3 RX and 3 TX", console.read_text())
        assert re.search("net_vmxnet3, .* 2 RX and 2 TX", console.read_text())
        for n in range(len(hosts)):
            run("socat", "-", f"UNIX:{network.folder}/monitor", input=f"set_link net{n} off\n")
            wait_for(lambda: re.findall(rf"nic{n}: carrier (\w+)", console.read_text())[-1]
                     == "lost", f"nic{n} to lose its carrier")
        print(file=qemu.stdin, flush=True)
        wait_for_line("braid-dp exited: 0")
        for n in range(len(hosts)):
            assert re.search(rf"nic{n} \(NIC\) +rx_good_packets +[1-9]", console.read_text())
    finally:
        print(console.read_text())
