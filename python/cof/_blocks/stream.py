# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ stream blocks, with their arguments checked and named."""

from __future__ import annotations

from typing import Any

from .. import _checks, _native
from .._core.conditions import Conditions, Impairments, checked_snr, is_perfect
from .._core.frames import FrameFormat, checked, user_index
from .base import checked_policy

FEEDBACK_TIMEOUT = 1.0


class lattice_encoder(_native.lattice_encoder):
    """Maps digits (shorts) to unit-power codewords. ``user`` selects the dither."""

    def __init__(self, frame: FrameFormat, user: int = 0) -> None:
        user = user_index(frame, user)
        super().__init__(frame._core, user)


class lattice_decoder(_native.lattice_decoder):
    """Maps one user's noisy codewords, at unit gain, back to digits."""

    def __init__(self, frame: FrameFormat, user: int = 0) -> None:
        user = user_index(frame, user)
        super().__init__(frame._core, user)


class phase_precoder(_native.phase_precoder):
    """Builds a user's frames, with pilots and payload turned by the phase from ``feedback``.

    Under the policy ``wait`` a payload waits up to ``timeout`` seconds for the feedback of
    its own frame. Under ``latest`` it takes the newest, and never stalls.
    """

    def __init__(
        self,
        frame: FrameFormat,
        user: int = 0,
        policy: str = "wait",
        timeout: float = FEEDBACK_TIMEOUT,
    ) -> None:
        user = user_index(frame, user)
        super().__init__(frame._core, user, checked_policy(policy), _checks.timeout(timeout))


class fading_channel(_native.fading_channel):
    """Adds the users' frames at each relay, with block fading and noise.

    ``channels`` is None for Rayleigh fading, a (relays, users) matrix for a fixed channel,
    or a file or array with one for each frame. With ``csi="perfect"`` the training symbols
    carry no noise, and tags tell the relays the noise level. An OFDM frame also meets the
    ``impairments``, and its SNR is that of a data carrier.
    """

    def __init__(
        self,
        frame: FrameFormat,
        snr_db: float = 35.0,
        channels: Any = None,
        csi: str = "pilots",
        seed: int = 0,
        impairments: Impairments | None = None,
    ) -> None:
        conditions = Conditions.make(checked(frame), channels, csi, seed, impairments)
        super().__init__(frame._core, checked_snr(snr_db), conditions.native())


class relay_decoder(_native.relay_decoder):
    """Decodes an integer combination of the users' frames.

    A lone relay searches the codebook and sends ``feedback``. One of several sends a
    ``report`` to the coordinator; ``policy`` and ``timeout`` say how it waits for its
    ``assignment``. The optional second output has the scaled points.
    """

    def __init__(
        self,
        frame: FrameFormat,
        relay: int = 0,
        policy: str = "wait",
        timeout: float = FEEDBACK_TIMEOUT,
        csi: str = "pilots",
        precoding: bool = True,
    ) -> None:
        relay = _checks.whole("relay", relay, 0, checked(frame).relays - 1)
        super().__init__(
            frame._core, relay, checked_policy(policy), _checks.timeout(timeout), is_perfect(csi)
        )
        self.set_precoding(bool(precoding))
