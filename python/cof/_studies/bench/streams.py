# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks in one harness: vector source, head, the blocks, null sink."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from ..._blocks.hier import connect_transmitter
from ..._blocks.pattern_source import pattern_source
from ..._blocks.stream import fading_channel, lattice_encoder, phase_precoder, relay_decoder
from ..._core.channel import Impairments
from ..._core.frames import FrameFormat, frame_format, ofdm_frame
from ..._flowgraphs.simulated import PATIENT
from .timing import Job, timed

FRAME_LENGTH = 4096
SNR_DB = 40
_LEAST_ITEMS = 1 << 16  # which keep a flowgraph's start-up out of the figure
_SOURCES = {"c": blocks.vector_source_c, "i": blocks.vector_source_s, "u": blocks.vector_source_b}


def harness(data: np.ndarray, make: Callable[[], list[Any]], symbols: int = 1) -> Job:
    """Counts the source's items, each as so many ``symbols``."""
    source = _SOURCES[data.dtype.kind](data.tolist(), True)

    def job(count: int) -> tuple[float, float]:
        count = max(count // symbols, _LEAST_ITEMS)
        chain, flowgraph = make(), gr.top_block()
        sink = blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0))
        source.rewind()
        flowgraph.connect(source, blocks.head(data.itemsize, count), *chain, sink)
        return count * symbols, timed(flowgraph.run)

    return job


def received(frame: FrameFormat, frames: int, faults: Impairments | None = None) -> np.ndarray:
    """What one relay hears of both users, through Rayleigh fading."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    channel, planner = fading_channel(frame, SNR_DB, impairments=faults), relay_decoder(frame)
    flowgraph.connect(channel, planner, blocks.null_sink(gr.sizeof_short))
    for user in range(frame.users):
        source = pattern_source(frame, user, frames)
        connect_transmitter(flowgraph, source, (channel, user), frame, user, planner, PATIENT)
    flowgraph.connect(channel, sink)
    flowgraph.run()
    return np.array(sink.data(), np.complex64)


def relay(waveform: str = "symbols") -> Job:
    frame = ofdm_frame() if waveform == "ofdm" else frame_format(length=FRAME_LENGTH)
    return harness(received(frame, 32), lambda: [relay_decoder(frame, policy="latest")])


def stock_ofdm() -> Job:
    """Back-to-back packets of 8-PSK, on the same FFT and prefix."""
    size, flowgraph, sink = 600, gr.top_block(), blocks.vector_sink_c()
    layout = {"fft_len": 64, "cp_len": 16, "packet_length_tag_key": "length", "bps_payload": 3}
    flowgraph.connect(
        blocks.vector_source_b(list(np.random.default_rng(0).bytes(16 * size))),
        blocks.stream_to_tagged_stream(1, 1, size, "length"),
        digital.ofdm_tx(**layout),
        blocks.multiply_const_cc(0.05),
        sink,
    )
    flowgraph.run()
    return harness(np.array(sink.data(), np.complex64), lambda: [digital.ofdm_rx(**layout)])


def encoder() -> Job:
    frame = frame_format(length=FRAME_LENGTH)
    digits = np.random.default_rng(0).integers(16, size=32 * FRAME_LENGTH, dtype=np.int16)
    return harness(digits, lambda: [lattice_encoder(frame), phase_precoder(frame, policy="latest")])


def qam_encoder() -> Job:
    points = digital.qam_constellation(16).points()
    data = np.random.default_rng(0).integers(256, size=16 * FRAME_LENGTH, dtype=np.uint8)
    return harness(
        data,
        lambda: [
            blocks.packed_to_unpacked_bb(4, gr.GR_MSB_FIRST),
            digital.chunks_to_symbols_bc(points),
        ],
        2,
    )


def multiplier() -> Job:
    data = received(frame_format(length=FRAME_LENGTH), 32)
    return harness(data, lambda: [blocks.multiply_const_cc(1j)])


def qam_decoder() -> Job:
    points = digital.qam_constellation(16)
    data = received(frame_format(length=FRAME_LENGTH), 32)
    return harness(data, lambda: [digital.constellation_decoder_cb(points.base())])
