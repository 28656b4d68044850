# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots what precoding gains against the age of its feedback. The argument names the file."""

import sys

from gnuradio import cof
from matplotlib.figure import Figure

SNR_DB, FRAMES = 35, 1500
DELAYS_MS = (1, 3, 10, 30, 100, 300, 1000)


def mean_rate(codebook: str, doppler: float, delay_ms: float) -> float:
    frame, moving = cof.ofdm_frame(codebook=codebook), cof.Impairments(doppler=doppler)
    return cof.simulate(
        frame, SNR_DB, frames=FRAMES, impairments=moving, feedback_delay=delay_ms / 1e3
    ).mean_rate


figure = Figure(figsize=(7, 4.2), layout="constrained")
axes = figure.subplots()
for doppler in 0.01, 0.1, 1, 10:
    unprecoded = mean_rate("none", doppler, 0)
    gains = [mean_rate("deep-hole", doppler, delay) - unprecoded for delay in DELAYS_MS]
    print(doppler, "Hz:", *(f"{gain:.2f}" for gain in gains))
    axes.semilogx(DELAYS_MS, gains, marker="o", ms=4, label=f"{doppler:g} Hz Doppler")
axes.set(xlabel="Feedback delay (ms)", ylabel="Gain in computation rate (bits per symbol)")
axes.grid(which="both", alpha=0.3)
axes.legend()
figure.savefig(sys.argv[1], dpi=130)
