# SPDX-License-Identifier: GPL-3.0-or-later
"""That the benchmark runs. How fast anything is, no test says."""

import pytest
from helpers import gr_cof


@pytest.mark.alone
def test_every_row_is_measured(lab):
    rows = gr_cof("bench", "--seconds", 0.01, "--rounds", 1)["rows"]
    assert len(rows) == 23 and [row for row in rows if "ratio" not in row] == []
    # A busy host may hold no sample rate at all in real time.
    assert [row for row in rows if row["ratio"] <= 0 and "two-way" not in row["name"]] == []


def test_a_row_without_its_peer_is_skipped(tmp_path, monkeypatch):
    (tmp_path / "fpylll.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    (row,) = gr_cof("bench", "--only", "equation")["rows"]
    assert "fpylll" in row["skipped"]
