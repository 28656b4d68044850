# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-way link's goodput against SNR, for several schemes on the same channels."""

import dataclasses
import gc
import math
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._core.channel import KERNEL_ONLY, Channel, Impairments
from .._core.conditions import Conditions
from .._core.design import Design
from .._core.own_functions import Planning
from .._core.settings import (
    Given,
    Settings,
    choice,
    described,
    no_effect,
    number,
    setting,
    switch,
    takes,
    whole,
    with_defaults,
)
from .._core.statistics import Run, runs_interval
from .._nodes import schemes
from .._nodes.network import empty_share_db
from .._nodes.node import shortest_lead
from .._nodes.policy import AUTO
from .._nodes.traffic import TRAFFIC, run_of
from . import live, plots
from .beacon_runs import SimulatedBeaconNetwork
from .checkpoint import Checkpoint, Maker, digest
from .curves import Curve, curves_of
from .executors import Executor
from .reports import describe
from .results import Sweep
from .runner import Engine, Observer, Point, Running, run_curves

SNRS = (15, 25, 35)
_SETTLED_SECONDS = 2
_LARGEST_RATE = 16  # bits a sample
_OFFICE, _OWN_CHANNEL = "tgn-d", ("profile", "spread", "doppler", "channels")
USUAL = {"modulus": "auto", "codebook": "gain", "predictor": "wiener", "clock": "tcxo"}
FIXED = {"users": 2, "relays": 1, "two_way": True, "access": "cof", "waveform": "ofdm"}


@dataclass(frozen=True)
class Trial(Settings):
    """How each point is measured."""

    seconds: float = number(
        5.0,
        0.01,
        1e6,
        "SECONDS",
        "of air in each run, from a cold start; longer if the runs need that to cover channels",
    )
    seeds: int = whole(4, 1, 1000, "the runs of each point, whose seeds count up from seed")
    lead: float = number(0.005, 1e-3, 2, "SECONDS", "all of a host's latency, in seconds")
    drop: float = number(0.0, 0, 1, "SHARE", "the share of beacons that are lost")
    traffic: str = choice("bulk", tuple(TRAFFIC), "full load both ways, or answered datagrams")
    live: bool = switch("runs in real time, on virtual USRPs")
    device_args: str = setting("", "more device arguments for a live run", "ARGS")


@dataclass(frozen=True)
class Relaying(Settings):
    scheme: Any = setting(
        None,
        f"one or several, or else all that apply. {schemes.HELP}, and auto chooses in each cycle",
        parse=_checks.normal_name,
        choices=schemes.NAMES,
        is_list=True,
    )


SETTINGS = {
    name: one
    for name, one in with_defaults(
        described(Relaying, Trial, Design, Channel, Impairments, Planning, Running), USUAL
    ).items()
    if name not in ("csi", "impairments", *KERNEL_ONLY, *FIXED)
}


class TwoWayLink(Engine):
    """Runs the nodes from a cold start. Equal jobs give equal results, unless they are live."""

    def __init__(
        self, conditions: Conditions, planning: Planning, trial: Trial, scheme: str
    ) -> None:
        super().__init__(conditions, planning)
        self.trial, self.scheme = trial, scheme
        self.name = "live" if trial.live else "nodes"
        self.runs: dict[float, list[Run]] = {}
        """Each seed's, by SNR."""

    def job(self, snr_db: float, run: int) -> Run:
        trial = self.trial
        conditions = self.conditions.of_run(run, trial.seeds, trial.seconds)
        if trial.live:
            return live.run(conditions, self.planning, self.scheme, snr_db, trial)
        # The nodes of earlier runs hold seconds of frames, of whose size Python knows nothing.
        gc.collect()
        network = SimulatedBeaconNetwork(conditions, self.planning, self.scheme)
        arrived, relay = network.carry(trial.traffic, trial.seconds), network.relay
        network.run(snr_db, trial.seconds, trial.lead, trial.drop)
        return run_of(relay.feedback_age, relay.airtime, [arrived])

    def start(
        self, executor: Executor, snr_db: float, curve: str, saved: Checkpoint, observer: Observer
    ) -> Callable[[], Point]:
        """All runs of a sweep are handed out at once, so that no worker waits for a point."""
        keys = [digest(curve, snr_db, run) for run in range(self.trial.seeds)]
        known, maker = saved.runs(keys)
        jobs = {key: executor.submit(snr_db, k) for k, key in enumerate(keys) if key not in known}

        def measure() -> Point:
            if maker:
                return self._earlier_point(snr_db, list(known.values()), maker)
            if len(jobs) < len(keys):
                observer.note(f"resuming after {len(keys) - len(jobs)} runs, from {saved.path}")
            runs = self.runs[snr_db] = []
            with observer.progress(f"{snr_db:g} dB", len(keys)) as bar:
                for key in keys:
                    runs.append(known.get(key) or jobs[key].result())
                    saved.note(key, runs[-1])
                    bar.update(1)
            return self._point(runs)

        return measure

    def _earlier_point(self, snr_db: float, runs: list[Run], maker: Maker) -> Point:
        _checks.remark(
            "other code of gr-cof finished points of this checkpoint. They are shown as it counted "
            "them, at the SNR that a subcarrier had; take a new checkpoint to repeat them"
        )
        if maker.version < 4:  # its SNR was that of the whole band
            snr_db = round(snr_db + empty_share_db(self.frame), 2)
        self.runs[snr_db] = runs
        return self._point(runs) | {"snr_db": snr_db, "other_code": True}

    def _point(self, runs: Sequence[Run]) -> Point:
        """One run says nothing of the spread, so its interval is all that the link could carry."""
        goodputs = [8 * run.right_bytes / self.trial.seconds for run in runs]
        airtime: Counter[str] = sum((Counter(run.cycles) for run in runs), Counter())
        most = _LARGEST_RATE * self.conditions.impairments.sample_rate
        ages = [run.feedback_age for run in runs if run.feedback_age]
        point = {
            "goodput_bps": statistics.mean(goodputs),
            "goodput_interval": runs_interval(goodputs, most),
            "goodputs_bps": goodputs,
            "wrong_bytes": sum(run.wrong_bytes for run in runs),
            "feedback_age": statistics.median(ages or [0.0]),
            "shares": {name: airtime[name] / max(airtime.total(), 1) for name in schemes.SCHEMES},
        }
        if self.trial.traffic == "ping":
            round_trips = [seconds for run in runs for seconds in run.round_trips]
            point["round_trip"] = statistics.median(round_trips) if round_trips else None
        return point


