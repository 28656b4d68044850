# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages as bytes between hosts: named numbers and arrays, and nothing else.

GNU Radio's own serialisation trusts the lengths and the nesting that it reads, so a stray packet
could exhaust memory. A record is one ZeroMQ message. It is a MessagePack list of the protocol's
number, its kind, and a map from each name to NumPy's type, whether it is one number, and the bytes.
"""

from collections.abc import Mapping

import numpy as np

PROTOCOL = 2
KINDS = ("feedback", "assignment", "ack", "report", "equation")
_TYPES = ("<i8", "<u8", "<f8", "<c16", "<i4", "<u2")
_MOST_FIELDS = 32


def pack(kind: str, fields: Mapping[str, np.ndarray]) -> bytes:
    """An array of no dimensions is a single number."""
    import msgpack

    packed = {name: (x.dtype.str, x.ndim == 0, x.tobytes()) for name, x in fields.items()}
    return msgpack.packb((PROTOCOL, kind, packed))


def unpack(data: bytes) -> tuple[str, dict[str, np.ndarray]]:
    """Raises ValueError for anything but a record of this release."""
    import msgpack

    try:
        protocol, kind, packed = msgpack.unpackb(data, max_array_len=3, max_map_len=_MOST_FIELDS)
        if protocol == PROTOCOL and kind in KINDS and all(x[0] in _TYPES for x in packed.values()):
            return kind, {
                name: np.frombuffer(values, dtype).reshape(() if is_single else -1)
                for name, (dtype, is_single, values) in packed.items()
            }
    except (ValueError, TypeError, LookupError, AttributeError):
        pass
    raise ValueError("it is damaged, not from gr-cof, or from another release; run one everywhere")
