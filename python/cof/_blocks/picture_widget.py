# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the demonstration. Only this file needs Qt."""

import math
from typing import Any

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt, QTimer
from PyQt5.QtGui import QColor, QImage, QPainter, QPen, QPolygonF
from PyQt5.QtWidgets import QSizePolicy, QWidget

from .._nodes.pictures import HEIGHT, WIDTH
from .._nodes.schemes import SCHEMES
from .picture_panel import HISTORY_SECONDS, LinkView

# Everything is placed on a page of this size, which is then scaled to the widget.
_PAGE_WIDTH, _PAGE_HEIGHT = 1280, 720
_REDRAW_MILLISECONDS = 200
_ON_THE_LATTICE = 1e-3
_TICKS, _TICK_STEP = 4, 0.25  # Mbit/s
_OURS, _BASELINE, _INK, _FAINT = "#0b6e4f", "#d9730d", "#202020", "#c8c8c8"
_USERS = "#b0306a", "#1f5fbf"
_CENTRE = Qt.AlignmentFlag.AlignCenter
_LEFT = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignLeft
_RIGHT = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight


def _text(
    painter: QPainter,
    box: QRectF,
    text: str,
    size: int = 15,
    colour: str = _INK,
    align: Any = _CENTRE,
) -> None:
    font = painter.font()
    font.setPixelSize(size)
    font.setBold(size > 16)
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, int(align), text)


def _above(box: QRectF, height: float = 24) -> QRectF:
    return QRectF(box.left() - 20, box.top() - height, box.width() + 40, height)


def _draw_points(
    painter: QPainter, box: QRectF, title: str, points: np.ndarray, reach: int, colour: str
) -> None:
    """On the lattice of integers, out to ``reach``."""
    _text(painter, _above(box), title)
    step, centre = box.width() / (2 * reach + 1), box.center()
    painter.setPen(QPen(QColor(_FAINT), 1))
    painter.drawRect(box)
    for place in range(-reach, reach + 1):
        x, y = centre.x() + place * step, centre.y() + place * step
        painter.drawLine(QPointF(x, box.top()), QPointF(x, box.bottom()))
        painter.drawLine(QPointF(box.left(), y), QPointF(box.right(), y))
    inside = points[np.maximum(abs(points.real), abs(points.imag)) < reach + 0.5] * step
    is_exact = np.abs(points - np.round(points)).max(initial=0) < _ON_THE_LATTICE
    size = min(step / 2, 10) if is_exact else 2.5
    painter.setPen(QPen(QColor(colour), size, cap=Qt.PenCapStyle.RoundCap))
    painter.drawPoints(QPolygonF([centre + QPointF(z.real, -z.imag) for z in inside.tolist()]))


def _draw_lattices(painter: QPainter, view: LinkView) -> None:
    nothing, points = np.empty(0, complex), view.points
    heard = points.get("relay_points", nothing)
    reach = (
        max(math.ceil(np.percentile(abs(heard.view(heard.real.dtype)), 99)), 3) if heard.size else 4
    )
    reach = min(reach, 40)
    for user, left in enumerate((40, 340)):
        own = points.get(f"points{user}", nothing)
        title = f"End {'AB'[user]} {'sends these points' if own.size else 'waits for its turn'}"
        _draw_points(painter, QRectF(left, 90, 250, 250), title, own, reach, _USERS[user])
    is_sum = "points0" in points and "points1" in points
    title = "The relay hears their sum" if is_sum else "The relay hears one end"
    _draw_points(painter, QRectF(640, 90, 250, 250), title, heard, reach, _OURS)
    _text(painter, QRectF(290, 90, 50, 250), "+" if is_sum else "or", 28)
    _text(painter, QRectF(590, 90, 50, 250), "→", 28)
    if is_sum and SCHEMES[view.scheme].note:
        note = f"{SCHEMES[view.scheme].note} Each end takes its own part out."
        _text(painter, QRectF(20, 344, 890, 24), note, 14)


def _draw_pictures(painter: QPainter, view: LinkView) -> None:
    for user, top in enumerate((90, 430)):
        box, data = QRectF(930, top, 320, 240), view.pictures[user].tobytes()
        _text(painter, _above(box), f"End {'AB'[user]} receives {'BA'[user]}'s picture")
        painter.drawImage(box, QImage(data, WIDTH, HEIGHT, 3 * WIDTH, QImage.Format_RGB888))
        below = QRectF(box.left(), box.bottom(), box.width(), 24)
        _text(painter, below, f"Copy {view.finished[user] + 1}; the pale part is still to come", 14)


