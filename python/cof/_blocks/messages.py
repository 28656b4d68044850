# SPDX-License-Identifier: GPL-3.0-or-later
"""The messages that only Python blocks read. Parsers raise ValueError with the cause."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from .._link.arq import MAX_RANGES, Ack
from .._link.ordering import FRAME_NUMBERS
from .._link.packets import STREAM_IDS
from .._radio.clock import sample_at

FRAME, LEVEL, PLAN, LIVE = map(pmt.intern, ("frame", "level", "plan", "live"))
EQUATION, RX_TIME, RX_RATE = map(pmt.intern, ("equation", "rx_time", "rx_rate"))
FAILED, LOST = map(pmt.intern, ("failed", "lost"))


def dictionary(**fields: Any) -> Any:
    """Of numbers and vectors. A frame's number must be given as ``np.uint64``."""
    result = pmt.make_dict()
    for name, value in reversed(fields.items()):
        result = pmt.acons(pmt.intern(name), _from_array(np.asarray(value)), result)
    return result


def optional_field(message: Any, key: str) -> Any:
    """As a Python value, or None."""
    return pmt.to_python(pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL))


def field(message: Any, key: str) -> Any:
    entry = pmt.assq(pmt.intern(key), message) if pmt.is_pair(message) else pmt.PMT_F
    if not pmt.is_pair(entry):
        raise ValueError(f"it is not a dictionary with the key '{key}'")
    return pmt.cdr(entry)


def whole_field(message: Any, key: str, low: int, high: int) -> int:
    value = field(message, key)
    is_whole = pmt.is_integer(value) or pmt.is_uint64(value)
    if is_whole and low <= (number := _to_array(value).item()) <= high:
        return number
    raise ValueError(f"'{key}' must be a whole number from {low} to {high}")


def frame_field(message: Any) -> int:
    return whole_field(message, "frame", 0, FRAME_NUMBERS - 1)


def ack_message(user: int, ack: Ack, parity_used: float | None) -> Any:
    return dictionary(
        user=user,
        frame=np.uint64(ack.frame),
        stream=ack.stream,
        delivered=np.uint64(ack.delivered),
        lost=int(ack.lost),
        ranges=np.array(ack.ranges, np.uint64).ravel(),
        **({} if parity_used is None else {"strain": parity_used}),
    )


def rx_rate(tag: Any) -> float | None:
    """What a radio says that it really runs at."""
    sound = pmt.is_real(tag.value) and 1e3 <= pmt.to_double(tag.value) <= 1e10
    return pmt.to_double(tag.value) if sound else None


def pdu_of(data: bytes) -> Any:
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def bytes_of(pdu: Any) -> bytes:
    return bytes(pmt.u8vector_elements(pmt.cdr(pdu)))


def tagged_sample(tag: Any, rate: float) -> int | None:
    """The sample of device time that an ``rx_time`` or ``tx_time`` tag names, if it is sound."""
    try:
        whole, fraction = pmt.to_python(tag.value)
        return (
            sample_at(whole, fraction, rate)
            if 0 <= whole < 1 << 33 and 0 <= fraction <= 1
            else None
        )
    except (ValueError, TypeError):
        return None


def parse_ack(message: Any) -> Ack:
    delivered = whole_field(message, "delivered", 0, 1 << 41)
    ranges = field(message, "ranges")
    if not pmt.is_u64vector(ranges) or pmt.length(ranges) > 2 * MAX_RANGES:
        raise ValueError(f"'ranges' must be a u64vector of at most {2 * MAX_RANGES} values")
    edges = _to_array(ranges).tolist()
    if len(edges) % 2 or any(a >= b for a, b in zip([delivered, *edges], edges)):
        raise ValueError("'ranges' must hold rising pairs of offsets beyond 'delivered'")
    stream = whole_field(message, "stream", -1, STREAM_IDS - 1)
    spans, lost = tuple(zip(edges[::2], edges[1::2])), bool(whole_field(message, "lost", 0, 1))
    return Ack(frame_field(message), stream, delivered, spans, lost)


_VECTORS = {"u64": np.uint64, "f64": np.float64, "c64": np.complex128, "s32": np.int32}
_NUMBERS = {"u": pmt.from_uint64, "i": pmt.from_long, "f": pmt.from_double}


def _to_array(value: Any) -> np.ndarray:
    if pmt.is_uint64(value):
        return np.array(pmt.to_uint64(value), np.uint64)
    if pmt.is_integer(value) or pmt.is_real(value):
        return np.array(pmt.to_long(value) if pmt.is_integer(value) else pmt.to_double(value))
    for name, kind in _VECTORS.items():
        if getattr(pmt, f"is_{name}vector")(value):
            return np.array(
                getattr(pmt, f"{name}vector_elements")(value) if pmt.length(value) else [], kind
            )
    raise ValueError("it holds something other than numbers")


def to_arrays(message: Any) -> dict[str, np.ndarray]:
    fields = {}
    while pmt.is_pair(message) and pmt.is_pair(pmt.car(message)):
        fields[pmt.symbol_to_string(pmt.caar(message))] = _to_array(pmt.cdar(message))
        message = pmt.cdr(message)
    if not pmt.is_null(message):
        raise ValueError("it is not a dictionary")
    return fields


def _from_array(values: np.ndarray) -> Any:
    if not values.ndim and values.dtype.kind in _NUMBERS:
        return _NUMBERS[values.dtype.kind](values.item())
    for name, kind in _VECTORS.items():
        if values.ndim and values.dtype == kind:
            return getattr(pmt, f"init_{name}vector")(values.size, values.tolist())
    raise ValueError(f"it holds a field of type {values.dtype}")


# A symbol is never freed, so only these are made from what the network says.
_KEYS = (
    "active bits channel coefficients delivered frame indices level lost noise phases "
    "ranges rate relay stale stream user lag levels origins parity ramps rates sounded strain "
    "variance weights code_rate code_rates groups classes failed unprecoded".split()
)


def from_arrays(fields: Mapping[str, np.ndarray]) -> Any:
    return dictionary(**{name: fields[name] for name in fields if name in _KEYS})
