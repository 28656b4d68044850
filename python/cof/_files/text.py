# SPDX-License-Identifier: GPL-3.0-or-later
"""Text, as editors and spreadsheets save it."""

import os
import unicodedata

from .paths import PathLike

# Digits are the same in every code page, and a wider choice would only guess at the degree sign.
_ENCODINGS = ["utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_MOST_MESS = 1.0  # a table of numbers is mostly punctuation, which the library holds against a text
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "º": "°", "˚": "°", "\ufeff": "", "\u200b": ""})


def check_readable(path: PathLike, most_bytes: int) -> None:
    name = os.fspath(path)
    if not os.path.exists(name):
        raise ValueError(f"{name}: there is no such file")
    if not os.path.isfile(name):
        raise ValueError(f"{name}: it is not a regular file")
    if not os.access(name, os.R_OK):
        raise ValueError(f"{name}: there is no permission to read it")
    if os.path.getsize(name) > most_bytes:
        raise ValueError(f"{name}: it is larger than the limit of {most_bytes >> 20} MiB")


def read_text(path: PathLike, most_bytes: int) -> str:
    check_readable(path, most_bytes)
    with open(path, "rb") as file:
        return decode_text(file.read(), path)


def decode_text(data: bytes, path: PathLike) -> str:
    from charset_normalizer import from_bytes

    match = from_bytes(data, cp_isolation=_ENCODINGS, threshold=_MOST_MESS).best()
    if match is None or "\0" in (text := str(match)):
        raise ValueError(f"{path}: it is not a text file, or is cut short or damaged")
    return unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY)).rstrip("\x1a")
