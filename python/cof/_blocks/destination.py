# SPDX-License-Identifier: GPL-3.0-or-later
"""Equations to bytes: the destination, and an end of the two-way relay."""

import time
from collections import deque
from collections.abc import Sequence

import numpy as np
import pmt

from .. import _native
from .._core import frames
from .._core.frames import FrameFormat
from .._files.output import check_distinct
from .._files.paths import PathLike
from .._link.arq import Piece, Reassembler
from .._link.files import FileDrop
from .._link.receiver import Receiver
from .base import TIMEOUT, WORK_CALLED_PRODUCE, Buffers
from .frame_sink import RELAY, FrameSink
from .messages import ack_message
from .wiring import Part, register

# Transmitters stop once they have the last ack, so their silence shows that it arrived.
_LINGER = 1.0
_DRAIN = 0.2
STREAM_START, BYTES_LOST = pmt.intern("stream_start"), pmt.intern("bytes_lost")


class _Solver(FrameSink):
    """Solves each frame, checks its packets, and writes the ``wanted`` users' bytes in order."""

    _COUNTERS = (
        "frames",
        "unsolvable",
        "packets",
        "crc_errors",
        "bad_packets",
        "bytes_lost",
        "bytes_received",
    )

    def __init__(
        self,
        name: str,
        frame: FrameFormat,
        senders: Sequence[int],
        wanted: Sequence[int],
        timeout: float,
        files: Sequence[PathLike] = (),
    ) -> None:
        drops = self.drops = [FileDrop(path) for path in files]
        check_distinct([drop.path for drop in drops], [])
        kind = "two-way end" if len(wanted) < frame.users else "destination"
        self._has_outputs = not files or kind == "two-way end"
        outputs = [np.uint8] * len(wanted) if self._has_outputs else []
        super().__init__(name, frame, senders, outputs, timeout)
        register(self, Part(kind, frame, max(senders[-1], 0), writes=tuple(d.path for d in drops)))
        self._wanted, self._drained = wanted, True
        self._streams: list[Reassembler] = [Reassembler() for _ in wanted]
        self._streams[: len(drops)] = drops
        self._receiver = Receiver(frame, dict(zip(wanted, self._streams)), self._counts, self._warn)
        self._send_ack = self._outlet("ack")
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self._last_packet = 0.0
        # A stream stays whole across a lock, unless its last bytes were still in a buffer.
        for stream in self._streams:
            if not (self.is_unlocked and self._drained and stream.whole):
                stream.forget()
        self._pieces: list[deque[Piece]] = [deque() for _ in self._wanted]

    def complete(self) -> list[bool]:
        """For each output, whether every byte of its stream has been given out, or saved."""
        return [stream.whole and not left for stream, left in zip(self._streams, self._pieces)]

    def summary(self) -> str:
        """What has arrived so far, in sentences."""
        counts, whole = self.counters(), sum(self.complete())
        symbols = max(counts["frames"], 1) * self._format.length * len(self._wanted)
        return (
            f"{counts['bytes_received']:,} bytes have arrived in {counts['frames']:,} frames, and "
            f"{whole} of {len(self._wanted)} streams are whole. "
            f"{counts['crc_errors']:,} packets had errors. "
            f"The goodput is {8 * counts['bytes_received'] / symbols:.2f} bits a symbol and user."
        )

    def is_done(self) -> bool:
        quiet = time.monotonic() > self._last_packet + _LINGER
        return bool(self.drops) and all(self.complete()) and quiet

    def _close(self) -> None:
        for stream in self._streams:
            stream.close()
        deadline = time.monotonic() + (_DRAIN if _native.has_ended(self.gateway) else 0)
        while (unread := _native.has_unread_output(self.gateway)) and time.monotonic() < deadline:
            time.sleep(0.005)
        self._drained = not (unread or any(self._pieces))

    def _solve(self, number: int, equations: list[_native.EquationFrame | None]) -> None:
        arrived = self._receiver.deliver(number, self._receiver.solve([e for e in equations if e]))
        self._counts["frames"] += 1
        self._counts["bytes_received"] += sum(len(p.data) for ps in arrived.values() for p in ps)
        if arrived:
            self._last_packet = time.monotonic()
        for user, stream, pieces in zip(self._wanted, self._streams, self._pieces):
            pieces.extend(arrived.get(user, ()) if self._has_outputs else ())
            self._send_ack(
                ack_message(user, stream.ack(number), self._receiver.parity_used.get(user))
            )

    def _write(self, port: int, output: np.ndarray) -> None:
        pieces, count = self._pieces[port], 0
        while pieces and count < len(output):
            piece = pieces.popleft()
            at = self.nitems_written(port) + count
            if piece.new_stream:
                self.add_item_tag(port, at, STREAM_START, pmt.PMT_T)
            if piece.lost:
                self._counts["bytes_lost"] += piece.lost
                self._warn("gaps", f"{piece.lost} bytes of user {self._wanted[port]} are lost")
                self.add_item_tag(port, at, BYTES_LOST, pmt.from_uint64(piece.lost))
            part = piece.data[: len(output) - count]
            output[count : count + len(part)] = np.frombuffer(part, np.uint8)
            count += len(part)
            if len(part) < len(piece.data):
                pieces.appendleft(Piece(piece.data[len(part) :]))
        self.produce(port, count)

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        self._read(inputs)
        while not any(self._pieces):
            if not (ready := self._gatherer.pop()):
                return self._idle()
            self._solve(*ready)
        for port, output in enumerate(outputs):
            self._write(port, output)
        return WORK_CALLED_PRODUCE


class destination(_Solver):
    """Solves the relays' equations for the users' bytes, and sends ``ack`` messages.

    It has an input for each relay, or for each equation of a full set, and an output for each user.
    A relay that keeps a frame waiting for ``timeout`` seconds is left out until it is heard again.

    With ``files``, one for each user, it has no outputs. Each file appears once it is whole,
    also when a node starts again on the way, and :meth:`wait` returns when all are.
    """

    def __init__(
        self, frame: FrameFormat, timeout: float = TIMEOUT, files: Sequence[PathLike] = ()
    ) -> None:
        if frames.checked(frame).equations < frame.users:
            raise ValueError(
                f"frame has {frame.relays} relay, but a destination needs one for each of the "
                f"{frame.users} users, or one with as many antennas"
            )
        relays, users = [RELAY] * frame.equations, range(frame.users)
        if files and (not isinstance(files, (list, tuple)) or len(files) != frame.users):
            raise ValueError(f"files must be a list of {frame.users} paths, not {files!r}")
        super().__init__("cof_destination", frame, relays, users, timeout, files)


class two_way_end(_Solver):
    """Removes this end's own message from the relay's equation, which leaves the other's.

    Input 0 takes the relay's equation, and input 1 the output of this user's own framer.
    The ``ack`` output goes to the other end's framer. With a ``file`` it also saves the other
    end's bytes, as a :class:`destination` does.
    """

    def __init__(
        self,
        frame: FrameFormat,
        user: int = 0,
        timeout: float = TIMEOUT,
        file: PathLike | None = None,
    ) -> None:
        user = frames.user_index(frame, user)
        if not frame.two_way:
            raise ValueError("frame must be made with two_way=True for a two-way end")
        super().__init__(
            "cof_two_way_end", frame, [RELAY, user], [1 - user], timeout, [file] if file else []
        )
