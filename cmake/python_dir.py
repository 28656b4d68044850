# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the folder under a prefix in which this Python looks for packages."""

import os
import site
import sys

prefix = os.path.abspath(sys.argv[1])
searched = [
    os.path.relpath(folder, prefix)
    for folder in (*site.getsitepackages(), site.getusersitepackages())
]
usual = f"lib/python3.{sys.version_info.minor}/site-packages"
print(next((folder for folder in searched if folder.startswith("lib")), usual))
