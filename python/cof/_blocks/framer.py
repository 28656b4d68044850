# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to frames of digits, with repeats."""

from __future__ import annotations

import secrets
from typing import Any

import numpy as np

from .. import _checks, _native
from .._core.frames import FrameFormat
from .._files.text import PathLike
from .._link.files import FileFeed
from .._link.ordering import frames_ahead
from .._link.packets import STREAM_IDS, packet_codec
from .._link.repeats import Sender
from .base import WORK_DONE, Buffers, checked_policy
from .frame_source import FrameSource
from .messages import ack_user, parse_ack
from .stream import FEEDBACK_TIMEOUT

# Longer than a precoder's and a relay's waits together, so that theirs end first.
ACK_TIMEOUT = 5.0
MAX_REPEATS = 500


class framer(FrameSource):
    """Cuts a byte stream into scrambled frames with a header and a CRC, and repeats them.

    Under the policy ``wait`` each frame waits up to ``timeout`` seconds for the ``ack`` of
    the last one. Under ``latest`` it never stalls. It ends when its input has ended and is
    acknowledged, and gives up after ``max_repeats`` frames without progress; -1 is never.
    With ``repeat=False`` it sends everything once, and needs no acks.

    On a radio it is ``paced`` by the ``slot`` messages of a :class:`burst_scheduler`. With a
    ``file`` it has no input, and begins again if the destination has lost the start. With
    the modulus ``auto`` it also takes ``feedback``, which sets each frame's size.
    """

    _sender: Sender
    _COUNTERS = ("frames", "repeats", "bytes", "timeouts", "bad_messages", "gave_up")

    def __init__(
        self,
        frame: FrameFormat,
        user: int = 0,
        policy: str = "wait",
        repeat: bool = True,
        max_repeats: int = MAX_REPEATS,
        timeout: float = ACK_TIMEOUT,
        paced: bool = False,
        file: PathLike | None = None,
    ) -> None:
        self._feed = FileFeed(file) if file else None
        patience = max(_checks.timeout(timeout) * FEEDBACK_TIMEOUT / ACK_TIMEOUT, 1e-3)
        super().__init__(
            "cof_framer", [] if file else [np.uint8], frame, user, paced, policy, patience
        )
        packet_codec(frame)  # refuses too short a frame
        self._policy = checked_policy(policy)
        self._timeout = _checks.timeout(timeout)
        self._repeat = bool(repeat)
        self._max_repeats = _checks.whole("max_repeats", max_repeats, -1)
        self._runs = 0
        self._listen("ack", self._take_ack)
        self._reset()

    @property
    def capacity(self) -> int:
        """The user's bytes in one frame; with the modulus ``auto``, in the largest."""
        return packet_codec(self._format, _native.max_level).capacity

    def complete(self) -> bool:
        """Whether the input has ended, and all of it is acknowledged."""
        return self._sender.finished

    def _reset(self) -> None:
        super()._reset()
        broken = bool(self._runs and not self._feed and not self._sender.finished)
        self._begin()
        if broken:
            self._warn(
                "restarts", "GNU Radio has dropped what its buffers held, so a new stream begins"
            )
        if broken and self._unlocked:
            self._sender.skip(1)  # so that the destination reports a gap, and saves no file

    def _begin(self) -> None:
        # A radio that restarts must not look like the stream that it sent before.
        repeatable = self._policy == _native.Policy.wait and not (self._feed or self._paced)
        stream = self._runs if repeatable else secrets.randbelow(STREAM_IDS)
        self._runs += 1
        self._sender = Sender(stream, self.capacity)
        self._ack_patience = _native.Patience(self._policy, self._timeout)
        self._input_patience = _native.Patience(self._policy, self._timeout)
        self._last_sent: int | None = None
        self._last_acked: int | None = None

    def _take_ack(self, message: Any) -> None:
        if ack_user(message, self._format.users) != self._user:
            return
        ack = parse_ack(message)
        if self._last_sent is None or frames_ahead(ack.frame, self._last_sent) > 0:
            return
        if self._feed and ack.lost and ack.stream == self._sender.stream:
            self._warn(
                "restarts", "the destination lacks the start of the file, so sending it again"
            )
            self._begin()
        elif self._last_acked is None or frames_ahead(ack.frame, self._last_acked) >= 0:
            self._sender.acknowledge(ack)
            self._last_acked = ack.frame
            self._ack_patience.heard()

    def _read(self, data: np.ndarray) -> None:
        count = min(len(data), self._sender.room)
        if count:
            self._sender.write(data[:count].tobytes())
            self.consume(0, count)
            self._counts["bytes"] += count
            self._input_patience.heard()
        if self._sender.room and self._ended(0):
            self._sender.close()

    def _awaits_ack(self) -> bool:
        verdict = self._ack_patience.ask(self._last_acked == self._last_sent)
        if verdict == _native.Verdict.give_up:
            text = f"no ack came for frame {self._last_sent}, so going on without"
            self._warn("timeouts", text + "; is the ack port connected?")
        return verdict == _native.Verdict.wait

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        sender = self._sender
        if self._feed:
            self._counts["bytes"] += self._feed.fill(sender)
        else:
            self._read(inputs[0])
        if self._pending.size:
            return self._flush(outputs[0])
        if self._repeat and self._awaits_ack():
            return self._sleep(self._ack_patience.seconds_left())
        unconnected = self._last_acked is None and self._policy == _native.Policy.wait
        if not self._repeat or (unconnected and sender.stalled):
            sender.forget()
        if sender.finished:
            return WORK_DONE
        if not unconnected and 0 <= self._max_repeats < sender.fruitless:
            self._warn(
                "gave_up",
                f"user {self._user} gives up at byte {sender.base}: "
                f"{sender.fruitless} frames brought no progress",
            )
            return WORK_DONE
        if wait := self._time_to_wait():
            return self._sleep(wait)
        # Only full frames repeat exactly from run to run, so give the input time.
        if self._input_patience.ask(not sender.room) == _native.Verdict.wait:
            return self._sleep(self._input_patience.seconds_left())

        if self._last_sent is not None and frames_ahead(self._number, self._last_sent) <= 0:
            self._last_acked = None  # the radio's time was set back
            sender.repeat_all()
        repeats, codec = sender.repeats, packet_codec(self._format, self._level)
        packet = sender.next_packet(self._number, codec.capacity)
        self._counts["repeats"] += sender.repeats - repeats
        self._last_sent = self._number
        self._load(codec.encode(self._user, self._number, packet))
        return self._flush(outputs[0])
