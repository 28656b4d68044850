# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ stream blocks, with their arguments checked and named."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks, _native
from .._core.channel import CSI_MODES, Channel, Impairments, checked_snr
from .._core.conditions import Conditions
from .._core.frames import FrameFormat, checked, user_index
from .._radio.sliders import Sliders
from .base import TIMEOUT, checked_policy
from .wiring import Part, register


class lattice_encoder(_native.lattice_encoder, Sliders):
    """Maps digits (shorts) to unit-power codewords. ``user`` selects the dither."""

    def __init__(self, frame: FrameFormat, user: int = 0) -> None:
        user = user_index(frame, user)
        super().__init__(frame.native, user)
        register(self, Part("encoder", frame, user))


class lattice_decoder(_native.lattice_decoder, Sliders):
    """Maps one user's noisy codewords, at unit gain, back to digits."""

    def __init__(self, frame: FrameFormat, user: int = 0) -> None:
        user = user_index(frame, user)
        super().__init__(frame.native, user)


class phase_precoder(_native.phase_precoder, Sliders):
    """Builds a user's frames, with pilots and payload turned by the phase from ``feedback``.

    Under the policy ``wait`` a payload waits up to ``timeout`` seconds for the feedback of
    its own frame. Under ``latest`` it takes the newest, and never stalls.
    """

    def __init__(
        self,
        frame: FrameFormat,
        user: int = 0,
        policy: str = "wait",
        timeout: float = TIMEOUT,
    ) -> None:
        user = user_index(frame, user)
        super().__init__(frame.native, user, checked_policy(policy), _checks.timeout(timeout))
        register(self, Part("precoder", frame, user))


class fading_channel(_native.fading_channel, Sliders):
    """Adds the users' frames at each relay, with block fading and noise.

    ``channels`` is None for Rayleigh fading, a (relays, users) matrix for a fixed channel,
    or a file or array with one for each frame. With ``csi="perfect"`` the training symbols
    carry no noise, and tags tell the relays the noise level. An OFDM frame also meets the
    ``impairments``, and its SNR is that of a data subcarrier. ``axes``, ``variable``,
    ``normalise`` and ``channel_times`` say how to read ``channels``, and ``path_gain`` and
    ``rician`` shape the fading, as in :func:`simulate`.
    There is an output for each antenna of each relay.
    """

    def __init__(
        self,
        frame: FrameFormat,
        snr_db: float = 35.0,
        channels: Any = None,
        csi: str = "pilots",
        seed: int = 0,
        impairments: Impairments | None = None,
        axes: str | Sequence[str] | None = None,
        variable: str | None = None,
        normalise: bool | None = None,
        path_gain: Sequence[float] | None = None,
        rician: float | None = None,
        channel_times: Any = None,
    ) -> None:
        reading = channels, axes, variable, normalise, channel_times
        channel = Channel(*reading, path_gain, rician, csi, seed=seed, impairments=impairments)  # type: ignore[arg-type]
        conditions = Conditions(frame, channel)
        super().__init__(frame.native, checked_snr(snr_db), conditions.native())
        register(self, Part("channel", frame))
        self._shape = frame.relays * frame.antennas, frame.users

    def set_gains(self, gains: Any) -> None:
        """Replaces a fixed (relays, users) matrix of gains, from the next frame on."""
        matrix = np.atleast_2d(_checks.numeric("gains", gains))
        if matrix.shape != self._shape:
            raise ValueError(f"gains must have the shape {self._shape}, not {matrix.shape}")
        self._set_gains(matrix.astype(complex).ravel().tolist())


class relay_decoder(_native.relay_decoder, Sliders):
    """Decodes an integer combination of the users' frames.

    A lone relay searches the codebook and sends ``feedback``. One of several sends a
    ``report`` to the coordinator; ``policy`` and ``timeout`` say how it waits for its
    ``assignment``. There is an input for each antenna, and an output for each equation. An optional
    last output has the scaled points. With OFDM and the modulus ``auto``, a lone relay takes the
    ``ack`` messages, to learn of the errors.
    """

    def __init__(
        self,
        frame: FrameFormat,
        relay: int = 0,
        policy: str = "wait",
        timeout: float = TIMEOUT,
        csi: str = "pilots",
        precoding: bool = True,
    ) -> None:
        relay = _checks.whole("relay", relay, 0, checked(frame).relays - 1)
        is_perfect = _checks.choice("csi", csi, CSI_MODES) == "perfect"
        super().__init__(
            frame.native, relay, checked_policy(policy), _checks.timeout(timeout), is_perfect
        )
        register(self, Part("relay", frame, relay))
        self.set_precoding(bool(precoding))
