# SPDX-License-Identifier: GPL-3.0-or-later
"""The coordinator's work on one frame of the paper's network."""

import numpy as np

from ... import _native
from ..._blocks.messages import dictionary
from ..._core.codes import lattice_code
from ..._core.frames import ofdm_frame
from .timing import Job, timed

_FRAMES, _NOISE = 64, 1e-3
_TAPS = np.sqrt([0.9, 0.09, 0.01])  # about the spread of an office, at 5 MS/s


def planner(lattice: str, codebook: str) -> Job:
    frame = ofdm_frame(lattice_code(lattice, "auto"), codebook, relays=2)
    parts = np.random.default_rng(0).normal(
        size=(_FRAMES, frame.relays, frame.users, len(_TAPS), 2)
    )
    gains = np.fft.fft(parts @ [1, 1j] * _TAPS / np.sqrt(2), frame.layout["fft"])[
        ..., : frame.lanes
    ]

    def report(relay: int, rows: np.ndarray) -> _native.Report:
        message = dictionary(frame=0, relay=relay, active=3, noise=_NOISE, channel=rows.T.ravel())
        return _native.Report(frame.native, message)

    soundings = [[report(*relay) for relay in enumerate(one)] for one in gains]
    coordinator = _native.Coordinator(frame.native, False, None, None)

    def plan(rounds: int) -> None:
        for number, reports in enumerate(soundings * rounds):
            coordinator.decide(number, reports, 0, True, None)

    def job(count: int) -> tuple[float, float]:
        rounds = max(count // _FRAMES, 1)
        return rounds * _FRAMES, timed(lambda: plan(rounds))

    return job
