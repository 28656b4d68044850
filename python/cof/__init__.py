# SPDX-License-Identifier: GPL-3.0-or-later
"""Phase-precoded compute-and-forward for GNU Radio.

Everything public is listed in ``__all__``. Modules that start with an underscore are
private, and change without notice.
"""

from ._blocks import home as _home
from ._blocks import stopping as _stopping
from ._blocks.beacon_end import beacon_end
from ._blocks.beacon_relay import beacon_relay
from ._blocks.burst_scheduler import burst_scheduler
from ._blocks.coordinator import coordinator
from ._blocks.destination import destination, two_way_end
from ._blocks.displays import fold, loading_monitor, monitor
from ._blocks.feedback_channel import feedback_channel
from ._blocks.framer import framer
from ._blocks.hier import relay, transmitter
from ._blocks.medium import medium
from ._blocks.meter import error_meter
from ._blocks.network import network_sink, network_source
from ._blocks.pattern_source import pattern_source
from ._blocks.picture_link import picture_link
from ._blocks.picture_panel import picture_panel
from ._blocks.precoding_panel import precoding_panel
from ._blocks.recorder import recorder
from ._blocks.stream import (
    fading_channel,
    lattice_decoder,
    lattice_encoder,
    phase_precoder,
    relay_decoder,
)
from ._blocks.udp import udp_sink
from ._blocks.usrp_channel import usrp_channel
from ._core.channel import Impairments
from ._core.codebooks import Codebook, codebook
from ._core.codes import AdaptiveCode, LatticeCode, lattice_code
from ._core.design import fit_to_beacon
from ._core.equations import (
    Equation,
    Precoder,
    best_equation,
    best_network,
    best_precoder,
    equation,
    transform,
)
from ._core.frames import FrameFormat, frame_format, ofdm_frame
from ._core.lattices import Lattice, lattice
from ._core.ldpc import LdpcCode, ldpc_code
from ._core.statistics import Measurement
from ._native import simd_path
from ._native import version as __version__
from ._radio import virtual as _virtual
from ._radio.clock import synchronise
from ._radio.interface import configure_interface
from ._radio.usrp import radio_adapter
from ._studies.results import Sweep
from ._studies.simulation import simulate, sweep
from ._studies.two_way import simulate_two_way

# So that a flowgraph needs nothing but its device arguments changed.
_virtual.register()
_home.choose_buffers()
_stopping.install()

__all__ = [
    "AdaptiveCode",
    "Codebook",
    "Equation",
    "FrameFormat",
    "Impairments",
    "Lattice",
    "LatticeCode",
    "LdpcCode",
    "Measurement",
    "Precoder",
    "Sweep",
    "__version__",
    "beacon_end",
    "beacon_relay",
    "best_equation",
    "best_network",
    "best_precoder",
    "burst_scheduler",
    "codebook",
    "configure_interface",
    "coordinator",
    "destination",
    "equation",
    "feedback_channel",
    "transform",
    "error_meter",
    "fading_channel",
    "fit_to_beacon",
    "fold",
    "frame_format",
    "framer",
    "lattice",
    "lattice_code",
    "lattice_decoder",
    "lattice_encoder",
    "ldpc_code",
    "loading_monitor",
    "medium",
    "monitor",
    "network_sink",
    "network_source",
    "ofdm_frame",
    "pattern_source",
    "phase_precoder",
    "picture_link",
    "picture_panel",
    "precoding_panel",
    "radio_adapter",
    "recorder",
    "relay",
    "relay_decoder",
    "simd_path",
    "simulate",
    "simulate_two_way",
    "sweep",
    "synchronise",
    "transmitter",
    "two_way_end",
    "udp_sink",
    "usrp_channel",
]
