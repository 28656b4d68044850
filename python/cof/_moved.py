# SPDX-License-Identifier: GPL-3.0-or-later
"""A pickle names the module of each class, so those that a release wrote need the old names."""

import sys

_MODULES = {
    f"_{name}": f"_core.{name}"
    for name in ("codebooks", "codes", "conditions", "equations", "frames", "lattices")
} | {"_sim": "_core", "_sim.statistics": "_core.statistics"}
_MODULES["_core.precoders"] = "_core.own_functions"


def register() -> None:
    for old, new in _MODULES.items():
        sys.modules[f"{__package__}.{old}"] = sys.modules[f"{__package__}.{new}"]
