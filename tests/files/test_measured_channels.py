# SPDX-License-Identifier: GPL-3.0-or-later
"""What measuring leaves in a channel file gives the figure of the clean file, or a refusal."""

import numpy as np
import pytest
from gnuradio import cof
from gnuradio.cof._core.channel import Channel
from gnuradio.cof._core.conditions import Conditions
from helpers import normal

FRAME = cof.ofdm_frame(symbols=24)
TIMES = np.arange(200) * 1e-3
TILT = np.exp(-2j * np.pi * np.arange(30)[:, None, None] * [0, 0.05])
ROOM = np.exp(1j * TIMES[:, None, None, None] * [3, -3]) * TILT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def opened(folder, gains, times=None, **settings):
    np.savez(folder / "h.npz", H=gains, t=TIMES if times is None else times)
    channel = Channel(folder / "h.npz", channel_times=None if times is None else "t", **settings)
    return Conditions(FRAME, channel)


def test_a_file_at_another_scale_needs_a_choice(tmp_path):
    with pytest.raises(ValueError, match=r"\+20.0 dB.*--no-normalise"):
        opened(tmp_path, 10 * ROOM)
    assert np.allclose(opened(tmp_path, 10 * ROOM, normalise=True).gains, ROOM, atol=1e-5)
    assert np.allclose(opened(tmp_path, 10 * ROOM, normalise=False).gains, 10 * ROOM)
    assert np.allclose(Conditions(FRAME, Channel(10 * ROOM)).gains, 10 * ROOM)


@pytest.mark.parametrize("leak", [0, 0.01])
def test_unused_subcarriers_are_left_out(leak, tmp_path):
    stored = np.insert(ROOM, [0, 0, 15, 30], leak, axis=1)
    assert np.allclose(opened(tmp_path, stored).gains, ROOM)


@pytest.mark.parametrize(
    "gains, times, cause",
    [
        (abs(ROOM), None, "no imaginary"),
        (ROOM * np.where(np.arange(30) == 0, 40, 1)[:, None, None], None, "1 of its 30"),
        (ROOM * (TIMES < 0.19)[:, None, None, None], None, "10 of its 200 frames"),
        (ROOM * [1.4, 0], None, "users are empty"),
        (np.full((2, 1, 1, 2, 1, 5, 3), 1j) * 0.5 ** np.arange(5)[:, None], None, "impulse"),
        (ROOM, 1e3 * TIMES, "in seconds"),
        (ROOM, TIMES / 86400, "in seconds"),
        (ROOM, TIMES + 9 * (TIMES > 0.1), "gap of 9.001 s after row 101"),
        (normal(np.random.default_rng(0), *ROOM.shape), TIMES, "jumps"),
        (ROOM * TILT**9, TIMES, "prefix"),
    ],
)
def test_what_cannot_be_told_is_refused(gains, times, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        opened(tmp_path, gains, times)


@pytest.mark.parametrize(
    "stamps",
    [np.datetime64("2025-03-01") + np.arange(200).astype("m8[ms]"), np.arange(200) // 4 * 0.004],
)
def test_dates_and_coarse_stamps_give_the_rows_times(stamps, tmp_path):
    assert np.allclose(opened(tmp_path, ROOM, stamps).times, TIMES)


def test_a_tables_column_gives_the_times(tmp_path):
    (tmp_path / "h.csv").write_text("h1,Time,h2\n1j,5,1\n1j,5.1,-1\n1j,5.3,1\n")
    found = Conditions(FRAME, Channel(tmp_path / "h.csv", channel_times="Time"))
    assert np.allclose(found.times, [0, 0.1, 0.3]) and found.gains[1, 0, 0].tolist() == [1j, -1]


def test_a_cards_phases_and_delays_are_taken_out(rng, tmp_path):
    turns = (
        rng.random((200, 1, 1, 1))
        + 0.04 * rng.normal(size=(200, 1, 1, 1)) * np.arange(30)[:, None, None]
    )
    turns[0] = 0
    clean = opened(tmp_path, ROOM, TIMES)._measured.taps
    taps = opened(tmp_path, ROOM * np.exp(2j * np.pi * turns), TIMES)._measured.taps
    assert np.allclose(taps, clean, atol=1e-3)


def test_the_runs_of_the_two_way_link_cover_a_long_trace():
    level = np.where(np.arange(240) < 60, 1, 1e-3)[:, None, None, None]
    settings = dict(scheme="xor", sample_rate=1e5, channel_times=0.1, progress=False)
    point = cof.simulate_two_way(25, channels=level * [1, 1j], **settings).points[0]
    assert point["seconds"] == 6
    assert [goodput > 1e4 for goodput in point["goodputs_bps"]] == [True, False, False, False]


def test_a_basis_in_brackets_is_read(tmp_path):
    for text in "[[1 1]\n[1 -1j]]\n", "[[1, 1], [1, -1j]]", "[ 1  1]\n[ 1 -1j]":
        (tmp_path / "basis.txt").write_text(text)
        assert cof.lattice(tmp_path / "basis.txt").generator.tolist() == [[1, 1], [1, -1j]]


def test_a_real_basis_is_refused_where_it_has_two_readings():
    with pytest.raises(ValueError, match="real matrix"):
        cof.lattice([[1, 1], [1, -1]])
    assert cof.lattice(np.array([[1, 1], [1, -1]], complex)).dimension == 2
    assert cof.lattice(np.eye(4)).dimension == 4
