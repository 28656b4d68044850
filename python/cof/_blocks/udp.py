# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs to a UDP port. The stock client listens on every interface, and follows any who write."""

import socket
from typing import Any

from .. import _checks
from .base import PythonBlock
from .messages import bytes_of

_LOOPBACK = "127.0.0.1"


class udp_sink(PythonBlock):
    """Sends each PDU on ``pdus`` as a datagram to a ``port`` of this host. It never listens."""

    _COUNTERS = ("datagrams", "bad_messages")

    def __init__(self, port: int = 52002) -> None:
        self._target = _LOOPBACK, _checks.whole("port", port, 1, 65535)
        super().__init__("cof_udp_sink", [], [])
        self._listen("pdus", self._send, lasting=True)

    def _send(self, pdu: Any) -> None:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            sender.bind((_LOOPBACK, 0))
            sender.sendto(bytes_of(pdu), self._target)
        self._counts["datagrams"] += 1
