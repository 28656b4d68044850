# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to frames of digits, with repeats."""

import time
from typing import Any

import numpy as np

from .. import _checks, _native
from .._core.frames import FrameFormat
from .._files.paths import PathLike
from .._link.codec import codec_of
from .._link.files import FileFeed
from .._link.ordering import frames_ahead
from .._link.outbox import Outbox, StreamFeed
from .._link.packets import OVERHEAD, write_packet
from .base import TIMEOUT, WORK_DONE, Buffers
from .frame_sink import FrameSink
from .frame_source import FrameSource
from .messages import parse_ack, whole_field
from .mistakes import SINKS
from .wiring import Wiring

MAX_REPEATS = 500
_LAST_ACK = 1.0
_INPUT_WAIT = 1.0  # seconds that a frame which is not full waits for more input
_READ_AHEAD = 4096
_HAS_GAP = "GNU Radio has dropped what its buffers held, so a new stream begins, with a gap"
_REWINDS = "the destination lacks the start of the file, so sending it again"


class framer(FrameSource):
    """Cuts a byte stream into scrambled frames with a header and a CRC, and repeats them.

    Under the policy ``wait`` each frame waits up to ``timeout`` seconds for the ``ack`` of
    the last one, and three timeouts in a row end the run. Under ``latest`` it never stalls.
    It ends when its input has ended and is acknowledged, and gives up after ``max_repeats``
    frames without progress; -1 is never.
    With ``repeat=False`` it sends everything once, and needs no acks.

    On a radio it is ``paced`` by ``slot`` messages, once that port is connected. With a
    ``file`` it has no input, and begins again if the destination has lost the start. With
    the modulus ``auto`` it also takes ``feedback``, which sets each frame's size.
    """

    _COUNTERS = ("frames", "repeats", "bytes", "timeouts", "bad_messages", "gave_up")

    def __init__(
        self,
        frame: FrameFormat,
        user: int = 0,
        policy: str = "wait",
        repeat: bool = True,
        max_repeats: int = MAX_REPEATS,
        timeout: float = TIMEOUT,
        paced: bool = False,
        file: PathLike | None = None,
    ) -> None:
        feed: FileFeed | StreamFeed = FileFeed(file) if file else StreamFeed()
        super().__init__(
            "cof_framer", [] if file else [np.uint8], frame, user, paced, policy, timeout
        )
        self._repeat = bool(repeat)
        self._max_repeats = _checks.whole("max_repeats", max_repeats, -1)
        self._codec = codec_of(frame)
        self.outbox = Outbox(feed, self.capacity, self._repeat)
        self._listen("ack", self._take_ack)
        self._forget_frames()

    @property
    def capacity(self) -> int:
        """The user's bytes in one frame; with the modulus ``auto``, in the largest."""
        return self._codec.largest_capacity - OVERHEAD

    def complete(self) -> bool:
        """Whether the receiver has acknowledged every byte. Without acks, that is never known."""
        return self.outbox.complete

    def _reset(self) -> None:
        super()._reset()
        self._forget_frames()
        self.outbox.resume(new_run=not self.is_unlocked)

    def _forget_frames(self) -> None:
        self._ack_patience = self._patience()
        self._acked_at = time.monotonic()
        self._fill_deadline = 0.0
        self._last_sent: int | None = None
        self._last_acked: int | None = None
        self._unanswered = 0
        self._has_ended = False

    def _survey(self, around: Wiring) -> None:
        super()._survey(around)
        self._suspects = around.strangers()
        self._has_acks = bool(around.senders("ack"))
        is_local = bool(around.of_kind(*SINKS)) and not self._paced
        # A stock adder ends with its first input, so there all users go on until the last is done.
        shares_adder = (
            is_local and self._has_acks and self._repeat and not around.of_kind("channel")
        )
        self._peers = around.blocks(framer) if shares_adder else []
        # A stream's number is in every packet, so one seed gives one result only if that is
        # fixed. It can be where the receivers begin with us, and so remember no other stream.
        is_local = is_local and not around.of_kind("network sink")
        fresh = not any(block.is_unlocked for block in around.blocks(FrameSink))
        self.outbox.repeatable = is_local and fresh and not self.is_unlocked

    def _take_ack(self, message: Any) -> None:
        if whole_field(message, "user", 0, self._format.users - 1) != self._user:
            return
        ack = parse_ack(message)
        if self._last_sent is None or frames_ahead(ack.frame, self._last_sent) > 0:
            return
        if self._last_acked is None or frames_ahead(ack.frame, self._last_acked) >= 0:
            self.outbox.acknowledge(ack)
            self._last_acked, self._has_acks = ack.frame, True
            self._acked_at = time.monotonic()
            self._unanswered = 0

    def _read(self, inputs: Buffers) -> bool:
        outbox, feed = self.outbox, self.outbox.feed
        if isinstance(feed, StreamFeed):
            count = min(len(inputs[0]), max(outbox.sender.room, _READ_AHEAD) - len(feed.waiting))
            if count > 0:
                feed.waiting += inputs[0][:count].tobytes()
                self.consume(0, count)
            feed.ended = self._ended(0)
        ready, self._counts["bytes"] = outbox.fill(), outbox.bytes
        if outbox.restarts > self._counts["restarts"]:
            self._warn("restarts", _REWINDS if feed.rewinds else _HAS_GAP)
        return ready

    def _is_over(self) -> bool:
        return self._has_ended or self.outbox.sender.finished

    def _close(self) -> None:
        self._has_ended = True

    def _awaits_ack(self) -> bool:
        cause = (
            "was its burst lost or held back?" if self._has_acks else "is the ack port connected?"
        )
        trouble = f"no ack came for frame {self._last_sent}; {cause}"
        return self._must_wait(self._ack_patience, self._last_acked == self._last_sent, trouble)

    def _gives_up(self) -> bool:
        sender = self.outbox.sender
        waiting = sender.stalled or sender.retransmissions > 0
        silent = waiting and self._repeat and time.monotonic() - self._acked_at > self._timeout
        count = max(sender.fruitless, self._unanswered) if silent else sender.fruitless
        if not 0 <= self._max_repeats < count:
            return False
        text = (
            f"user {self._user} gives up at byte {sender.base}: {count} frames brought no progress"
        )
        if not self._has_acks:
            text += "; is the ack port connected?"
        elif self._suspects:
            text += (
                f"; is the SNR too low, or does {' or '.join(self._suspects)} delay samples or "
                "drop tags?"
            )
        self._warn("gave_up", text)
        return True

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self._read(inputs):
            return self._sleep()
        if self._pending.size:
            return self._flush(outputs[0])
        if self._peers and all(peer._is_over() for peer in self._peers):
            return WORK_DONE
        if self._repeat and not self._paced and self._awaits_ack():
            return self._sleep(self._ack_patience.seconds_left())
        sender = self.outbox.sender
        if not self._repeat:
            sender.forget()
        elif self._last_acked is None and not self._has_acks and sender.stalled:
            sender.retransmit_all()
        if sender.finished and not self._peers:
            # Without repeats, the last ack is all that can tell whether everything arrived.
            pending = self._has_acks and not self._repeat and self._last_acked != self._last_sent
            waiting = pending and not self._paced and time.monotonic() - self._acked_at < _LAST_ACK
            return self._sleep() if waiting else WORK_DONE
        if not sender.finished and self._gives_up():
            return WORK_DONE
        if wait := self._time_to_wait():
            return self._sleep(wait)
        # Only full frames repeat exactly from run to run, so give the input a moment.
        if sender.room and not self._paced and self._policy == _native.Policy.wait:
            now = time.monotonic()
            self._fill_deadline = self._fill_deadline or now + min(self._timeout, _INPUT_WAIT)
            if now < self._fill_deadline:
                return self._sleep(self._fill_deadline - now)
        self._fill_deadline = 0.0
        if self._last_sent is not None and frames_ahead(self._number, self._last_sent) <= 0:
            self._last_acked = None  # the radio's time was set back
            sender.retransmit_all()
        self._last_sent = self._number
        self._unanswered += 1
        self._load(self._digits(self._number))
        return self._flush(outputs[0])

    def _digits(self, number: int) -> np.ndarray:
        sender, load = self.outbox.sender, self._loading()
        size = self._codec.capacity(load) if self._has_slot(number) else 0
        if size <= OVERHEAD:
            if self._has_slot(number):
                sender.fruitless += 1
            self._counts["silent_frames"] += 1
            return np.zeros(self._format.length, np.uint16)
        before = sender.retransmissions
        packet = sender.next_packet(number, size - OVERHEAD, self._codec.fills)
        self._counts["repeats"] += sender.retransmissions - before
        data = write_packet(self._codec.packet_version, self._user, number, packet, size)
        return self._codec.encode(data, load)
