# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the virtual USRP known to UHD in this process."""

import contextlib
import ctypes
from pathlib import Path

from .. import _native

PLUGIN = Path(_native.__file__).with_name("libcof-virtual-usrp.so")


def register() -> None:
    """Opens no device. Without the plug-in, or without UHD, all else still works."""
    with contextlib.suppress(OSError):
        ctypes.CDLL(str(PLUGIN))
