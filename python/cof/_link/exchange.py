# SPDX-License-Identifier: GPL-3.0-or-later
"""One end's half of a two-way exchange: its bytes, and its ack of the other's, in each packet.

A packet's data begins with the ack: flags (1 byte), the number of ranges (1 byte), the frame and
the stream (4 bytes each), and the bytes that were delivered (8 bytes). Each range then has its
start and its end (4 bytes each), counted from the end of the delivered bytes.
"""

import struct
from collections import deque

from .arq import Ack, Piece, Reassembler, Sender
from .ordering import FRAME_NUMBERS
from .outbox import Feed, Outbox
from .packets import Packet

MAX_PDU = 1 << 20
MAX_QUEUED = 1 << 26
_ACK = struct.Struct("<BBIiQ")
_RANGE = struct.Struct("<II")
# An ack has room for so many ranges, and for more if they take under this share of the packet.
_ASSURED_RANGES, _ACK_SHARE = 8, 1 / 8
_PATIENCE = 5  # frames
MAX_ACK = _ACK.size + _ASSURED_RANGES * _RANGE.size
"""With those ranges. Only a packet that is far larger has a longer ack."""
_LOST, _FINISHED = 1, 2
PDU_MARK, _ESCAPE = b"\xc0", b"\xdb"


def framed(pdu: bytes) -> bytes:
    """As in SLIP, so that a receiver can join at any point."""
    if not 0 < len(pdu) <= MAX_PDU:
        raise ValueError(f"it has {len(pdu)} bytes, and not 1 to {MAX_PDU}")
    return PDU_MARK + pdu.replace(_ESCAPE, b"\xdb\xdd").replace(PDU_MARK, b"\xdb\xdc") + PDU_MARK


class PduFeed:
    """PDUs as a byte stream, of which none is lost."""

    rewinds = False

    def __init__(self) -> None:
        self._queue: deque[memoryview] = deque()
        self._queued = 0

    def put(self, pdu: bytes) -> None:
        if self._queued > MAX_QUEUED:
            raise BufferError(f"more than {MAX_QUEUED >> 20} MiB are waiting to be sent")
        self._queue.append(memoryview(framed(pdu)))
        self._queued += len(self._queue[-1])

    def unread(self, sender: Sender) -> float:
        return self._queued

    def fill(self, sender: Sender) -> int:
        before = self._queued
        while self._queue and (room := sender.room):
            data = self._queue.popleft()
            sender.write(bytes(data[:room]))
            self._queued -= len(data[:room])
            if len(data) > room:
                self._queue.appendleft(data[room:])
        return before - self._queued


class PduSplitter:
    def __init__(self) -> None:
        self._partial: bytes | None = None
        """None until the start of a PDU has been seen."""

    def take(self, piece: Piece) -> list[bytes]:
        if piece.new_stream or piece.lost or len(self._partial or b"") > 2 * MAX_PDU:
            self._partial = None
        parts = ((self._partial or b"") + piece.data).split(PDU_MARK)
        if self._partial is None:
            del parts[0]
        self._partial = parts.pop() if parts else None
        return [
            part.replace(b"\xdb\xdc", PDU_MARK).replace(b"\xdb\xdd", _ESCAPE)
            for part in parts
            if part
        ]


def _pack_ack(ack: Ack, finished: bool, capacity: int) -> bytes:
    spans = [
        _RANGE.pack(a - ack.delivered, b - ack.delivered)
        for a, b in ack.ranges[: max(_ASSURED_RANGES, int(_ACK_SHARE * capacity / _RANGE.size))]
        if a - ack.delivered > 0 and b - ack.delivered < 1 << 32
    ]
    flags = (_LOST if ack.lost else 0) | (_FINISHED if finished else 0)
    return _ACK.pack(flags, len(spans), ack.frame, ack.stream, ack.delivered) + b"".join(spans)


def _split_ack(data: bytes) -> tuple[Ack, bool, bytes]:
    if len(data) < _ACK.size or len(data) < (end := _ACK.size + data[1] * _RANGE.size):
        raise ValueError("it is too short for its ack")
    flags, _, frame, stream, delivered = _ACK.unpack_from(data)
    spans = tuple(
        (delivered + a, delivered + b) for a, b in _RANGE.iter_unpack(data[_ACK.size : end])
    )
    ack = Ack(frame, stream, delivered, spans, bool(flags & _LOST))
    return ack, bool(flags & _FINISHED), data[end:]


class Exchange:
    def __init__(
        self,
        feed: Feed,
        capacity: int,
        incoming: Reassembler | None = None,
        takes_streams: bool = True,
        opening: bytes = b"",
    ) -> None:
        """Only ``incoming`` keeps a file. Any other stream must begin with the ``opening``."""
        if capacity <= MAX_ACK:
            raise ValueError(
                f"symbols: a frame holds {capacity} bytes, but an ack may take {MAX_ACK}"
            )
        self.outbox, self.incoming = Outbox(feed, capacity), incoming or Reassembler()
        self.peer_finished = False
        self.accepting = True
        """Otherwise the peer's data is left for it to repeat, and only its acks are read."""
        self.has_refused_file = False
        self.takes_streams, self._keeps_files = takes_streams, incoming is not None
        self._opening, self._dealt_with, self._patience = opening, 0, 0

    def await_repeats(self) -> None:
        """The relay will send lost frames again, so for a while no fresh gap is called a loss."""
        self._patience = _PATIENCE

    def outgoing(self, frame: int, capacity: int, fills: bool = False) -> Packet:
        self.outbox.sender.capacity = capacity
        self.outbox.fill()
        ack = _pack_ack(self.incoming.ack(self._dealt_with), self.outbox.sender.finished, capacity)
        packet = self.outbox.sender.next_packet(frame, capacity - len(ack), fills)
        return packet._replace(data=ack + packet.data)

    def take(self, frame: int, packet: Packet | None) -> list[Piece]:
        """``packet`` is None when the frame's did not get through."""
        self._patience = max(self._patience - 1, 0)
        self._dealt_with = (frame - _PATIENCE) % FRAME_NUMBERS if self._patience else frame
        if packet is None:
            return []
        ack, self.peer_finished, data = _split_ack(packet.data)
        self.outbox.acknowledge(ack)
        # Nothing is acknowledged that is not kept. A file shows by its end, if not by its start.
        is_file = packet.end or any(stretch.end for stretch in packet.more)
        is_file |= packet.offset == 0 and bool(data) and not data.startswith(self._opening)
        if not self._keeps_files and (is_file or (data and not self.takes_streams)):
            self.has_refused_file = True
            return []
        return self.incoming.add(packet._replace(data=data)) if self.accepting else []
