"""Our client against pymodbus as the device: TCP, RTU over TCP, and RTU on a socat pair."""

import asyncio
import contextlib
import json
import subprocess
import threading
from itertools import pairwise

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from cluster import bumpless, until

UNIT = 7
PROJECT = """
[devices.rack]
protocol = "{protocol}"
address = "{address}"
unit = 7
timeout = "2s"
max_gap = 10

[inputs]
level = {{ device = "rack", register = "input:0", raw = [0, 10000], range = [0, 100] }}
flow = {{ device = "rack", register = "input:1", format = "f32" }}
total = {{ device = "rack", register = "input:3", format = "i64" }}
hole = {{ device = "rack", register = "input:8" }}
flag = {{ device = "rack", register = "input:10", bit = 2 }}
switch = {{ device = "rack", register = "discrete:1" }}
echo = {{ device = "rack", register = "holding:4", format = "f32", order = "cdab" }}
lamp_echo = {{ device = "rack", register = "coil:9" }}

[blocks.ticks]
type = "add"
in1 = "ticks.out"
in2 = 1

[outputs]
count = {{ from = "ticks.out", device = "rack", register = "holding:0", format = "u32" }}
valve = {{ from = "flow", device = "rack", register = "holding:4", format = "f32", order = "cdab" }}
mode = {{ from = "level", device = "rack", register = "holding:9" }}
pump = {{ from = "switch", device = "rack", register = "coil:0" }}
fan = {{ from = "switch", device = "rack", register = "coil:1" }}
lamp = {{ from = "switch", device = "rack", register = "coil:9" }}
"""


class Device:
    """pymodbus on a thread of its own, with a record of what it was written."""

    def __init__(self):
        self.writes = []
        self.loop = asyncio.new_event_loop()
        threading.Thread(target=self.loop.run_forever, daemon=True).start()

    def run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(30)

    async def record(self, function, _start, address, _count, _registers, values):
        if values:
            self.writes.append((function, address, list(values)))

    async def serve(self, server, **settings):
        coils = [SimData(0, count=16, values=False, datatype=DataType.BITS)]
        discretes = [SimData(0, values=[False, True] * 8, datatype=DataType.BITS)]
        holding = [SimData(0, count=16, datatype=DataType.REGISTERS)]
        inputs = [
            SimData(0, values=2500, datatype=DataType.UINT16),
            SimData(1, values=123456.0, datatype=DataType.FLOAT32),
            SimData(3, values=-5_000_000_000, datatype=DataType.INT64),
            SimData(10, values=0b100, datatype=DataType.UINT16),
        ]
        device = SimDevice(UNIT, (coils, discretes, holding, inputs), action=self.record)
        self.server = server(device, **settings)
        await self.server.serve_forever(background=True)

    def counts(self):
        writes = list(self.writes)
        return [words[0] << 16 | words[1] for code, at, words in writes if (code, at) == (16, 0)]


@contextlib.contextmanager
def socat_pair(folder):
    ends = [folder / "ours", folder / "theirs"]
    with subprocess.Popen(["socat", *(f"pty,raw,echo=0,link={end}" for end in ends)]) as socat:
        try:
            until("the terminals", lambda: all(end.exists() for end in ends))
            yield map(str, ends)
        finally:
            socat.terminate()


@pytest.fixture(params=["modbus-tcp", "modbus-rtu-over-tcp", "modbus-rtu"])
def device(request, tmp_path):
    device = Device()
    device.protocol = request.param
    with contextlib.ExitStack() as cleanup:
        if device.protocol == "modbus-rtu":
            device.address, theirs = cleanup.enter_context(socat_pair(tmp_path))
            device.run(device.serve(ModbusSerialServer, port=theirs))
        else:
            framer = FramerType.SOCKET if device.protocol == "modbus-tcp" else FramerType.RTU
            device.run(device.serve(ModbusTcpServer, address=("127.0.0.1", 0), framer=framer))
            device.address = f"127.0.0.1:{device.server.transport.sockets[0].getsockname()[1]}"
        yield device
        device.run(device.server.shutdown())


def test_points_are_read_and_written_through_a_failover(device, cluster):
    cluster.apply(PROJECT.format(protocol=device.protocol, address=device.address))
    names = ["level", "flow", "total", "hole", "flag", "switch", "echo", "lamp_echo"]
    expected = [25.0, 123456.0, -5_000_000_000, None, True, True, 123456.0, True]
    until("every input", lambda: cluster.get(*names) == expected)
    for write in [(16, 4, [0x2000, 0x47F1]), (6, 9, [25]), (15, 0, [True, True]), (5, 9, [True])]:
        assert write in device.writes
    alarm = "hole at input:8: illegal data address"
    until("the hole's alarm", lambda: alarm in cluster.call("alarms", "--json").stdout)

    cluster.kill(cluster.master())
    before = len(device.counts())
    until("the new master's writes", lambda: len(device.counts()) > before + 20)
    until("every input", lambda: cluster.get(*names) == expected)
    assert all(earlier <= later for earlier, later in pairwise(device.counts()))
    assert all(words == [25] for code, at, words in device.writes if (code, at) == (6, 9))


def test_device_read(device):
    read = ["device", "read", device.address, f"--protocol={device.protocol}", f"--unit={UNIT}"]
    found = json.loads(bumpless(*read, "input:1", "--format=f32", "--timeout=20s", "--json").stdout)
    assert found == [{"register": "input:1", "value": 123456.0, "words": [0x47F1, 0x2000]}]
    refused = bumpless(*read, "holding:40001", "--timeout=20s", check=False)
    assert refused.returncode == 1
    assert "illegal data address" in refused.stderr and '"holding:0"' in refused.stderr
