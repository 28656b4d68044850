# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ's PUB and SUB, with the limits and heartbeats that it does not set by itself."""

import re
import weakref
from collections.abc import Callable

import zmq
from zmq.utils.monitor import recv_monitor_message

MAX_QUEUED = 256
_HEARTBEAT_MILLISECONDS, _SILENCE_MILLISECONDS = 1000, 4000
_LINGER_MILLISECONDS = 500
_SUBSCRIPTION_BYTES = 1024


def endpoint(address: str | int) -> str:
    """A port alone is on loopback."""
    found = re.fullmatch(r"(?:(?:tcp://)?([\w.*-]+):)?(\d{1,5})", str(address).strip(), re.I)
    if not found or not 0 < int(found[2]) < 65536:
        raise ValueError(f"address must be PORT or HOST:PORT, not {address!r}")
    host = "127.0.0.1" if found[1] in (None, "localhost") else found[1]
    return f"tcp://{host}:{found[2]}"


def _close(context: zmq.Context, sockets: list[zmq.Socket]) -> None:
    for socket in sockets:
        socket.close(_LINGER_MILLISECONDS)
    context.term()


class _Socket:
    def __init__(self, kind: int, address: str | int, most_bytes: int) -> None:
        self.address = endpoint(address)
        # A context of its own: closing that frees the port at once, and sends what is left.
        context = zmq.Context()
        self._socket = context.socket(kind)
        self._owned = [self._socket]
        self.close = weakref.finalize(self, _close, context, self._owned)
        for option, value in (
            (zmq.SNDHWM, MAX_QUEUED),
            # libzmq aborts if a heartbeat meets a full queue (its issue 4364), so that has no
            # limit. Whoever receives must read all the time, or be disconnected.
            (zmq.RCVHWM, 0),
            (zmq.MAXMSGSIZE, most_bytes),
            (zmq.HEARTBEAT_IVL, _HEARTBEAT_MILLISECONDS),
            (zmq.HEARTBEAT_TIMEOUT, _SILENCE_MILLISECONDS),
            (zmq.TCP_KEEPALIVE, 1),
        ):
            self._socket.setsockopt(option, value)

    def _open(self, how: Callable[[str], object]) -> None:
        try:
            how(self.address)
        except zmq.ZMQError as error:
            raise ValueError(f"address {self.address} cannot be used: {error.strerror}") from None


class Publisher(_Socket):
    def __init__(self, address: str | int) -> None:
        super().__init__(zmq.PUB, address, _SUBSCRIPTION_BYTES)
        self._open(self._socket.bind)

    def send(self, data: bytes) -> None:
        self._socket.send(data)


class Subscriber(_Socket):
    def __init__(self, address: str | int, most_bytes: int) -> None:
        super().__init__(zmq.SUB, address, most_bytes)
        self._socket.setsockopt(zmq.SUBSCRIBE, b"")
        self._events = self._socket.get_monitor_socket(zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED)
        self.is_connected = False
        self._owned.append(self._events)
        self.connect()  # to refuse a bad address now
        self.disconnect()

    def connect(self) -> None:
        self._open(self._socket.connect)

    def disconnect(self) -> None:
        self._socket.disconnect(self.address)

    def receive(self, seconds: float) -> bytes:
        """Empty if nothing came. Raises ConnectionError, once, when the peer has been lost."""
        if self._socket.poll(int(1000 * seconds)):
            return self._socket.recv()
        if not self._events.poll(0):
            return b""
        self.is_connected = recv_monitor_message(self._events)["event"] == zmq.EVENT_CONNECTED
        if self.is_connected:
            return b""
        # After too large a message ZeroMQ would not connect again by itself.
        self.disconnect()
        self.connect()
        raise ConnectionError(f"{self.address} has gone, is silent, or sent too large a message")
