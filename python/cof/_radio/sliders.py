# SPDX-License-Identifier: GPL-3.0-or-later
"""What a block does when a slider moves one of its settings."""

from typing import Any

from gnuradio import gr


class Sliders:
    """GRC calls these. An exception there would abort the window."""

    def slide(self, name: str, value: Any) -> None:
        """Calls ``set_NAME``. A value that it refuses is logged, and the last one stays."""
        try:
            getattr(self, f"set_{name}")(value)
        except (ValueError, TypeError, OSError) as error:
            gr.logger(f"cof_{type(self).__name__}").warn(f"{error}; keeping the last value")

    def keep_setting(self, name: str, value: Any) -> None:
        """Logs that a setting cannot take a new value while the flowgraph runs."""
        gr.logger(f"cof_{type(self).__name__}").warn(
            f"{name} cannot change to {value} while the flowgraph runs; start it again for that"
        )
