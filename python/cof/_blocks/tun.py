# SPDX-License-Identifier: GPL-3.0-or-later
"""A TUN interface as PDUs. The stock block cuts packets at one MTU, and aborts if it is removed."""

import contextlib
import errno
import os
import select
import weakref
from typing import Any

from .._radio.interface import configure_interface, open_tun
from .listener import Listener
from .messages import bytes_of, pdu_of

_LARGEST_PACKET = 1 << 16


class TunInterface(Listener):
    def __init__(self, name: str, address: str) -> None:
        self._interface, self._device = name, open_tun(name)
        weakref.finalize(self, os.close, self._device)
        configure_interface(name, address)
        super().__init__("cof_tun", [], [])
        self._send = self._outlet("out")
        self._listen("in", self._write)

    def _write(self, message: Any) -> None:
        with contextlib.suppress(OSError):  # as any interface drops what comes while it is down
            os.write(self._device, bytes_of(message))

    def _receive(self) -> None:
        try:
            while not self._stopping.is_set():
                if select.select([self._device], [], [], 0.1)[0]:
                    self._send(pdu_of(os.read(self._device, _LARGEST_PACKET)))
        except OSError as error:
            is_gone = error.errno in (errno.EBADFD, errno.EFAULT)
            cause = "has been removed" if is_gone else f"cannot be read: {error.strerror}"
            self.failure = OSError(f"the interface {self._interface} {cause}")
