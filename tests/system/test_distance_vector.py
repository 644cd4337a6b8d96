"""The distance-vector protocol in real daemons. test_modes.py takes it through a link failure."""
import re
import signal
import subprocess

import pytest

from harness import ControlError, wait_for


def test_no_packet_is_lost_while_a_transit_control_plane_restarts(lab, tmp_path):
    (tmp_path / "line.yaml").write_text("links: [[a, b, 100M], [b, c, 100M]]")
    lab.up(tmp_path / "line.yaml", "--algorithm", "distance-vector")
    addresses = [lab["c"].host_ipv4, lab["c"].host_ipv6]
    for address in addresses:
        lab["a"].host.wait_to_reach(address)
    pings = [lab["a"].host.spawn("ping", "-n", "-i0.01", address, stdout=subprocess.PIPE)
             for address in addresses]

    lab.command("kill", "b", "cp")
    lab.command("start", "b")
    lab.command("wait")
    wait_for(lambda: lab.request("b", "check fib")["equal"], "b's FIB to equal its routes")

    for ping in pings:
        ping.send_signal(signal.SIGINT)
        answered = [int(number) for number in re.findall(r"icmp_seq=(\d+) ttl", ping.stdout.read())]
        assert len(answered) > 10
        assert sorted(answered) == list(range(1, len(answered) + 1))

    # The restarted router has taken up its old offers, or it would not withdraw them.
    lab.command("link", "b", "c", "down")
    lab.command("wait")
    with pytest.raises(ControlError, match="no route"):
        lab.request("a", "route get", address=addresses[0])
