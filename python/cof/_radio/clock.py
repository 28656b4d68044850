# SPDX-License-Identifier: GPL-3.0-or-later
"""A common time for several USRPs, and the slots that it is cut into."""

import math
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from .. import _checks
from .._nodes.link import BURST_GAP_SECONDS

REFERENCES = ("internal", "external", "gpsdo")
_LOCK_SECONDS, _GPS_SECONDS, _SAFE_MARGIN = 5.0, 40.0, 0.1
AMPLIFIER_SECONDS = 250e-6
"""A board may switch its amplifier on for each burst, which then needs so much silence first."""


class RadioError(OSError):
    pass


def is_locked(radio: Any, sensor: str = "ref_locked") -> bool:
    return all(
        radio.get_mboard_sensor(sensor, board).to_bool()
        for board in range(radio.get_num_mboards())
        if sensor in radio.get_mboard_sensor_names(board)
    )


def _await(condition: Callable[[], bool], seconds: float, failure: str) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise RadioError(failure)
        time.sleep(0.002)


def synchronise(radios: Sequence[Any], reference: str = "external", pps: bool = True) -> None:
    """Put UHD sinks or sources on a shared 10 MHz and PPS, and on the host's time.

    Each host names a pulse by its own nearest second, so hosts on NTP agree without talking.
    Raises OSError if a reference does not lock, or no PPS comes. With ``internal``, nothing
    is shared, and the time is only roughly the host's. Without ``pps`` the radios take only the
    10 MHz, and keep their times. Call it before tuning, and before the flowgraph starts.
    """
    from gnuradio import uhd

    reference = _checks.choice("reference", reference, REFERENCES)
    if reference == "internal":
        for radio in radios if pps else ():
            radio.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
        return
    no_lock = f"the radio does not lock to its {reference} reference; is the 10 MHz connected?"
    patience = _LOCK_SECONDS
    if reference == "gpsdo":
        no_lock = "the GPSDO does not lock; it may need minutes after power-on, and an antenna"
        patience = _GPS_SECONDS
    for radio in radios:
        for board in range(radio.get_num_mboards()):
            try:
                radio.set_clock_source(reference, board)
                if pps:
                    radio.set_time_source(reference, board)
            except RuntimeError as error:
                cause = f"the radio refuses the reference {reference}: {error}"
                raise RadioError(
                    no_lock if "lock to" in cause or "not lock" in cause else cause
                ) from None
    _await(lambda: all(map(is_locked, radios)), patience, no_lock)
    if not pps:
        return
    if reference == "gpsdo":
        failure = (
            "the GPSDO has no fix, so its pulses are not the other radios'; is its antenna outside?"
        )
        _await(lambda: all(is_locked(r, "gps_locked") for r in radios), patience, failure)

    def last_pps() -> float:
        return radios[0].get_time_last_pps().get_real_secs()

    # All radios must hear of the new time within one second, so start just after a pulse.
    before = last_pps()
    _await(lambda: last_pps() != before, 2.5, "the radio sees no PPS; is it connected?")
    pulse = time.time()
    if (margin := abs(pulse % 1 - 0.5)) < _SAFE_MARGIN:
        _checks.remark(
            f"the PPS comes {pulse % 1:.2f} s into this host's second, so the hosts' clocks must "
            f"agree to {margin:.2f} s; if the relay counts "
            f"foreign_bursts, start the PPS source again"
        )
    second = round(pulse) + 1
    for radio in radios:
        radio.set_time_next_pps(uhd.time_spec(second, 0.0))
    _await(
        lambda: abs(last_pps() - second) < 1e-3, 2.5, "the radio did not take its time from the PPS"
    )


def is_synchronised(radio: Any, reference: str) -> bool:
    """Whether :func:`synchronise` has put this radio on a reference that is not internal."""
    near = abs(radio.get_time_now().get_real_secs() - time.time()) < 1
    return near and radio.get_time_source(0) == reference


def split_time(sample: int, rate: float) -> tuple[int, float]:
    """Whole seconds and their fraction: one float cannot hold today's time to a sample."""
    whole, fraction = divmod(sample / Fraction(rate), 1)
    return int(whole), float(fraction)


def sample_at(whole: int, fraction: float, rate: float) -> int:
    return round((whole + Fraction(fraction)) * Fraction(rate))


def slot_samples(burst_samples: int, rate: float) -> int:
    return burst_samples + math.ceil(BURST_GAP_SECONDS * rate) + round(AMPLIFIER_SECONDS * rate)
