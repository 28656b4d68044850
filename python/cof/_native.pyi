# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ module, which bindings/ makes. Only what the public classes inherit is public."""

from collections.abc import Sequence
from enum import Enum
from typing import Any, overload

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike
from pmt import pmt_base

version: str
max_length: int
max_users: int
max_level: int
max_dimension: int
max_relays: int
max_antennas: int
top_level: int
failed: float

# bindings/core.cc

def simd_path() -> str:
    """``avx2`` or ``portable``. Setting GR_COF_SIMD=portable forces the latter."""

def lattice_names() -> list[str]: ...
def plan(
    gains: np.ndarray,
    snr_db: np.ndarray,
    book: Codebook,
    modulus: complex,
    two_way: bool,
    qes: bool,
    antennas: int,
    /,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
def search(
    gains: np.ndarray, snr_db: np.ndarray, /
) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def evaluate(
    gains: np.ndarray, snr_db: np.ndarray, equations: np.ndarray, /
) -> tuple[np.ndarray, np.ndarray]: ...

class Policy(Enum):
    wait = 0
    latest = 1

class Offset(Enum):
    centred = 0
    none = 1
    dither = 2

class Lattice:
    name: str
    dimension: int
    generator: list[complex]
    volume: float
    def __init__(self, name: str, /) -> None: ...
    @staticmethod
    def from_generator(entries: Sequence[complex], /) -> Lattice: ...
    def nearest_single(self, points: np.ndarray, /) -> np.ndarray: ...
    def nearest_double(self, points: np.ndarray, /) -> np.ndarray: ...

class LatticeCode:
    modulus: str
    size: int
    width: int
    rate: float
    energy: float
    scale: float
    def __init__(self, fine: Lattice, modulus: complex, offset: Offset, seed: int, /) -> None: ...
    def encode(self, digits: np.ndarray, user: int, position: int, /) -> np.ndarray: ...
    def decode(
        self, symbols: np.ndarray, alpha: complex, equation: np.ndarray, position: int, /
    ) -> np.ndarray: ...
    def points(
        self, symbols: np.ndarray, alpha: complex, equation: np.ndarray, position: int, /
    ) -> np.ndarray: ...
    def to_digits(self, residues: np.ndarray, /) -> np.ndarray: ...

long_code_name: str

class LdpcCode:
    def __init__(self, information: int, length: int, /) -> None: ...
    def encode(self, information: np.ndarray, /) -> np.ndarray: ...
    def decode(
        self, llrs: np.ndarray, iterations: int, plain: bool, /
    ) -> tuple[np.ndarray, np.ndarray]: ...
    def ones(self) -> list[tuple[int, int]]: ...
    def variables(self) -> list[int]: ...

def llr_modulo_two(values: ArrayLike, inverse_variances: ArrayLike, /) -> np.ndarray: ...

class Codebook:
    bits: int
    @overload
    def __init__(self, name: str, sets: list[list[float]], /) -> None: ...
    @overload
    def __init__(self, continuous_bits: int, gain: bool, /) -> None: ...

# bindings/link.cc

class Topology(Enum):
    lone_relay = 0
    two_way = 1
    coordinated = 2
    full_set = 3

class FrameFormat:
    topology: Topology
    segments: int
    slots: int
    subcarriers: int
    length: int
    samples: int
    def __init__(self, code: LatticeCode, book: Codebook, /, **settings: int) -> None: ...

class Impairments:
    """It has the fields of the public class."""

class ChannelSettings:
    faults: Impairments
    feedback_delay: float
    seed: int
    perfect_csi: bool
    predicts: bool
    path_gains: Sequence[float]
    rician: float
    def set_gains(self, gains: ArrayLike, /) -> None: ...
    def set_taps(self, times: Sequence[float], gains: ArrayLike, /) -> None: ...
    def check(self, frame: FrameFormat, /) -> None: ...

class Loading:
    levels: list[int]
    parity: int
    code_rate: int
    symbols: int
    is_silent: bool
    control_bytes: int
    @overload
    def __init__(self, frame: FrameFormat, feedback: pmt_base, /) -> None: ...
    @overload
    def __init__(self, level_or_frame: int | FrameFormat, /) -> None: ...
    @staticmethod
    def silent(subcarriers: int, /) -> Loading: ...
    def capacity(self, frame: FrameFormat, /) -> int: ...

def protect(frame: FrameFormat, load: Loading, data: bytes, /) -> np.ndarray: ...
def recover_frame(
    frame: FrameFormat, equations: Sequence[EquationFrame], wanted: int, /
) -> dict[int, tuple[bytes | None, float]]: ...
def solve_frame(
    frame: FrameFormat, equations: Sequence[EquationFrame], wanted: int, /
) -> dict[int, tuple[np.ndarray, Loading]]: ...
def test_pattern(
    frame: FrameFormat, seed: int, user: int, first: int, count: int, load: Loading, /
) -> np.ndarray: ...
def test_bytes(seed: int, user: int, number: int, count: int, /) -> bytes: ...
def assess(
    frame: FrameFormat, sent: Sequence[Any], equations: Sequence[Any], /
) -> FrameOutcome: ...
def assess_pattern(
    frame: FrameFormat, seed: int, number: int, equations: Sequence[EquationFrame], senders: int, /
) -> FrameOutcome: ...
def rate_frame(
    frame: FrameFormat, equations: Sequence[EquationFrame], senders: int, /
) -> FrameOutcome: ...

class FrameOutcome:
    in_turns: bool
    parity_used: float

class Tally:
    def add(self, frame: FrameFormat, outcome: FrameOutcome, /) -> None: ...
    def add_missed(self, frame: FrameFormat, count: int, /) -> None: ...
    def totals(self) -> tuple[Any, ...]: ...

class Verdict(Enum):
    wait = 0
    proceed = 1
    timed_out = 2
    give_up = 3

class Patience:
    def __init__(self, policy: Policy, timeout: float, /) -> None: ...
    def ask(self, arrived: bool, /) -> Verdict: ...
    def seconds_left(self) -> float: ...

# bindings/planning.cc

class FrameRecords:
    def columns(self) -> dict[str, np.ndarray]: ...

def simulate(
    frame: FrameFormat, air: ChannelSettings, snr_db: float, first: int, count: int, /, *own: Any
) -> Tally: ...

class PredictedCsi:
    gains: list[complex]
    errors: list[float]
    active: int
    phase_errors: list[float]
    def own_weights(self, frame: FrameFormat, precoder: Any, /) -> list[complex]: ...

class PayloadTime:
    def __init__(self, sounding: float, lag: float, half: float, /) -> None: ...

class ChannelPredictor:
    def __init__(self, frame: FrameFormat, period: float, own: Any, users: int, /) -> None: ...
    def set_prediction(self, on: bool, /) -> None: ...
    def observe(self, received: Reception, time: float, /) -> None: ...
    def observe_closing(self, received: Reception, time: float, /) -> None: ...
    def phase_news(self, time: float, /) -> float: ...
    def predict(self, number: int, when: PayloadTime, /) -> PredictedCsi: ...

class SubcarrierPlan:
    weights: list[complex]
    rate: float

class FramePlan:
    frame: int
    active: int
    stale: bool
    subcarriers: list[SubcarrierPlan]
    forecasts: Forecasts
    @overload
    def __init__(self, copied: FramePlan, /) -> None: ...
    @overload
    def __init__(self, frame: FrameFormat, number: int, /) -> None: ...
    def rotate(self, user: int, radians: float, /) -> None: ...
    def load(self, frame: FrameFormat, /) -> Loading: ...
    def set_load(self, load: Loading, /) -> None: ...

class PrecoderRequest:
    def __init__(self, *fields: Any) -> None: ...

class PrecoderSelector:
    def __init__(self, frame: FrameFormat, /) -> None: ...
    def note_arrival(self, plan: FramePlan, received: Reception, /) -> None: ...
    def select(self, csi: PredictedCsi, request: PrecoderRequest, /) -> FramePlan: ...

class Forecasts:
    def __init__(self, noise_mismatch_ceiling_and_fade: Sequence[Sequence[float]], /) -> None: ...

class LinkAdapter:
    def __init__(self, frame: FrameFormat, own: Any, /) -> None: ...
    def allocate(
        self, forecasts: dict[int, Forecasts], limit: float, symbols: int, /
    ) -> tuple[Loading, bool]: ...
    def note_unused(self, link: int, /) -> None: ...
    def margin(self, link: int, /) -> float: ...
    def note_planned(self, link: int, is_full: bool, /) -> None: ...
    def note_parity_used(self, link: int, share: float, reports: int, /) -> None: ...

class Report:
    frame: int
    relay: int
    def __init__(self, frame: FrameFormat, message: pmt_base, /) -> None: ...

class Coordinator:
    def __init__(
        self, frame: FrameFormat, predicts: bool, predictor: Any, loader: Any, /
    ) -> None: ...
    def take_ack(self, message: pmt_base, /) -> None: ...
    def trust_soundings(self) -> None: ...
    def decide(
        self, number: int, reports: Sequence[Report], lead: int, precoding: bool, precoder: Any, /
    ) -> tuple[pmt_base, pmt_base]: ...

# bindings/nodes.cc

def amplified_forecasts(csi: PredictedCsi, user: int, downlink: Forecasts, /) -> Forecasts: ...
def equation_bytes(frame: FrameFormat, load: Loading, /) -> int: ...
def pack_equation(frame: FrameFormat, equation: EquationFrame, /) -> bytes: ...
def unpack_equation(
    frame: FrameFormat, number: int, load: Loading, body: bytes, /
) -> EquationFrame | None: ...
def scramble(number: int, data: bytes, /) -> bytes: ...

class BurstShape:
    def __init__(self, symbols: int, control_bytes: int, is_solo: bool, /) -> None: ...
    def samples(self, frame: FrameFormat, /) -> int: ...

class Beacon:
    plan: FramePlan
    multiple_access: bool
    ranged: bool
    predicts: bool
    wanders: bool
    time: int
    ahead: int
    offset: int
    second_offset: int
    repeat: int
    horizon: int
    report_bytes: int
    forwarded: int
    timing_advances: list[float]
    destinations: int
    second: Loading
    def __init__(self, uplink: FrameFormat, /) -> None: ...

class EndReport:
    lead: int
    waiting: int
    size: int
    uplink: int
    downlink: int
    def __init__(self, subcarriers: int, /) -> None: ...
    def age(self) -> None: ...
    def describe(self, csi: PredictedCsi, /) -> None: ...
    def forecasts(self) -> Forecasts: ...
    def pack(self, room: int, /) -> bytes: ...
    @staticmethod
    def parse(packed: bytes, subcarriers: int, /) -> EndReport | None: ...

class BeaconCycle:
    uplink: FrameFormat
    downlink: FrameFormat
    def __init__(
        self, frame: FrameFormat, downlink: LatticeCode, frequency: float, sample_rate: float, /
    ) -> None: ...
    @staticmethod
    def is_of_another_release(heard: Reception, /) -> bool: ...
    def packed_size(self, beacon: Beacon, /) -> int: ...
    def parse(self, heard: Reception, /) -> Beacon | None: ...
    def downlink_burst(self, number: int, beacon: Beacon, load: Loading, digits: Any, /) -> Any: ...
    def uplink_burst(
        self,
        user: int,
        plan: FramePlan,
        digits: Any,
        control: bytes,
        clock: ClockTracker,
        start: float,
        shape: BurstShape,
        /,
    ) -> np.ndarray: ...

class ClockTracker:
    def __init__(self, cycle: BeaconCycle, period: float, /) -> None: ...
    def update(self, received: Reception, beacon: Beacon, shift: float, /) -> bool: ...
    def continues(self, received: Reception, beacon: Beacon, shift: float, /) -> bool: ...
    def locked(self, now: float, /) -> bool: ...
    def frequency(self) -> float: ...
    def local_time(self, beacon: Beacon, samples: float, /) -> float: ...

class Ranging:
    def __init__(self, users: int, /) -> None: ...
    def measure(self, received: Reception, expected: float, delay: int, /) -> None: ...
    def advise(self, beacon: Beacon, /) -> None: ...
    def timing_error(self, user: int, /) -> float: ...

class Radio:
    def __init__(self, *fields: Any) -> None: ...

class Medium:
    def __init__(self, air: ChannelSettings, snr_db: float, radios: list[Radio], /) -> None: ...
    def set_snr_db(self, snr_db: float, /) -> None: ...
    def send(self, radio: int, start: int, burst: np.ndarray, /) -> None: ...
    def advance(self, seconds: float, /) -> list[np.ndarray]: ...

# bindings/radio.cc

class EquationFrame:
    frame: int
    load: Loading
    has_failed: bool
    rates: np.ndarray
    digits: np.ndarray
    def __init__(
        self, frame: FrameFormat, number: int, user: int, digits: np.ndarray, load: Loading, /
    ) -> None: ...
    def coefficients(self, users: int, /) -> np.ndarray: ...

class Arrival:
    heard: bool
    control: bytes
    snr: float
    frequency: float
    start: float
    time: float
    phase: float

class Reception:
    frame: int
    damaged: bool
    senders: int
    clock_drift: float
    symbols: int
    closing_time: float
    loads: list[Loading]
    arrivals: list[Arrival]
    gains: np.ndarray
    payload: np.ndarray
    def report(self, frame: FrameFormat, relay: int, /) -> Report: ...

class Event(Enum):
    none = 0
    sounding = 1
    control = 2
    payload = 3

class Demodulator:
    foreign: int
    unreadable: int
    def __init__(self, frame: FrameFormat, /) -> None: ...
    def push(self, samples: np.ndarray, at: int, /) -> tuple[Event, int]: ...
    def interrupt(self) -> None: ...
    def current(self) -> Reception: ...

class InputMonitor:
    peak: float
    def push(self, samples: np.ndarray, /) -> None: ...
    def clipping(self) -> str: ...
    def diagnose(self, foreign: int, unreadable: int, /) -> str: ...

class EquationDecoder:
    def __init__(self, frame: FrameFormat, relay: int, /) -> None: ...
    def decode(
        self, frame: FrameFormat, received: Reception, assignment: pmt_base | None, /
    ) -> list[EquationFrame]: ...
    def decode_without(
        self, received: Reception, known: EquationFrame, /
    ) -> list[EquationFrame]: ...
    def scaled_points(self, frame: FrameFormat, received: Reception, /) -> np.ndarray: ...

# bindings/blocks.cc

class lattice_encoder(gr.sync_block):
    def __init__(self, frame: FrameFormat, user: int, /) -> None: ...

class lattice_decoder(gr.sync_block):
    def __init__(self, frame: FrameFormat, user: int, /) -> None: ...

class phase_precoder(gr.block):
    def __init__(
        self, frame: FrameFormat, user: int, policy: Policy, timeout: float, /
    ) -> None: ...
    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""

class fading_channel(gr.block):
    def __init__(self, frame: FrameFormat, snr_db: float, settings: ChannelSettings, /) -> None: ...
    def snr_db(self) -> float:
        """The SNR in dB."""
    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR from the next frame on."""

class relay_decoder(gr.block):
    def __init__(
        self, frame: FrameFormat, relay: int, policy: Policy, timeout: float, perfect: bool, /
    ) -> None: ...
    def set_precoding(self, on: bool) -> None:
        """Switch a lone relay's codebook search on or off."""
    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""

class FrameReader:
    bad_tags: int
    untagged: int
    def __init__(self, frame: FrameFormat, port: int, user: int, /) -> None: ...
    def read(self, block: gr.block, digits: np.ndarray, most: int, /) -> list[EquationFrame]: ...

def wait_for_activity(block: gr.block, seconds: float, /) -> None: ...
def input_ended(block: gr.block, port: int, unit: int = 1) -> bool: ...
def drop_messages(block: gr.block, port: pmt_base, /) -> None: ...
def has_ended(block: gr.block, /) -> bool: ...
def system_handler(block: gr.block, message: pmt_base, /) -> None: ...
def run_identity(block: gr.block, /) -> int: ...
def buffer_view(items: Any, kind: np.dtype, count: int, /) -> np.ndarray: ...
def keep_thread_state(keep: bool, /) -> None: ...
def publish(block: gr.block, port: pmt_base, message: pmt_base, /) -> None: ...
def has_room(block: gr.block, port: pmt_base, /) -> bool: ...
def has_unread_output(block: gr.block, /) -> bool: ...
def references(block: gr.basic_block, /) -> int: ...
def release_buffers(block: gr.block, /) -> None: ...
def wires_around(block: gr.block, /) -> list[Wire]: ...

class Wire:
    source: str
    target: str
    output: str
    input: str
    is_stream: bool
