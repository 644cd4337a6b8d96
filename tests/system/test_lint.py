"""The check of directions passes what runs the right way, and fails on the rest."""
import sys

import pytest

from harness import ROOT, run

CORE = "controlplane/core/"
DAEMON = "controlplane/daemon/"


def check(folder, path, text):
    for name, content in ((path, text), ("controlplane/ctl/client.h", ""), ("tests/rig.h", "")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    return run(sys.executable, ROOT / "tests/lint/directions.py", path, cwd=folder, check=False)


@pytest.mark.parametrize("path, line, refused", [
    ("common/x.c", '#include "dataplane/fib/fib.h"', "dataplane/"),
    ("common/x.c", '#include "tests/rig.h"', "tests/rig.h"),
    ("common/x.h", "#include <rte_mbuf.h>", "DPDK"),
    ("controlplane/tools/lab/x.c", "# include <dpdk/rte_eal.h>", "DPDK"),
    ("dataplane/x.c", f'#include "{CORE}router.h"', f"{CORE}router.h"),
    ("controlplane/ctl/x.c", "#include <controlplane/tools/plan/plan.h>", "controlplane/tools/"),
    (f"{DAEMON}x.c", '#include "controlplane/ctl/client.h"', "controlplane/ctl/"),
    (f"{DAEMON}x.c", '#include "../ctl/client.h"', "controlplane/ctl/"),
    (f"{DAEMON}x.c", f'#include "{CORE}state.h"', f"{CORE}state.h"),
    (f"{DAEMON}control/x.c", f'#include "{DAEMON}daemon.h"', DAEMON),
    (f"{DAEMON}rib/x.c", f'#include "{DAEMON}kernel/kernel.h"', f"{DAEMON}kernel/"),
    (f"{DAEMON}x.c", "#include <igraph.h>", "igraph"),
    ("controlplane/algorithms/x.c", "#include <glpk.h>", "GLPK"),
    ("controlplane/algorithms/x.c", f'#include "{CORE}view.h"', f"{CORE}view.h"),
    (f"{CORE}neighbor/x.c", f'#include "{CORE}database/x.h"', f"{CORE}database/"),
    (f"{CORE}distribution/x.c", f'#include "{CORE}routing/x.h"', f"{CORE}routing/"),
    (f"{CORE}routing/x.c", f'#include "{CORE}top.h"', CORE),
    (f"{CORE}distance_vector/x.c", f'#include "{CORE}state.h"', f"{CORE}state.h"),
    (f"{CORE}x.c", "#include <sys/socket.h>", "I/O"),
    (f"{CORE}x.c", '#include "common/log.h"', "I/O"),
    (f"{CORE}wire/x.c", "now = clock_now_us();", "I/O"),
    ("controlplane/algorithms/x.c", 'fprintf(stderr, "%d", hops);', "I/O"),
])
def test_a_wrong_direction_is_named(tmp_path, path, line, refused):
    done = check(tmp_path, path, f"/* A note\n of two lines. */\n{line}\n")
    assert done.returncode == 1
    assert done.stderr.startswith(f"{path}:3: ")
    assert done.stderr.endswith(f" may not use {refused}\n")


def test_a_new_folder_needs_a_place_in_the_table(tmp_path):
    done = check(tmp_path, "controlplane/new/x.c", "")
    assert done.returncode == 1 and "not in the table" in done.stderr


def test_the_right_direction_passes(tmp_path):
    done = check(tmp_path, f"{CORE}routing/x.c", f"""
        #include <stdio.h>
        #include "{CORE}database/x.h"
        /* Not a call of time(), and not this:
        #include <unistd.h> */
        snprintf(text, sizeof(text), "printf(%d)", output->time(router));
    """)
    assert (done.returncode, done.stderr) == (0, "")
