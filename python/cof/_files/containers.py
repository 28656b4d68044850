# SPDX-License-Identifier: GPL-3.0-or-later
"""One array out of a .npy, .npz, MATLAB or HDF5 file. Its size is checked before it is read."""

import math
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from .isolated import isolated
from .text import read_text

MAX_VALUES = 1 << 26
_MAX_BYTES = 16 * MAX_VALUES + (1 << 20)
_MAX_ARRAYS, _MAX_TEXT_BYTES = 10_000, 128 << 20
_HDF5 = b"\x89HDF\r\n\x1a\n"
_COMPRESSED = 15


class Entry(NamedTuple):
    name: str
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


class Refusal(ValueError):
    """Ours, as opposed to whatever a library raises on a damaged file."""


def _check_size(what: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise Refusal(f"{what} has {math.prod(shape)} values, past the limit of {MAX_VALUES}")


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    is_first = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _is_numeric(dtype: np.dtype) -> bool:
    parts = [dtype[name] for name in dtype.names or ()] or [dtype]
    return len(parts) <= 2 and all(part.kind in "iufcMm" for part in parts)


def _npy(name: str) -> Iterator[Entry]:
    mapped = np.load(name, mmap_mode="r")
    yield Entry("", mapped.shape, partial(np.array, mapped))


def _npz(name: str) -> Iterator[Entry]:
    def load(member: str) -> np.ndarray:
        return np.lib.format.read_array(archive.open(member), allow_pickle=False)

    archive = zipfile.ZipFile(name)
    members = [member for member in archive.namelist() if member.endswith(".npy")]
    if not members:
        raise Refusal("it is an archive or workbook; save it as .csv, .npy, .mat or .h5")
    for member in members:
        shape, dtype = _npy_header(archive.open(member))
        if _is_numeric(dtype):
            yield Entry(member.removesuffix(".npy"), shape, partial(load, member))


def _hdf5(name: str) -> Iterator[Entry]:
    import h5py

    def load(dataset: Any, order: int) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise Refusal(f"{dataset.name} has its values in other files; save them in this one")
        _check_size(f"a chunk of {dataset.name}", dataset.chunks or ())
        return np.asarray(dataset[()]).transpose(range(dataset.ndim)[::order])

    def visit(path: str, item: Any) -> bool | None:
        if isinstance(item, h5py.Dataset) and item.shape is not None and _is_numeric(item.dtype):
            kind = item.attrs.get("MATLAB_class")
            is_octave = "OCTAVE_NEW_FORMAT" in item.parent.attrs
            order = -1 if kind is not None or is_octave else 1  # both store the axes in reverse
            if is_octave:  # which wraps each value in a group
                path = "/".join(part for part in path.split("/") if part != "value")
            if kind not in (b"char", b"logical") and not path.startswith("#"):
                found.append(
                    Entry(path.replace("/", "."), item.shape[::order], partial(load, item, order))
                )
        return len(found) > _MAX_ARRAYS or None

    found: list[Entry] = []
    h5py.File(name, "r").visititems(visit)
    yield from found


def _unpacked_sizes(name: str) -> Iterator[int]:
    """Of each variable of a MAT-file, from the start of its element alone."""
    with open(name, "rb") as file:
        tag = struct.Struct("<II" if file.read(128)[126:] == b"IM" else ">II")
        while len(head := file.read(8)) == 8:
            (kind, size), start = tag.unpack(head), file.tell()
            inner = (
                zlib.decompressobj().decompress(file.read(1024), 8) if kind == _COMPRESSED else head
            )
            yield tag.unpack(inner)[1]
            file.seek(start + size)


def _fields(name: str, value: Any) -> Iterator[Entry]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufc":
        yield Entry(name, value.shape, lambda: value)
    items: Any = value.ravel(order="F")[:_MAX_ARRAYS] if value.dtype.hasobject else ()
    for k, item in enumerate(items):
        place = f"{name}({k + 1})" if value.size > 1 else name
        for field in value.dtype.names or ():
            yield from _fields(f"{place}.{field}", item[field])
        if not value.dtype.names:
            yield from _fields(place, item)


def _matlab(name: str, variable: str | None) -> Iterator[Entry]:
    import scipy.io

    def load(key: str) -> np.ndarray:
        return scipy.io.loadmat(name, variable_names=[key])[key]

    listed = list(zip(scipy.io.whosmat(name), _unpacked_sizes(name)))
    numeric = [
        entry for entry, _ in listed if entry[2].startswith(("double", "single", "int", "uint"))
    ]
    yield from (Entry(key, shape, partial(load, key)) for key, shape, _ in numeric)
    # What a struct holds shows only once it is read, so leave it unless it may be wanted.
    if any(key == variable or (not variable and key.lower() == "h") for key, _, _ in numeric):
        return
    for (key, _, kind), size in listed:
        if kind in ("struct", "cell") and (variable or key).startswith(key):
            if size > _MAX_BYTES:
                raise Refusal(f"{key} takes {size >> 20} MiB, past the limit of {_MAX_BYTES >> 20}")
            yield from _fields(key, load(key))


def _octave_text(name: str) -> Iterator[Entry]:
    """What Octave's ``save`` writes by default: a header of comments before each variable."""

    def load(numbers: list[str], shape: tuple[int, ...], order: Any) -> np.ndarray:
        pairs = [[*map(float, word.strip("()").split(",")), 0][:2] for word in numbers]
        values = (np.reshape(pairs, (-1, 2)) @ [1, 1j]).reshape(shape, order=order)
        return values if any("," in word for word in numbers) else values.real

    for part in read_text(name, _MAX_TEXT_BYTES).split("# name: ")[1:]:
        variable, _, rest = part.partition("\n")
        keys = dict(re.findall(r"^# (\w+): *(.*?)\s*$", rest, re.M))
        words = re.sub(r"(?m)^#.*", "", rest).split()
        if not re.fullmatch(r"(float )?(complex )?matrix", keys.get("type", "")):
            continue
        if count := int(keys.get("ndims", 0)):
            shape, order = tuple(map(int, words[:count])), "F"
        else:
            shape, order = (int(keys["rows"]), int(keys["columns"])), "C"
        yield Entry(variable.strip(), shape, partial(load, words[count:], shape, order))


def _choose(entries: list[Entry], variable: str | None) -> Entry:
    if variable:
        wanted = variable.strip("/").replace("/", ".")
        chosen = [entry for entry in entries if entry.name in (wanted, "")]
    else:
        chosen = (
            [entry for entry in entries if entry.name.lower() == "h"]
            or [entry for entry in entries if entry.name.lower().endswith(".h")]
            or [entry for entry in entries if len(entry.shape) > 2]
            or [entry for entry in entries if math.prod(entry.shape) > 1]
            or entries
        )
    if len(chosen) == 1:
        return chosen[0]
    held = ", ".join(f"{entry.name} {entry.shape}" for entry in (chosen or entries)[:12])
    if variable and not chosen:
        raise Refusal(f"it has no array {variable!r}, but {held or 'none at all'}")
    if not held:
        raise Refusal("it holds no array of numbers, or is cut short")
    raise Refusal(f"it holds the arrays {held}; name one with --variable, or call it H")


def _load(entries: Iterator[Entry], variable: str | None) -> np.ndarray:
    try:
        entry = _choose(list(entries), variable)
        _check_size(entry.name or "it", entry.shape)
        array = entry.load()
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # these readers raise many kinds
        raise Refusal(f"it is cut short or damaged, or holds pickled objects: {error}") from None
    if fields := array.dtype.names:
        parts = {field.lower()[:2]: array[field] for field in fields}
        for real, imaginary in ("re", "im"), ("r", "i"), ("i", "q"):
            if len(fields) == 2 and parts.keys() == {real, imaginary}:
                return parts[real] + 1j * parts[imaginary]
        raise Refusal(f"its fields are {', '.join(fields)}, and not real and imag")
    return array


def kind_of(name: str) -> str | None:
    """``npy``, ``npz``, ``mat``, ``octave`` or ``hdf5``, by content. None is a table."""
    with open(name, "rb") as file:
        start = file.read(4104)
    extension = os.path.splitext(name)[1].lower()
    if not start:
        raise ValueError(f"{name}: it is empty")
    if any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096)):
        return "hdf5"
    if start.startswith(b"\x80"):
        raise ValueError(f"{name}: it is a pickle, which is never loaded; use numpy.save")
    if start.startswith((b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise ValueError(
            f"{name}: it is an archive or workbook; save it as .csv, .npy, .mat or .h5"
        )
    if re.search(rb"(?m)^# name: \w+\s+# type: ", start):
        return "octave"
    if start.startswith(b"PK"):
        return "npz"
    if start.startswith(b"\x93NUMPY") or extension == ".npy":
        return "npy"
    if (
        start.startswith((b"MATLAB ", b"Octave "))
        and b"\0" not in start[:16]
        and extension not in (".csv", ".txt")
    ):
        return "mat"
    if extension in (".mat", ".h5", ".hdf5", ".npz"):
        raise ValueError(
            f"{name}: it is no {extension} file, or is damaged; in MATLAB or Octave, save "
            "with '-v7'"
        )
    return None


def read_array(name: str, kind: str, variable: str | None = None) -> np.ndarray:
    """The array called ``variable``; or else the one called H, or the only one that could be."""
    readers = {
        "npy": _npy,
        "npz": _npz,
        "hdf5": _hdf5,
        "octave": _octave_text,
        "mat": partial(_matlab, variable=variable),
    }
    load = partial(_load, readers[kind](name), variable)  # type: ignore[operator]
    try:
        if kind in ("npy", "npz", "octave"):
            return load()
        __import__("h5py" if kind == "hdf5" else "scipy.io")  # once, and not in each child
        return isolated(load, 3 * _MAX_BYTES)
    except MemoryError:
        raise ValueError(f"{name}: it takes more memory than the limit, or than there is") from None
    except (ValueError, ChildProcessError) as error:
        raise ValueError(f"{name}: {error}") from None
