# SPDX-License-Identifier: GPL-3.0-or-later
"""What precoding does to one link, for the window of ``gr_cof demo precoding``."""

from functools import partial
from typing import Any

import numpy as np
import pmt

from .._core.equations import best_equation, best_precoder
from .._core.frames import FrameFormat, checked
from .base import Buffers, PythonBlock
from .messages import EQUATION, FAILED, frame_field, from_arrays, to_arrays

# Frames with precoding, and then as many without. The last of a turn has surely had its feedback.
_TURN, _MOST_POINTS = 12, 1536

PHASES = np.linspace(0, 90, 181)
"""In degrees. A quarter turn is a unit of Z[i], so these are all that differ."""


class precoding_panel(PythonBlock):
    """Shows a relay's points with and without precoding, for two users and one antenna.

    The inputs take each user's codewords, and the relay's scaled points. It stands in the path of
    the ``feedback``, and passes on no precoder for 12 frames in 24, so one link shows both. The
    relay's ``report`` gives the phase between the users. The ``caption`` stands under its heading.
    """

    _COUNTERS = ("bad_messages",)

    def __init__(self, frame: FrameFormat, caption: str = "") -> None:
        if (checked(frame).users, frame.equations, frame.antennas) != (2, 1, 1) or frame.adaptive:
            raise ValueError(
                "frame must have two users, one relay and antenna, and a fixed modulus"
            )
        super().__init__("cof_precoding_panel", [np.complex64] * 3, [])
        self.frame, self.caption = frame, str(caption)
        self.sent = [np.empty(0, complex)] * 2
        """Each user's points, in lattice units."""
        self.heard: dict[bool, tuple[np.ndarray, dict[str, np.ndarray]]] = {}
        """By whether they were precoded: the relay's points, and the fields of their equation."""
        self._report: Any = None
        self._send = self._outlet("feedback")
        self._listen("feedback", self._take_feedback)
        self._listen("report", partial(setattr, self, "_report"))

    def _take_feedback(self, message: Any) -> None:
        if not (pmt.dict_has_key(message, FAILED) or _is_precoded(frame_field(message))):
            fields = to_arrays(message)
            message = from_arrays(fields | {key: 0 * fields[key] for key in ("indices", "phases")})
        self._send(message)

    def _step(self, inputs: Buffers, outputs: Buffers) -> int:
        code, most = self.frame.code, min(_MOST_POINTS, self.frame.length)
        counts = [len(items) // code.dimension * code.dimension for items in inputs]
        for user in 0, 1:
            if counts[user] >= most:
                self.sent[user] = code.points(
                    inputs[user][:most].reshape(-1, code.dimension)
                ).ravel()
        for tag in self.get_tags_in_window(2, 0, counts[2], EQUATION):
            number, start = frame_field(tag.value), tag.offset - self.nitems_read(2)
            points = inputs[2][start : start + most]
            if len(points) < most:
                counts[2] = start
            elif number % _TURN == _TURN - 1:
                # Resource blocks that took another equation than the first are left out.
                fields = to_arrays(tag.value)
                equations = fields["coefficients"].reshape(-1, 2)
                is_same = (equations == equations[0]).all(axis=1)
                is_shown = np.repeat(is_same, self.frame.length // len(is_same))[:most]
                self.heard[_is_precoded(number)] = points[is_shown], fields
        for port, count in enumerate(counts):
            self.consume(port, count)
        return 0 if any(counts) else self._sleep()

    def curves(self) -> tuple[float, float, dict[bool, np.ndarray]] | None:
        """As the relay has last sounded the channel: the SNR in dB, the phase between the users in
        degrees, and the computation rate at each of the ``PHASES``, by whether it is precoded."""
        if self._report is None:
            return None
        fields = to_arrays(self._report)
        if not fields["channel"].any():
            return None
        first, second = fields["channel"].reshape(-1, 2).T
        snr_db = -10 * np.log10(fields["noise"] / np.mean(abs(fields["channel"]) ** 2))
        sizes = np.array([abs(first).mean(), abs(second).mean()])
        h = np.exp(1j * np.radians(np.outer(PHASES, [0, 1]))) * sizes / np.sqrt(np.mean(sizes**2))
        precoded = best_precoder(h, snr_db, self.frame.codebook).equation
        rates = {False: best_equation(h, snr_db).rate, True: precoded.rate}
        return snr_db, np.angle(np.vdot(first, second), deg=True) % 90, rates

    def widget(self) -> Any:
        """A new Qt widget that draws it. A ``QApplication`` must exist."""
        from .drawing import Page
        from .precoding_widget import draw

        return Page(partial(draw, self))


def _is_precoded(number: int) -> bool:
    return number // _TURN % 2 == 0
