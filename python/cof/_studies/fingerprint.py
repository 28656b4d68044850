# SPDX-License-Identifier: GPL-3.0-or-later
"""A digest of the code that runs, so that saved progress is continued only by what made it."""

import functools
import hashlib
import re
import secrets
import time
from pathlib import Path

_IMPORTED = time.time()


@functools.cache
def fingerprint() -> str:
    """A file that has changed since the import is not what runs, so then it matches no other."""
    libraries = re.findall(r"/.*/libgnuradio-cof\.so.*", Path("/proc/self/maps").read_text())
    package = Path(__file__).parents[1]
    files = [
        *sorted(package.rglob("*.py")),
        *package.glob("_native*.so"),
        *map(Path, libraries[:1]),
    ]
    digest = hashlib.sha256()
    for file in files:
        if not file.exists() or _IMPORTED < file.stat().st_mtime <= time.time():
            return secrets.token_hex(8)
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
