# SPDX-License-Identifier: GPL-3.0-or-later
"""What the demonstrations' windows are drawn with. Only this and the widgets need Qt."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, QSize, Qt, QTimer
from PyQt5.QtGui import QColor, QPainter, QPen, QPolygonF
from PyQt5.QtWidgets import QSizePolicy, QWidget

# Everything is placed on a page of this size, which is then scaled to the widget.
PAGE = QSize(1280, 720)
OURS, BASELINE, INK, FAINT = "#0b6e4f", "#d9730d", "#202020", "#c8c8c8"
USERS = "#b0306a", "#1f5fbf"
CENTRE = Qt.AlignmentFlag.AlignCenter
LEFT = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignLeft
_RIGHT = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight
_REDRAW_MILLISECONDS = 200
_ON_THE_LATTICE = 1e-3
_TICKS, _MOST_REACH = 4, 40


def text(
    painter: QPainter,
    box: QRectF,
    words: str,
    size: int = 15,
    colour: str = INK,
    align: Any = CENTRE,
) -> None:
    font = painter.font()
    font.setPixelSize(size)
    font.setBold(size > 16)
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, int(align), words)


def above(box: QRectF, height: float = 24) -> QRectF:
    return QRectF(box.left() - 20, box.top() - height, box.width() + 40, height)


def draw_points(
    painter: QPainter, box: QRectF, title: str, points: np.ndarray, reach: int, colour: str
) -> None:
    """On the lattice of integers, out to ``reach``."""
    text(painter, above(box), title)
    step, centre = box.width() / (2 * reach + 1), box.center()
    painter.setPen(QPen(QColor(FAINT), 1))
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


def reach_of(points: np.ndarray) -> int:
    """Of a grid that holds nearly all of them."""
    parts = np.append(abs(points.view(points.real.dtype)), 0)
    return min(max(math.ceil(np.percentile(parts, 99)), 3), _MOST_REACH)


class Chart:
    """Axes from ``left`` to ``right``, and from 0 to a round number above ``highest``."""

    def __init__(
        self, painter: QPainter, box: QRectF, left: float, right: float, highest: float, unit: str
    ) -> None:
        self._painter, self._box, self._left, self._right = painter, box, left, right
        step = _TICKS if highest > _TICKS else 1
        self._top, self._lines = math.ceil(1.05 * highest / step) * step or 1, 0
        for share in np.linspace(0, 1, _TICKS + 1):
            x, y = left + share * (right - left), share * self._top
            self.line([(left, y), (right, y)], FAINT, 1)
            corner = self.at(x, y)
            label = QRectF(box.left() - 70, corner.y() - 10, 62, 20)
            text(painter, label, f"{y:g}", 14, align=_RIGHT)
            text(
                painter, QRectF(corner.x() - 40, box.bottom(), 80, 24), f"{round(x, 1):g}{unit}", 14
            )

    def at(self, x: float, y: float) -> QPointF:
        share = (x - self._left) / (self._right - self._left)
        return self._box.bottomLeft() + QPointF(
            share * self._box.width(), -y / self._top * self._box.height()
        )

    def line(self, points: Iterable[tuple[float, float]], colour: str, width: int = 3) -> None:
        self._painter.setPen(QPen(QColor(colour), width))
        self._painter.drawPolyline(QPolygonF([self.at(*point) for point in points]))

    def legend(self, words: str, colour: str) -> None:
        top = self._box.bottom() - 56 + 26 * self._lines
        self._lines += 1
        box = QRectF(self._box.left() + 10, top, self._box.width(), 24)
        text(self._painter, box, words, 17, colour, LEFT)


def heading(painter: QPainter, title: str, caption: str) -> None:
    text(painter, QRectF(0, 2, PAGE.width(), 34), title, 24)
    text(painter, QRectF(0, 36, PAGE.width(), 20), caption, 14)


class Page(QWidget):
    """Calls ``draw`` several times a second."""

    def __init__(self, draw: Callable[[QPainter], None]) -> None:
        super().__init__()
        self._draw = draw
        self.setMinimumSize(PAGE.width() // 2, PAGE.height() // 2)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.update)
        self._timer.start(_REDRAW_MILLISECONDS)

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("white"))
            painter.setRenderHints(QPainter.Antialiasing | QPainter.SmoothPixmapTransform)
            scale = min(self.width() / PAGE.width(), self.height() / PAGE.height())
            painter.translate((self.width() - scale * PAGE.width()) / 2, 0)
            painter.scale(scale, scale)
            self._draw(painter)
