# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay's switches."""

from dataclasses import dataclass

from .._core.own_functions import OwnLoader, OwnPrecoder, OwnPredictor

AUTO = "auto"


@dataclass
class Policy:
    """The scheme and the three flags may change while the link runs."""

    scheme: str = AUTO
    precoding: bool = True
    gain_feedback: bool = True
    predicts: bool = True
    predictor: OwnPredictor | None = None
    precoder: OwnPrecoder | None = None
    loader: OwnLoader | None = None
    whole_frames: bool = False
    """Every slot holds a whole frame, as measuring errors against the test pattern needs."""
