"""Our Modbus servers against mbpoll, which is built on libmodbus."""

import json
import os
import re
import subprocess

from cluster import until

PROJECT = """
[blocks.knob]
type = "add"
in1 = 50
in2 = 0.5

[servers.modbus]
port = 1602
points = [
    { signal = "knob.in1", register = "holding:0", format = "f32", writable = true },
    { signal = "knob.in2", register = "holding:2", format = "f32" },
    { signal = "knob.out", register = "input:0", raw = [0, 1000], range = [0, 100] },
    { signal = "knob.out", register = "discrete:3" },
]
"""


def mbpoll(host, table, address, *values, port=1602):
    """The value read, "written", or libmodbus's words for what went wrong."""
    options = ["-1", "-0", "-B", "-q", "-o10", f"-p{port}", f"-t{table}", f"-r{address}"]
    command = ["mbpoll", *options, host, *map(str, values)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    if done.returncode:
        return done.stderr.strip().rsplit(": ", 1)[-1]
    return "written" if values else float(re.search(r"\]:\s+(\S+)", done.stdout)[1])


def test_any_node_serves_and_a_write_survives_the_master(cluster):
    cluster.apply(PROJECT)
    hosts = cluster.hosts.values()
    until("every server", lambda: all(mbpoll(host, "4:float", 0) == 50 for host in hosts))
    master, standby = cluster.master(), cluster.hosts[cluster.standby()]
    assert mbpoll(standby, "1", 3) == 1
    assert mbpoll(standby, "4:float", 2, 1) == "Illegal data address"
    assert mbpoll(standby, "4", 100) == "Illegal data address"

    assert mbpoll(standby, "4:float", 0, 61.5) == "written"
    cluster.kill(master)
    until("the value written", lambda: mbpoll(standby, "3", 0) == 620)
    cluster.master()
    assert mbpoll(standby, "4:float", 0, 70) == "written"
    assert cluster.get("knob.in1") == [70]

    cluster.kill(next(name for name in cluster.processes if cluster.hosts[name] != standby))
    until("a refusal to serve stale data", lambda: "busy" in str(mbpoll(standby, "4:float", 0)))


def test_the_arbiter_keeps_a_write_through_a_kill(tmp_path):
    command = [os.environ["BUMPLESS"], "arbiter", tmp_path, "--listen=127.0.0.1:0", "--json"]
    for values, expected in [([4660], "written"), ([], 4660)]:
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as arbiter:
            try:
                announcement = ""
                while not announcement.rstrip().endswith("}"):
                    announcement += next(arbiter.stdout)
                port = json.loads(announcement)["address"].split(":")[1]
                assert mbpoll("127.0.0.1", "4", 1000, *values, port=port) == expected
            finally:
                arbiter.kill()
