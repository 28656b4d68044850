# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay's switches."""

from collections.abc import Callable
from dataclasses import dataclass

AUTO = "auto"


@dataclass
class Policy:
    """The scheme and the three flags may change while the link runs."""

    scheme: str = AUTO
    precoding: bool = True
    gain_feedback: bool = True
    predicts: bool = True
    predictor: Callable | None = None
    precoder: Callable | None = None
    loader: Callable | None = None
    """A user's own, as ``Planning.functions`` gives them."""
    whole_frames: bool = False
    """Every slot holds a whole frame, as measuring errors against the test pattern needs."""