def _common_time(*views: LinkView) -> float:
    """On a slow host one link runs ahead of the other, but they are compared on the same
    channels."""
    return min((view.goodputs[-1][0] for view in views if view.goodputs), default=0)


def _draw_goodput(painter: QPainter, link: LinkView, baseline: LinkView) -> None:
    box = QRectF(80, 430, 810, 240)
    _text(painter, _above(box), "Goodput: the bytes that arrive, both ways together, in Mbit/s")
    rows = [(link, _OURS, "This link"), (baseline, _BASELINE, "Baseline")]
    rows = [row for row in rows if row[0].goodputs]
    highest = max((rate for view, *_ in rows for _, rate in view.goodputs), default=0)
    top = _TICKS * _TICK_STEP * max(math.ceil(1.05 * highest / _TICKS / _TICK_STEP), 1)
    now = _common_time(link, baseline)
    end = max(now, HISTORY_SECONDS)
    for share in np.linspace(0, 1, _TICKS + 1):
        x, y = box.left() + share * box.width(), box.bottom() - share * box.height()
        painter.setPen(QPen(QColor(_FAINT), 1))
        painter.drawLine(QPointF(box.left(), y), QPointF(box.right(), y))
        _text(painter, QRectF(10, y - 10, 62, 20), f"{share * top:g}", 14, align=_RIGHT)
        seconds = end - (1 - share) * HISTORY_SECONDS
        _text(painter, QRectF(x - 40, box.bottom(), 80, 24), f"{seconds:.0f} s", 14)
    note = "Sharing a time slot saves one in three, but a shared slot carries fewer bits."
    if link.scheme == "cof":
        _text(painter, QRectF(box.left(), box.bottom() + 24, box.width(), 24), note, 14)
    for place, (view, colour, name) in enumerate(rows):
        line = [
            QPointF(
                box.right() - (end - time) / HISTORY_SECONDS * box.width(),
                box.bottom() - rate / top * box.height(),
            )
            for time, rate in view.goodputs
            if end - HISTORY_SECONDS <= time <= now
        ]
        painter.setPen(QPen(QColor(colour), 3))
        painter.drawPolyline(QPolygonF(line))
        rate = view.mean_goodput(HISTORY_SECONDS, now)
        mean = f"{rate:.2f} Mbit/s on average"
        legend = QRectF(box.left() + 10, box.bottom() - 56 + 26 * place, box.width(), 24)
        _text(painter, legend, f"{name}: {SCHEMES[view.scheme].title}, {mean}", 17, colour, _LEFT)


def _headline(link: LinkView, baseline: LinkView) -> str:
    text = "Two ends exchange pictures through a relay"
    until = _common_time(link, baseline)
    ours, theirs = (view.mean_goodput(HISTORY_SECONDS, until) for view in (link, baseline))
    if not theirs:
        return text
    gain = ours / theirs - 1
    return f"{text}: {abs(gain):.0%} {'less' if gain < 0 else 'more'} goodput than the baseline"


class PictureWidget(QWidget):
    def __init__(self, link: LinkView, baseline: LinkView, caption: str) -> None:
        super().__init__()
        self._link, self._baseline, self._caption = link, baseline, caption
        self.setMinimumSize(_PAGE_WIDTH * 7 // 8, _PAGE_HEIGHT * 7 // 8)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.update)
        self._timer.start(_REDRAW_MILLISECONDS)

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("white"))
            painter.setRenderHints(QPainter.Antialiasing | QPainter.SmoothPixmapTransform)
            scale = min(self.width() / _PAGE_WIDTH, self.height() / _PAGE_HEIGHT)
            painter.translate((self.width() - scale * _PAGE_WIDTH) / 2, 0)
            painter.scale(scale, scale)
            _text(painter, QRectF(0, 2, _PAGE_WIDTH, 34), _headline(self._link, self._baseline), 24)
            _text(painter, QRectF(0, 36, _PAGE_WIDTH, 20), self._caption, 14)
            _draw_lattices(painter, self._link)
            _draw_pictures(painter, self._link)
            _draw_goodput(painter, self._link, self._baseline)
