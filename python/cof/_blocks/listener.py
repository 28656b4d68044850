# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks that wait on a socket or a device, in a thread of their own."""

import threading

from .base import PythonBlock


class Listener(PythonBlock):
    def start(self) -> bool:
        started = super().start()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._receive, daemon=True)
        self._thread.start()
        return started

    def _close(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _receive(self) -> None:
        """Runs until ``_stopping`` is set."""