class TwoWaySweep(Sweep):
    """What :func:`simulate_two_way` has measured."""

    _columns = {  # noqa: RUF012
        "scheme": "{}",
        "snr_db": "{:g}",
        "goodput_bps": "{:.0f}",
        "goodput_interval": "{0[0]:.0f} to {0[1]:.0f}",
        "wrong_bytes": "{}",
        "feedback_age": "{:.4f}",
        "round_trip": "{:.4f}",
    }

    def plot(
        self, ax: Any = None, metric: str = "goodput", limits: bool = False, x: str | None = None
    ) -> Any:
        """Draws ``goodput``, ``feedback-age`` or ``round-trip``, as :meth:`Sweep.plot` does."""
        metric = _checks.choice("metric", metric, tuple(plots.TWO_WAY_METRICS))
        plots.draw_two_way(ax := ax or plots.new_axes(), self._against(x), metric)
        return ax


def _scheme_curves(given: Given, channel: Channel) -> list[Curve]:
    """One for each scheme that is named, or else for each that the frame allows."""
    if not (given.get("profile") or any(name in given for name in _OWN_CHANNEL[1:])):
        raise ValueError("over must name each profile; a channel without one needs spread")
    trial, planning = Trial.of(given), Planning.of(given)
    if planning.precoder:  # a beacon carries the weights in the steps of this codebook
        given = given | {"codebook": "gain"}
    frame = Design.of(given | FIXED).frame(channel, 2, 1, has_beacon=True)
    conditions = Conditions(frame, channel, has_downlink=True)
    covering = 0 if "seconds" in given else math.ceil(conditions.trace_seconds / trial.seeds)
    lead = max(trial.lead, shortest_lead(channel.impairments.sample_rate))
    trial = dataclasses.replace(trial, lead=lead, seconds=max(trial.seconds, covering))
    if trial.live:
        live.check(conditions, given.get("scheduler"))
    else:
        no_effect(trial.changed(), ["device_args"], "it is for live")
    if trial.seeds == 1:
        _checks.remark("one seed is one set of channels, too few for an interval; give more seeds")
    if trial.seconds < _SETTLED_SECONDS:
        _checks.remark(
            "a cold start takes up to a second, so runs this short understate the goodput"
        )
    names = schemes.schemes_of(frame) if given.get("scheme") is None else given["scheme"]
    names = [
        schemes.checked_scheme(name, frame)
        for name in ([names] if isinstance(names, str) else names)
    ]
    _checks.whole("scheme: their number", len(names), 1)
    if not any(name == AUTO or schemes.SCHEMES[name].precodes for name in names):
        no_effect(given, ["precoder"], f"{' and '.join(names)} send without precoding")
    curves = []
    for name in names:
        engine = TwoWayLink(conditions, planning, trial, name)
        settings = describe(conditions, planning, given, engine.name) | dataclasses.asdict(trial)
        settings |= {"relaying": name, "clock": channel.impairments.clock}
        curves.append(Curve(given.get("label", "").format_map(settings) + name, engine, settings))
    return curves


def curves(given: Given, variants: Sequence[Given]) -> list[Curve]:
    """The channel is the office, unless a setting makes another."""
    given = {name: value for name, value in given.items() if value is not None}
    named = [*given, *(given.get("over") or ())]
    office = {} if any(name in named for name in _OWN_CHANNEL) else {"profile": _OFFICE}
    return curves_of(USUAL | office | given, SETTINGS, variants, _scheme_curves)


@takes(SETTINGS)
def simulate_two_way(snr_db: Any = SNRS, **given: Any) -> Sweep:
    """Runs the real relay and both real ends on simulated air, as ``gr_cof two-way`` does.

    Every scheme meets the same channels and radios. The ``profile`` is ``tgn-d``, unless
    ``spread``, ``doppler`` or ``channels`` is given. Of ``channels``, the first relay is the uplink
    and the second the downlink. The link needs about a second to settle, so a much shorter run than
    the default understates its goodput. Your own functions are as in :func:`simulate`.

    It returns a :class:`Sweep`. Each of its ``points`` has ``scheme``, ``snr_db``, ``goodput_bps``
    (the bytes that were delivered and found right, both ways together, in bit/s over all the
    time), ``goodput_interval`` (its 95% limits, over the seeds), ``goodputs_bps`` (each seed's,
    for paired comparisons), ``wrong_bytes``, ``feedback_age`` (the median, in seconds) and
    ``shares`` (of the time, by scheme). With pings it also has the median ``round_trip`` in
    seconds, or None if none came back.

    :param snr_db: one or several, in dB: that of a data subcarrier, as in :func:`simulate`.
    """
    found, running = curves(given, [{}]), Running.of(given)
    run_curves(found, snr_db, running, Observer(running.progress))
    return TwoWaySweep(found)
