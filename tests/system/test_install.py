"""What `meson install` leaves, as systemd's own tools see it."""
import json
import os
import stat
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness import BUILD, ROOT, run
from harness.server import read_unit

UNITS = ("braid-dp.service", "braid-cp.service")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
    options = json.loads(run("meson", "introspect", "--buildoptions", BUILD).stdout)
    prefix = next(option["value"] for option in options if option["name"] == "prefix")
    return SimpleNamespace(root=root, prefix=root / prefix.lstrip("/"))


def test_everything_goes_under_the_prefix(installed):
    files = [path for path in installed.root.rglob("*") if path.is_file()]
    assert all(path.is_relative_to(installed.prefix) for path in files)
    for name in ("braid-dp", "braid-cp", "braidctl", "braid-lab", "braid-sim"):
        assert run(installed.prefix / "bin" / name, "--version").stdout.startswith(f"{name} ")
        assert list(installed.prefix.glob(f"share/man/man?/{name}.?"))


def test_systemd_accepts_the_units(installed):
    """It also looks for the programs that they run, in that root."""
    folder = installed.prefix / "lib/systemd/system"
    (folder / "sysinit.target").write_text("[Unit]\n")
    (installed.root / "usr/bin").mkdir(exist_ok=True)
    (installed.root / "usr/bin/chown").touch(mode=0o755)
    verify = run("systemd-analyze", "verify", "--man=no", f"--root={installed.root}", *UNITS)
    assert verify.stdout + verify.stderr == ""


def test_the_user_and_a_run_folder_that_keeps_its_files(installed):
    root = installed.root
    (root / "etc").mkdir(exist_ok=True)
    run("systemd-sysusers", f"--root={root}")
    run("systemd-tmpfiles", f"--root={root}", "--create")
    accounts = dict(line.split(":", 1) for line in (root / "etc/passwd").read_text().splitlines())
    folder = (root / "run/braid").stat()
    assert (folder.st_uid, folder.st_gid) == (0, int(accounts["braid"].split(":")[2]))
    assert stat.S_IMODE(folder.st_mode) == 0o1770
    assert (root / "etc/braid").is_dir()

    journal = root / "run/braid/edits.journal"
    journal.touch()
    os.utime(journal, (0, 0))
    run("systemd-tmpfiles", f"--root={root}", "--create", "--clean", "--remove")
    assert journal.exists()
    for name in UNITS:  # systemd would delete that when the unit stops
        assert "RuntimeDirectory" not in read_unit(installed.prefix / "lib/systemd/system" / name)


def test_the_units_follow_another_prefix(tmp_path):
    run("meson", "setup", "--prefix=/opt/braid", "--bindir=sbin", "-Dtests=false",
        "-Dsystemd_unit_dir=/etc/systemd/system", tmp_path, ROOT)
    places = json.loads(run("meson", "introspect", "--installed", tmp_path).stdout)
    sources = {place: Path(source) for source, place in places.items()}
    assert {"/opt/braid/lib/sysusers.d/braid.conf", "/opt/braid/lib/tmpfiles.d/braid.conf",
            "/opt/braid/sbin/braidctl"} <= set(sources)
    for name in UNITS:
        unit = read_unit(sources[f"/etc/systemd/system/{name}"])
        assert unit["ExecStart"][0].split()[0] == f"/opt/braid/sbin/{name.split('.')[0]}"
        assert unit["ExecReload"] == ["/opt/braid/sbin/braidctl reload"]
