"""Our IEC 60870-5-104 station against c104, built on lib60870, with its default settings."""

import contextlib
import datetime

import c104

from cluster import until

PROJECT = """
[blocks.knob]
type = "add"
in1 = 50
in2 = 0

[blocks.ticks]
type = "add"
in1 = "ticks.out"
in2 = 1

[servers.iec104]
port = 2404
common_address = 1
points = [
    { signal = "knob.in1", ioa = 100, type = "M_ME_NC_1" },
    { signal = "knob.in2", ioa = 101, type = "M_SP_TB_1" },
    { signal = "knob.in2", ioa = 102, type = "M_DP_TB_1" },
    { signal = "knob.in1", ioa = 103, type = "M_ME_NB_1", step = 0.1 },
    { signal = "ticks.out", ioa = 104, type = "M_ME_TF_1" },
    { signal = "knob.in1", ioa = 200, type = "C_SE_NC_1" },
    { signal = "knob.in2", ioa = 201, type = "C_SC_TA_1", select = true },
    { signal = "knob.in1", ioa = 202, type = "C_SE_NB_1", step = 0.1 },
]
"""
TYPES = {
    100: c104.Type.M_ME_NC_1,
    101: c104.Type.M_SP_TB_1,
    102: c104.Type.M_DP_TB_1,
    103: c104.Type.M_ME_NB_1,
    104: c104.Type.M_ME_TF_1,
    200: c104.Type.C_SE_NC_1,
    201: c104.Type.C_SC_TA_1,
    202: c104.Type.C_SE_NB_1,
    299: c104.Type.C_SC_NA_1,
}


@contextlib.contextmanager
def scada(host, ticks):
    """A connection and its points. Each spontaneous value of the counter is added to `ticks`."""
    client = c104.Client()
    connection = client.add_connection(ip=host)
    station = connection.add_station(common_address=1)
    points = {ioa: station.add_point(io_address=ioa, type=kind) for ioa, kind in TYPES.items()}

    def on_tick(
        point: c104.Point, previous_info: c104.Information, message: c104.IncomingMessage
    ) -> c104.ResponseState:
        if message.cot == c104.Cot.SPONTANEOUS and point.quality.is_good():
            ticks.append(int(point.value))
        return c104.ResponseState.NONE

    def is_open():
        # Now and then c104 2.2.1 connects and sends nothing at all, not even STARTDT.
        if connection.state == c104.ConnectionState.OPEN_MUTED:
            connection.unmute()
        return connection.state == c104.ConnectionState.OPEN

    points[104].on_receive(on_tick)
    client.start()
    try:
        until("the interrogation", is_open)
        yield connection, points
    finally:
        client.stop()


def command(point, value):
    point.value = value
    return point.transmit(cause=c104.Cot.ACTIVATION)


def test_interrogation_and_commands_at_a_standby(cluster):
    cluster.apply(PROJECT)
    with scada(cluster.hosts[cluster.standby()], []) as (connection, points):
        until("the values", lambda: points[100].value == 50 and int(points[103].value) == 500)
        assert points[102].value == c104.Double.OFF and points[100].quality.is_good()
        assert connection.interrogation(common_address=1)
        assert connection.clock_sync(common_address=1) and connection.test(common_address=1)

        assert command(points[200], 61.5)
        assert cluster.get("knob.in1") == [61.5]
        assert command(points[202], c104.Int16(250))
        until("the event", lambda: points[100].value == 25)

        assert not command(points[299], True)
        assert not command(points[201], True)
        points[201].command_mode = c104.CommandMode.SELECT_AND_EXECUTE
        assert command(points[201], True)
        until("the events", lambda: points[101].value and points[102].value == c104.Double.ON)
        age = datetime.datetime.now() - points[101].recorded_at.replace(tzinfo=None)
        assert abs(age) < datetime.timedelta(minutes=1)


def test_no_event_is_lost_when_the_serving_master_dies(cluster):
    cluster.apply(PROJECT)
    master, standby = cluster.master(), cluster.standby()
    first, second = [], []
    with scada(cluster.hosts[master], first):
        until("events", lambda: len(first) > 60)
        cluster.kill(master)
    cluster.master()
    until(
        "events with nobody to hear", lambda: (cluster.get("ticks.out")[0] or 0) > max(first) + 20
    )
    with scada(cluster.hosts[standby], second):
        until("the backlog", lambda: second and max(second) > max(first) + 40)
    assert set(first + second) >= set(range(min(first), max(second)))
    assert min(second) > min(first), "what was confirmed is not sent again"
