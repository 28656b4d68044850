# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the demonstration of precoding."""

import numpy as np
from PyQt5.QtCore import QRectF
from PyQt5.QtGui import QPainter

from .drawing import BASELINE, INK, OURS, USERS, Chart, above, draw_points, heading, reach_of, text
from .precoding_panel import PHASES, precoding_panel

_SIDES = {False: ("Without precoding", BASELINE, 260), True: ("With precoding", OURS, 780)}


def _equation(coefficients: np.ndarray) -> str:
    terms = (f"({int(a.real)}{int(a.imag):+}i) x{k}" for k, a in enumerate(coefficients[:2], 1))
    return " + ".join(terms)


def draw(panel: precoding_panel, painter: QPainter) -> None:
    title = "Turning the users' phases puts their sum back on the lattice"
    heading(painter, title, panel.caption)
    for user, points in enumerate(panel.sent):
        box = QRectF(40, 90 + 190 * user, 160, 160)
        draw_points(painter, box, f"User {user + 1} sends x{user + 1}", points, 3, USERS[user])
    for is_precoded, (points, fields) in list(panel.heard.items()):
        name, colour, left = _SIDES[is_precoded]
        box = QRectF(left + 60, 90, 350, 350)
        draw_points(painter, box, f"{name}: the relay's points", points, reach_of(points), colour)
        words = (
            f"It decodes {_equation(fields['coefficients'])}, at {fields['rate'].mean():.1f} bits"
        )
        text(painter, QRectF(left, 442, 470, 24), words, 17, colour)
    if curves := panel.curves():
        snr_db, phase, rates = curves
        box = QRectF(80, 505, 1140, 185)
        words = f"Computation rate in bits, against the phase between the users, at {snr_db:.0f} dB"
        text(painter, above(box), f"{words}. The phase is now {phase:.0f}°")
        chart = Chart(painter, box, 0, 90, rates[True].max(), "°")
        chart.line([(phase, 0), (phase, rates[True].max())], INK, 2)
        for is_precoded in True, False:
            name, colour, _ = _SIDES[is_precoded]
            chart.line(zip(PHASES, rates[is_precoded]), colour)
            chart.legend(name, colour)
