# SPDX-License-Identifier: GPL-3.0-or-later
"""Equation errors of a network: at one SNR, or as curves."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from .. import _checks
from .._core.channel import Channel, Impairments, checked_snr
from .._core.codebooks import codebook
from .._core.conditions import Conditions
from .._core.frames import FrameFormat, checked
from .._core.own_functions import Planning
from .._core.settings import Given, check_keywords, described, no_effect, takes
from .._core.statistics import Measurement, Totals
from .curves import Curve, curves_of
from .engines import Counting, Kernel, engine_for
from .executors import open_executors
from .records import joined, most_frames
from .reports import describe
from .results import Sweep
from .runner import MAX_POINTS, Observer, Running, Workers, run_curves

_OF_A_POINT = described(Counting, Channel, Impairments, Planning, Workers)
SETTINGS = _OF_A_POINT | described(Running)


def _engine(frame: FrameFormat, channel: Channel, given: Given) -> Kernel:
    conditions, planning = Conditions(frame, channel), Planning.of(given)
    counting = Counting.of(given)
    if counting.engine == "flowgraph":
        no_effect(Workers.of(given).changed(), described(Workers), "it is for the kernel engine")
    if planning.precoder and (conditions.needs_beacon or counting.engine == "nodes"):
        # A beacon carries the weights in the steps of this codebook.
        conditions.frame = frame.replace(codebook=codebook("gain"))
    return engine_for(conditions, planning, counting)


def curve_of(label: str, frame: FrameFormat, channel: Channel, given: Given) -> Curve:
    engine = _engine(frame, channel, given)
    return Curve(label, engine, describe(engine.conditions, engine.planning, given, engine.name))


@takes(_OF_A_POINT)
def simulate(
    frame: FrameFormat, snr_db: float, *, records: bool = False, **given: Any
) -> Measurement:
    """Measure the equation errors of a network at one SNR in dB, with uniform messages.

    Unless ``frames`` is given, a run makes whole passes through its ``channels``. With ``records``,
    the result also has :attr:`Measurement.records`, with a row for each frame.

    Three functions of your own can stand in for the library's. Each may be called from several
    threads.

    ``predictor(times, gains, when)`` returns the complex gains at the time ``when``, of shape
    (subcarriers, antennas, users). ``times`` are those of up to 32 past soundings in seconds,
    oldest first, and the first call has only one. ``gains`` has the shape (past, subcarriers,
    antennas, users). They are smoothed across subcarriers. The library takes the receiver's timing
    and the oscillators' phase out of them, and puts that phase back into the answer, so the
    function predicts only the fading. The library measures its error, and loads the subcarriers
    accordingly. It serves the uplink.

    ``precoder(h, snr_db)`` takes the codebook's place. It gets estimated channels of shape (batch,
    antennas of all relays, users) and one SNR in dB, and returns complex weights of shape (batch,
    users), of magnitude at most 1. A beacon carries their ratios, in the steps of the codebook
    ``gain``, with the largest weight taken as 1.

    ``loader(rates)`` gets each subcarrier's predicted rate in bits a symbol, of shape
    (subcarriers,), and returns each one's level, from 0 (off) to 12 bits. It needs the modulus
    ``auto``, and serves the uplink. The library chooses the parity.
    """
    check_keywords(given, _OF_A_POINT)
    engine, workers = _engine(frame, Channel.of(given), given), Workers.of(given)
    if records:
        most, target = most_frames(frame, engine.name), engine.target
        if target.exact and target.frames > most:
            raise ValueError(f"records of this network fit in memory for at most {most} frames")
        engine.target = dataclasses.replace(target, frames=min(target.frames, most))
        engine.records = []
    with open_executors([engine], workers.threads, workers.scheduler) as (executor,):
        measured = Measurement.of(
            engine.run(executor, checked_snr(snr_db), lambda _: None, Totals()), frame
        )
    return measured.with_records(joined(engine.records)) if engine.records else measured


@takes({name: SETTINGS[name] for name in SETTINGS if name != "frames"})
def sweep(frames: FrameFormat | Mapping[str, FrameFormat], /, snr_db: Any, **given: Any) -> Sweep:
    """Measures one frame format, or a dictionary of labelled ones, at several SNRs in dB.

    It takes the keywords of :func:`simulate`, where ``frames=`` is the count for each point.
    ``predictor``, ``precoder`` and ``loader`` may also be dictionaries, for some of the labels.

    Progress is saved as it goes, so the same call resumes after an interruption.
    """
    if "records" in given:
        raise ValueError("records is for simulate, which measures one point")
    if not isinstance(frames, Mapping):
        frames = {f"{checked(frames).code}, {frames.codebook.name}": frames}
    _checks.whole("frames: the number of schemes", len(frames), 1, MAX_POINTS)

    def make(chosen: Given, channel: Channel) -> list[Curve]:
        label = chosen["label"]
        for name in described(Planning):
            if isinstance(chosen.get(name), Mapping):
                if unknown := set(by_label := chosen.pop(name)) - set(frames):
                    raise ValueError(
                        f"{name} names {', '.join(map(repr, unknown))}, which frames does not"
                    )
                if label in by_label:
                    chosen[name] = by_label[label]
        return [curve_of(str(label), frames[label], channel, chosen)]

    curves = curves_of(given, SETTINGS, [{"label": label} for label in frames], make)
    running = Running.of(given)
    run_curves(curves, snr_db, running, Observer(running.progress))
    return Sweep(curves)
