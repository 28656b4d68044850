# SPDX-License-Identifier: GPL-3.0-or-later
"""What a block says when a slider moves one of its settings that cannot change."""

from typing import Any

from gnuradio import gr


class FixedSettings:
    def keep_setting(self, name: str, value: Any) -> None:
        """Logs that a setting cannot take a new value while the flowgraph runs. GRC calls it."""
        gr.logger(f"cof_{type(self).__name__}").warn(
            f"{name} cannot change to {value} while the flowgraph runs; start it again for that"
        )
