# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's rows. docs/results.md has the method."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from . import arrays, ldpc, planning, radios, streams
from .timing import Job, PeerMissing, timer

__all__ = ["ROWS", "PeerMissing", "compare"]


class Peer(NamedTuple):
    name: str
    job: Callable[[], Job]
    unit: str = "samples"


class Row(NamedTuple):
    name: str
    work: str
    bar: float
    peer: Peer
    job: Callable[..., Job]
    arguments: tuple = ()


def _fpylll(*size: int) -> Peer:
    return Peer("fpylll, LLL and enumeration", partial(arrays.fpylll_search, *size), "channels")


_REAL_TIME = Peer("real time at 1 MS/s", radios.real_time)
_QAM = Peer("constellation_decoder_cb, 16-QAM", streams.qam_decoder)
ROWS = (
    Row("relay", "Relay decoder block, E8, search included", 1.2, _QAM, streams.relay),
    Row("ceiling", "Relay decoder block, against the ceiling", 0,
        Peer("multiply_const_cc", streams.multiplier), streams.relay),
    Row("encoder", "Encoder and precoder blocks", 0.8,
        Peer("unpacking, chunks_to_symbols", streams.qam_encoder), streams.encoder),
    Row("e8", "E8 nearest point, complex64", 4, _QAM, arrays.nearest, ("e8",)),
    Row("leech", "Leech nearest point", 1 / 9, _QAM, arrays.nearest, ("leech",)),
    Row("ldpc", "LDPC decoder, rate 1/2", 50,
        Peer("fec.ldpc_decoder", ldpc.stock_decoder, "bits"), ldpc.our_decoder),
    Row("equation", "best_equation, 2 users", 200, _fpylll(2), arrays.equation, (2,)),
    Row("precoder", "best_precoder, all 64 precoders", 30, _fpylll(2), arrays.precoder),
    Row("equation-8", "best_equation, 8 users", 5, _fpylll(8), arrays.equation, (8,)),
    Row("antennas", "best_equation, 2 users and 2 antennas", 50, _fpylll(2, 2),
        arrays.equation, (2, 2)),
    Row("precoder-4", "best_precoder, 4 users", 20 / 95, _fpylll(4), arrays.many_users, (4, 1)),
    Row("network-3", "best_network, 3 users and relays", 8 / 28, _fpylll(4),
        arrays.many_users, (3, 3)),
    Row("network-4", "best_network, 4 users and relays", 8 / 514, _fpylll(4),
        arrays.many_users, (4, 4)),
    Row("groups", "Planning 2 relays, long code in groups", 1 / 3,
        Peer("the same with E8, and no groups",
             partial(planning.planner, "e8", "deep-hole"), "frames"),
        planning.planner, ("ldpc", "deep-hole")),
    Row("groups-gain", "The same with gain feedback", 1 / 3,
        Peer("the same with E8, and no groups",
             partial(planning.planner, "e8", "gain"), "frames"),
        planning.planner, ("ldpc", "gain")),
    Row("threads", "Kernel engine on 2 threads", 0.9,
        Peer("two 1-thread runs at once", partial(arrays.simulations, 2, 1), "frames"),
        arrays.simulations, (1, 2)),
    Row("ofdm", "OFDM relay receiver", 2,
        Peer("digital.ofdm_rx", streams.stock_ofdm), streams.relay, ("ofdm",)),
    Row("ofdm-file", "OFDM relay receiver, from a file", 20, _REAL_TIME, radios.relay_from_file),
    Row("network", "2 users and 2 relays on the virtual USRP", 1, _REAL_TIME,
        radios.virtual_network),
    Row("loaded-file", "Loaded relay receiver and planner, a file", 25, _REAL_TIME,
        radios.loaded_relay_from_file),
    Row("simulated", "Two-way link in simulated time, one core", 3, _REAL_TIME,
        radios.simulated_network),
    Row("two-way", "3 loaded two-way nodes on the virtual USRP", 2, _REAL_TIME,
        radios.two_way_network, ("e8",)),
    Row("two-way-ldpc", "The same nodes with the long code", 2, _REAL_TIME,
        radios.two_way_network, ("ldpc",)),
)  # fmt: skip


def compare(row: Row, seconds: float, count: int) -> tuple[float, float]:
    """Items a second, ours and the peer's. They take turns, and the median ratio counts."""
    theirs = timer(row.peer.job(), seconds)
    ours = timer(row.job(*row.arguments), seconds)
    rounds = [(ours(), theirs()) for _ in range(count)]
    return sorted(rounds, key=lambda rates: rates[0] / rates[1])[count // 2]
