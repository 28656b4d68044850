# SPDX-License-Identifier: GPL-3.0-or-later
"""The relaying schemes. Each is a subclass of ``Scheme`` in a file of its own, and a row here."""

from ... import _checks
from ..._core.frames import FrameFormat
from ..policy import AUTO
from . import af, cof, plain, sic, xor
from .base import Scheme

SCHEMES: dict[str, type[Scheme]] = {
    "cof": cof.ComputeAndForward,
    "xor": xor.XorRelaying,
    "plain": plain.PlainRelaying,
    "af": af.AmplifyAndForward,
    "sic": sic.SuccessiveCancellation,
}
NAMES = (AUTO, *SCHEMES)
HELP = "; ".join(f"{name} is {kind.title}" for name, kind in SCHEMES.items())


def schemes_of(frame: FrameFormat) -> list[str]:
    """Those that a frame allows. With a fixed modulus, auto has nothing to choose."""
    names = [name for name, kind in SCHEMES.items() if not kind.lacks(frame)]
    return [AUTO, *names] if frame.adaptive else names


def checked_scheme(scheme: str, frame: FrameFormat) -> str:
    scheme = _checks.choice("scheme", scheme, NAMES)
    if scheme == AUTO:
        return "plain" if frame.access == "tdma" else AUTO
    if frame.access == "tdma" and SCHEMES[scheme].shares_slot:
        raise ValueError(f"{scheme} has the users send at once, which the access tdma forbids")
    if lacking := SCHEMES[scheme].lacks(frame):
        raise ValueError(f"{scheme} needs {lacking}")
    return scheme
