# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions and the examples, through GNU Radio Companion's own compiler."""

import re
import sys

import pytest
from helpers import command, compile_example, random_files


def run_example(name, folder, *arguments):
    return command(sys.executable, compile_example(name, folder), *arguments, cwd=folder).stdout


def test_the_papers_set_up_gains_from_precoding(tmp_path):
    rates = [
        float(re.search(r"error rate (\S+)", run_example("one_relay", tmp_path, *options))[1])
        for options in ([], ["--precoding", "0"])
    ]
    assert 0.015 < rates[0] < 0.04 and 0.07 < rates[1] < 0.11


@pytest.mark.parametrize("name", ["two_relays"])
def test_an_example_carries_two_files(name, tmp_path):
    files = random_files(tmp_path, 40_000, 15_001)
    run_example(name, tmp_path, "--in0", files[0], "--in1", files[1])
    for user, path in enumerate(files):
        assert (tmp_path / f"out{user}.bin").read_bytes() == path.read_bytes()
