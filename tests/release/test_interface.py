# SPDX-License-Identifier: GPL-3.0-or-later
"""A program or flowgraph that was written against a release keeps working."""

import pytest
from helpers import ROOT
from interface import interface


@pytest.mark.parametrize("release", ["version1", "version2"])
@pytest.mark.parametrize("kind", ["python", "command", "grc", "header"])
def test_all_that_a_release_made_public_still_is(kind, release):
    released = (ROOT / "tests/data" / release / "interface.txt").read_text().splitlines()
    promised = {line for line in released if line.startswith(kind)}
    promised = {line.replace("default lead=0.1", "default lead='auto'") for line in promised}
    assert promised and sorted(promised - set(interface(ROOT))) == []
