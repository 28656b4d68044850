# SPDX-License-Identifier: GPL-3.0-or-later
"""What the demonstration has to show, kept up to date from two links' messages."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np
import pmt

from .._nodes.pictures import PICTURE_BYTES
from .base import PythonBlock

HISTORY_SECONDS = 60
_MEAN_SECONDS, _GREY = 3, 225


class LinkView:
    def __init__(self) -> None:
        self.scheme, self.changed_at = "", 0.0
        """The scheme that was asked for, and since which second of air."""
        self.points: dict[str, np.ndarray] = {}
        self.pictures = [np.full(PICTURE_BYTES, _GREY, np.uint8) for _ in range(2)]
        """What each end has of the picture that is on its way."""
        self.finished = [0, 0]
        self.goodputs: list[tuple[float, float]] = []
        """The seconds of air, and the Mbit/s of the few seconds before."""
        self._totals: deque[tuple[float, int]] = deque()

    def take(self, view: dict[str, Any]) -> None:
        if self.scheme not in ("", view["scheme"]):
            self.changed_at = view["seconds"]
        self.scheme, now = view["scheme"], view["seconds"]
        self.points = {name: value for name, value in view.items() if "points" in name}
        for user in range(2):
            if f"data{user}" in view:
                self._paint(user, view[f"offset{user}"], view[f"data{user}"])
        self._totals.append((now, view["bytes"]))
        while not now - 2 * HISTORY_SECONDS <= self._totals[0][0] <= now:
            self._totals.popleft()
        recent = [one for one in self.goodputs if now - HISTORY_SECONDS < one[0] < now]
        self.goodputs = [*recent, (now, self.mean_goodput(_MEAN_SECONDS))]

    def mean_goodput(self, seconds: float, until: float = math.inf) -> float:
        """In Mbit/s, both ways together, over so many seconds of air."""
        if not (totals := [one for one in list(self._totals) if one[0] <= until]):
            return 0.0
        now, count = totals[-1]
        then, before = next((one for one in totals if one[0] >= now - seconds), totals[-1])
        return 8e-6 * (count - before) / (now - then) if now > then else 0.0

    def _paint(self, user: int, offset: int, data: np.ndarray) -> None:
        while data.size:
            self.finished[user], start = divmod(offset, PICTURE_BYTES)
            if start == 0:  # the last one fades, so that the new one shows as it comes
                self.pictures[user] = (self.pictures[user] // 4 + 3 * (_GREY // 4)).astype(np.uint8)
            part, data = data[: PICTURE_BYTES - start], data[PICTURE_BYTES - start :]
            self.pictures[user][start : start + part.size] = part
            offset += part.size


class picture_panel(PythonBlock):
    """The window of ``gr_cof demo``. It takes the ``view`` of a :class:`picture_link` on ``link``,
    and that of another on ``baseline``. The ``caption`` stands under its heading."""

    _COUNTERS = ("bad_messages",)

    def __init__(self, caption: str = "") -> None:
        super().__init__("cof_picture_panel", [], [])
        self._caption = str(caption)
        self._views = {"link": LinkView(), "baseline": LinkView()}
        for port, view in self._views.items():
            self._listen(port, partial(self._take, view))

    def _take(self, view: LinkView, message: Any) -> None:
        view.take(pmt.to_python(message))

    def widget(self) -> Any:
        """A new Qt widget that draws it. A ``QApplication`` must exist."""
        from .drawing import Page
        from .picture_widget import draw

        return Page(partial(draw, self._views["link"], self._views["baseline"], self._caption))
