# SPDX-License-Identifier: GPL-3.0-or-later
"""What the public classes inherit from the C++ module. The rest of it is private."""

from typing import Any

from gnuradio import gr

version: str

def simd_path() -> str:
    """``avx2`` or ``portable``. Setting GR_COF_SIMD=portable forces the latter."""

class lattice_encoder(gr.sync_block):
    def __init__(self, frame: Any, user: int, /) -> None: ...

class lattice_decoder(gr.sync_block):
    def __init__(self, frame: Any, user: int, /) -> None: ...

class phase_precoder(gr.block):
    def __init__(self, frame: Any, user: int, policy: Any, timeout: float, /) -> None: ...
    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""

class fading_channel(gr.block):
    def __init__(self, frame: Any, snr_db: float, settings: Any, /) -> None: ...
    def snr_db(self) -> float:
        """The SNR in dB."""
    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR from the next frame on."""

class relay_decoder(gr.block):
    def __init__(
        self, frame: Any, relay: int, policy: Any, timeout: float, perfect: bool, /
    ) -> None: ...
    def set_precoding(self, on: bool) -> None:
        """Switch a lone relay's codebook search on or off."""
    def counters(self) -> dict[str, int]:
        """Totals since construction, by name."""

def __getattr__(name: str) -> Any: ...
