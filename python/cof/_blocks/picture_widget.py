# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the demonstration of the two-way link."""

import numpy as np
from PyQt5.QtCore import QRectF
from PyQt5.QtGui import QImage, QPainter

from .._nodes.pictures import HEIGHT, WIDTH
from .._nodes.schemes import SCHEMES
from .drawing import BASELINE, OURS, USERS, Chart, above, draw_points, heading, reach_of, text
from .picture_panel import HISTORY_SECONDS, LinkView


def _draw_lattices(painter: QPainter, view: LinkView) -> None:
    nothing, points = np.empty(0, complex), view.points
    heard = points.get("relay_points", nothing)
    reach = reach_of(heard)
    for user, left in enumerate((40, 340)):
        own = points.get(f"points{user}", nothing)
        title = f"End {'AB'[user]} {'sends these points' if own.size else 'waits for its turn'}"
        draw_points(painter, QRectF(left, 90, 250, 250), title, own, reach, USERS[user])
    is_sum = "points0" in points and "points1" in points
    title = "The relay hears their sum" if is_sum else "The relay hears one end"
    draw_points(painter, QRectF(640, 90, 250, 250), title, heard, reach, OURS)
    text(painter, QRectF(290, 90, 50, 250), "+" if is_sum else "or", 28)
    text(painter, QRectF(590, 90, 50, 250), "→", 28)
    if is_sum and view.scheme in SCHEMES and SCHEMES[view.scheme].note:
        note = f"{SCHEMES[view.scheme].note} Each end takes its own part out."
        text(painter, QRectF(20, 344, 890, 24), note, 14)


def _draw_pictures(painter: QPainter, view: LinkView) -> None:
    for user, top in enumerate((90, 430)):
        box, data = QRectF(930, top, 320, 240), view.pictures[user].tobytes()
        text(painter, above(box), f"End {'AB'[user]} receives {'BA'[user]}'s picture")
        painter.drawImage(box, QImage(data, WIDTH, HEIGHT, 3 * WIDTH, QImage.Format_RGB888))
        below = QRectF(box.left(), box.bottom(), box.width(), 24)
        text(painter, below, f"Copy {view.finished[user] + 1}; the pale part is still to come", 14)


def _common_time(*views: LinkView) -> float:
    """On a slow host one link runs ahead of the other, but they are compared on the same
    channels."""
    return min((view.goodputs[-1][0] for view in views if view.goodputs), default=0)


def _draw_goodput(painter: QPainter, link: LinkView, baseline: LinkView) -> None:
    box = QRectF(80, 430, 810, 240)
    text(painter, above(box), "Goodput: the bytes that arrive, both ways together, in Mbit/s")
    rows = [(link, OURS, "This link"), (baseline, BASELINE, "Baseline")]
    rows = [row for row in rows if row[0].goodputs]
    highest = max((rate for view, *_ in rows for _, rate in view.goodputs), default=0)
    now = _common_time(link, baseline)
    end = max(round(now), HISTORY_SECONDS)
    chart = Chart(painter, box, end - HISTORY_SECONDS, end, highest, " s")
    note = "Sharing a time slot saves one in three, but a shared slot carries fewer bits."
    if link.scheme == "cof":
        text(painter, QRectF(box.left(), box.bottom() + 24, box.width(), 24), note, 14)
    for view, colour, name in rows:
        chart.line((one for one in view.goodputs if end - HISTORY_SECONDS <= one[0] <= now), colour)
        rate = view.mean_goodput(_seconds_compared(link, baseline), now)
        title = SCHEMES[view.scheme].title if view.scheme in SCHEMES else "The best in each cycle"
        chart.legend(f"{name}: {title}, {rate:.2f} Mbit/s on average", colour)


def _seconds_compared(*views: LinkView) -> float:
    """Those since a scheme was last changed."""
    return min(_common_time(*views) - max(view.changed_at for view in views), HISTORY_SECONDS)


def _headline(link: LinkView, baseline: LinkView) -> str:
    title = "Two ends exchange pictures through a relay"
    span = _seconds_compared(link, baseline), _common_time(link, baseline)
    ours, theirs = (view.mean_goodput(*span) for view in (link, baseline))
    if not theirs:
        return title
    gain = ours / theirs - 1
    return f"{title}: {abs(gain):.0%} {'less' if gain < 0 else 'more'} goodput than the baseline"


def draw(link: LinkView, baseline: LinkView, caption: str, painter: QPainter) -> None:
    heading(painter, _headline(link, baseline), caption)
    _draw_lattices(painter, link)
    _draw_pictures(painter, link)
    _draw_goodput(painter, link, baseline)
