# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths as people mean them, also where no shell has expanded them."""

import os
from urllib.parse import unquote

PathLike = str | os.PathLike


def user_path(path: PathLike) -> str:
    """Expands ``~``, ``$NAME`` and ``file://``, and drops quotes and spaces around the whole.

    A name that exists just as it is written stays so.
    """
    name = os.fsdecode(path)
    if os.path.exists(name):
        return name
    name = name.strip()
    if len(name) > 1 and name[0] == name[-1] and name[0] in "\"'":
        name = name[1:-1]
    if name.startswith("file:///"):
        return unquote(name.removeprefix("file://"))
    return os.path.expanduser(os.path.expandvars(name))
