"""Read a pin, write it, and see the write arrive in the journal, on whichever node answers.

    python client.py PROFILE SIGNAL VALUE

README.md says how to generate the `bumpless.v1` modules.
"""

import argparse
import itertools
import sys
import time
import tomllib
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import grpc
from bumpless.v1 import events_pb2, events_pb2_grpc, signals_pb2, signals_pb2_grpc, value_pb2

Answer = TypeVar("Answer")

CALL_TIMEOUT_S = 5
PATIENCE_S = 30
RETRIED = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)
OPTIONS = [
    # Every node's certificate carries this name, whatever address it is reached at.
    ("grpc.ssl_target_name_override", "bumpless-node"),
    # A plant network is not reached through the office's proxy.
    ("grpc.enable_http_proxy", 0),
    # A frozen node shows only in its silence.
    ("grpc.keepalive_time_ms", 2000),
    ("grpc.keepalive_timeout_ms", 2000),
    ("grpc.http2.max_pings_without_data", 0),
]


class Cluster:
    """Any node answers any call, so a client only has to move on when one fails."""

    def __init__(self, profile: Path) -> None:
        credentials = grpc.ssl_channel_credentials(
            root_certificates=(profile / "ca.pem").read_bytes(),
            private_key=(profile / "key.pem").read_bytes(),
            certificate_chain=(profile / "cert.pem").read_bytes(),
        )
        nodes = tomllib.loads((profile / "profile.toml").read_text("utf-8-sig"))["nodes"]
        self._channels = itertools.cycle(
            grpc.secure_channel(address, credentials, OPTIONS)
            for node in nodes
            for address in node["addresses"]
        )
        self._channel = next(self._channels)

    def _move_on(self, error: grpc.RpcError, give_up: float) -> None:
        if error.code() not in RETRIED or time.monotonic() > give_up:
            raise error
        self._channel = next(self._channels)
        time.sleep(0.05)

    def _call(self, attempt: Callable[[grpc.Channel], Answer]) -> Answer:
        give_up = time.monotonic() + PATIENCE_S
        while True:
            try:
                return attempt(self._channel)
            except grpc.RpcError as error:
                self._move_on(error, give_up)

    def get(self, name: str) -> value_pb2.Signal:
        request = signals_pb2.GetRequest(names=[name])
        stub = signals_pb2_grpc.SignalServiceStub
        answer = self._call(lambda channel: stub(channel).Get(request, timeout=CALL_TIMEOUT_S))
        return answer.signals[0]

    def set(self, name: str, value: float) -> None:
        # Every attempt carries the same id, so the write acts once however often it is sent.
        signal = value_pb2.Signal(name=name, value=value_pb2.Value(real_value=value))
        request = signals_pb2.SetRequest(request_id=uuid.uuid4().hex, signals=[signal])
        stub = signals_pb2_grpc.SignalServiceStub
        self._call(lambda channel: stub(channel).Set(request, timeout=CALL_TIMEOUT_S))

    def journal_position(self) -> int:
        request = events_pb2.ReadJournalRequest(limit=1)
        stub = events_pb2_grpc.EventServiceStub
        answer = self._call(
            lambda channel: stub(channel).ReadJournal(request, timeout=CALL_TIMEOUT_S)
        )
        return answer.sequence

    def events(self, after: int) -> Iterator[events_pb2.Event]:
        """Every event after number `after`, once each, through failovers."""
        give_up = time.monotonic() + PATIENCE_S
        while True:
            request = events_pb2.WatchEventsRequest(after_sequence=after)
            try:
                for batch in events_pb2_grpc.EventServiceStub(self._channel).WatchEvents(request):
                    yield from batch.events
                    after, give_up = batch.sequence, time.monotonic() + PATIENCE_S
            except grpc.RpcError as error:
                self._move_on(error, give_up)


def main() -> int:
    parser = argparse.ArgumentParser(description="Write a pin of a Bumpless cluster.")
    parser.add_argument("profile", type=Path, help="a client profile, such as plant/admin")
    parser.add_argument("signal", help="a pin that holds a real number, such as lic.sp")
    parser.add_argument("value", type=float)
    args = parser.parse_args()
    try:
        cluster = Cluster(args.profile)
        before = cluster.get(args.signal)
        print(before.name, before.value.real_value, value_pb2.Quality.Name(before.quality))
        position = cluster.journal_position()
        cluster.set(args.signal, args.value)
        if before.value.real_value != args.value:
            ours = (e for e in cluster.events(position) if e.written.signal == before.name)
            event = next(ours)
            print(f"{event.author}: {event.text}")
    except grpc.RpcError as error:
        print(f"{error.code().name}: {error.details()}", file=sys.stderr)
        return 1
    except OSError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
