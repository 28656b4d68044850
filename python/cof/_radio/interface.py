# SPDX-License-Identifier: GPL-3.0-or-later
"""An address for a TUN interface, through Linux's ioctls."""

import contextlib
import errno
import fcntl
import ipaddress
import os
import re
import socket
import struct

_SET_ADDRESS, _SET_MASK, _GET_FLAGS, _SET_FLAGS, _UP = 0x8916, 0x891C, 0x8913, 0x8914, 1
_MAKE_TUN, _TUN_WITHOUT_HEADER = 0x400454CA, 0x1001
_HOW = (
    "this user may not make network interfaces; run as root, or with the capability "
    "CAP_NET_ADMIN, or inside a namespace from 'unshare -rn'"
)
Address = ipaddress.IPv4Interface | ipaddress.IPv6Interface


def checked_address(address: str) -> Address:
    try:
        if "/" not in address:
            raise ValueError
        return ipaddress.ip_interface(address.strip())
    except ValueError:
        raise ValueError(
            f"address must be such as 10.0.0.1/24 or fd00::1/64, not {address!r}"
        ) from None


def open_tun(name: str) -> int:
    """Makes the interface, or takes one that was made beforehand. Returns its file descriptor."""
    if not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
        raise ValueError(f"tun must be a name of up to 15 letters and digits, not {name!r}")
    try:
        device = os.open("/dev/net/tun", os.O_RDWR)
        try:
            fcntl.ioctl(
                device, _MAKE_TUN, struct.pack("16sH22x", name.encode(), _TUN_WITHOUT_HEADER)
            )
        except OSError:
            os.close(device)
            raise
        return device
    except PermissionError:
        raise OSError(_HOW) from None
    except FileNotFoundError:
        raise OSError(
            "there is no /dev/net/tun; load the module tun, or pass it to this container"
        ) from None
    except OSError as error:
        cause = (
            "another program or device has it"
            if error.errno in (errno.EBUSY, errno.EINVAL)
            else error.strerror
        )
        raise OSError(f"cannot make the interface {name}: {cause}") from None


def configure_interface(name: str, address: str) -> None:
    """Gives the interface of a stock TUNTAP PDU block an ``address``, and brings it up.

    The address is of IPv4 or IPv6, with its prefix: ``10.0.0.1/24``. Raises OSError with the cause.
    """
    own, label = checked_address(address), name.encode()
    try:
        with socket.socket(
            socket.AF_INET if own.version == 4 else socket.AF_INET6, socket.SOCK_DGRAM
        ) as control:
            (flags,) = struct.unpack_from(
                "H", fcntl.ioctl(control, _GET_FLAGS, struct.pack("16s24x", label)), 16
            )
            fcntl.ioctl(control, _SET_FLAGS, struct.pack("16sH22x", label, flags | _UP))
            if own.version == 6:
                request = struct.pack(
                    "16sIi", own.packed, own.network.prefixlen, socket.if_nametoindex(name)
                )
                with contextlib.suppress(FileExistsError):  # it was given beforehand
                    fcntl.ioctl(control, _SET_ADDRESS, request)
                return
            for call, value in (_SET_ADDRESS, own), (_SET_MASK, own.netmask):
                fcntl.ioctl(
                    control, call, struct.pack("16sH2x4s16x", label, socket.AF_INET, value.packed)
                )
    except OSError as error:
        cause = _HOW if error.errno == errno.EPERM else error.strerror
        raise OSError(f"cannot give {name} the address {address}: {cause}") from None
