# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's rows. docs/results.md has the method."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from . import arrays, ldpc, radios, streams
from .timing import Job, PeerMissing, Timer

__all__ = ["ROWS", "PeerMissing", "compare"]


class Row(NamedTuple):
    name: str
    work: str
    peer: str
    unit: str
    bar: float
    ours: Callable[[], Job]
    theirs: Callable[[], Job]


_FPYLLL = "fpylll, LLL and enumeration"
_REAL_TIME = "real time at 1 MS/s"
_QAM = "constellation_decoder_cb, 16-QAM"
ROWS = (
    Row("relay", "Relay decoder block, E8, search included", _QAM, "samples", 1.2,
        partial(streams.relay, "symbols"), streams.qam_decoder),
    Row("ceiling", "Relay decoder block, against the ceiling", "multiply_const_cc", "samples", 0,
        partial(streams.relay, "symbols"), streams.multiplier),
    Row("encoder", "Encoder and precoder blocks", "unpacking, chunks_to_symbols", "samples",
        0.8, streams.encoder, streams.qam_encoder),
    Row("e8", "E8 nearest point, complex64", _QAM, "samples", 4,
        partial(arrays.nearest, "e8"), streams.qam_decoder),
    Row("leech", "Leech nearest point", _QAM, "samples", 1 / 9,
        partial(arrays.nearest, "leech"), streams.qam_decoder),
    Row("ldpc", "LDPC decoder, rate 1/2", "fec.ldpc_decoder", "bits", 50,
        ldpc.our_decoder, ldpc.stock_decoder),
    Row("equation", "best_equation, 2 users", _FPYLLL, "channels", 200,
        partial(arrays.equation, 2), partial(arrays.fpylll_search, 2)),
    Row("precoder", "best_precoder, all 64 precoders", _FPYLLL, "channels", 30,
        arrays.precoder, partial(arrays.fpylll_search, 2)),
    Row("equation-8", "best_equation, 8 users", _FPYLLL, "channels", 5,
        partial(arrays.equation, 8), partial(arrays.fpylll_search, 8)),
    Row("antennas", "best_equation, 2 users and 2 antennas", _FPYLLL, "channels", 50,
        partial(arrays.equation, 2, 2), partial(arrays.fpylll_search, 2, 2)),
    Row("threads", "Kernel engine on 2 threads", "two 1-thread runs at once", "frames", 0.9,
        arrays.two_threads, arrays.two_runs),
    Row("ofdm", "OFDM relay receiver", "digital.ofdm_rx", "samples", 2,
        partial(streams.relay, "ofdm"), streams.stock_ofdm),
    Row("ofdm-file", "OFDM relay receiver, from a file", _REAL_TIME, "samples", 20,
        radios.relay_from_file, radios.real_time),
    Row("network", "2 users and 2 relays on the virtual USRP", _REAL_TIME, "samples", 1,
        radios.virtual_network, radios.real_time),
    Row("loaded-file", "Loaded relay receiver and planner, a file", _REAL_TIME, "samples", 25,
        radios.loaded_relay_from_file, radios.real_time),
    Row("simulated", "Two-way link in simulated time, one core", _REAL_TIME, "samples", 3,
        radios.simulated_network, radios.real_time),
    Row("two-way", "3 loaded two-way nodes on the virtual USRP", _REAL_TIME, "samples", 2,
        partial(radios.two_way_network, "e8"), radios.real_time),
    Row("two-way-ldpc", "The same nodes with the long code", _REAL_TIME, "samples", 2,
        partial(radios.two_way_network, "ldpc"), radios.real_time),
)  # fmt: skip


def compare(row: Row, seconds: float, count: int) -> tuple[float, float]:
    """Items a second, ours and the peer's. They take turns, and the median ratio counts."""
    theirs = Timer(row.theirs(), seconds)
    ours = Timer(row.ours(), seconds)
    rounds = [(ours.rate(), theirs.rate()) for _ in range(count)]
    return sorted(rounds, key=lambda rates: rates[0] / rates[1])[count // 2]
