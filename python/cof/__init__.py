# SPDX-License-Identifier: GPL-3.0-or-later
"""Phase-precoded compute-and-forward for GNU Radio.

Everything public is listed in ``__all__``. Modules that start with an underscore are
private, and change without notice.
"""

from ._blocks.coordinator import coordinator
from ._blocks.destination import destination, two_way_end
from ._blocks.framer import framer
from ._blocks.hier import relay, transmitter
from ._blocks.meter import error_meter
from ._blocks.pattern_source import pattern_source
from ._blocks.stream import (
    fading_channel,
    lattice_decoder,
    lattice_encoder,
    phase_precoder,
    relay_decoder,
)
from ._codebooks import Codebook, codebook
from ._codes import Lattice, LatticeCode, lattice, lattice_code
from ._conditions import Impairments
from ._equations import (
    Equation,
    Precoder,
    best_equation,
    best_network,
    best_precoder,
    equation,
)
from ._frames import FrameFormat, frame_format, ofdm_frame
from ._native import simd_path
from ._native import version as __version__
from ._sim.engines import simulate
from ._sim.statistics import Measurement

__all__ = [
    "Codebook",
    "Equation",
    "FrameFormat",
    "Impairments",
    "Lattice",
    "LatticeCode",
    "Measurement",
    "Precoder",
    "__version__",
    "best_equation",
    "best_network",
    "best_precoder",
    "codebook",
    "coordinator",
    "destination",
    "equation",
    "error_meter",
    "fading_channel",
    "frame_format",
    "framer",
    "lattice",
    "lattice_code",
    "lattice_decoder",
    "lattice_encoder",
    "ofdm_frame",
    "pattern_source",
    "phase_precoder",
    "relay",
    "relay_decoder",
    "simd_path",
    "simulate",
    "transmitter",
    "two_way_end",
]
