# SPDX-License-Identifier: GPL-3.0-or-later
"""Loading, prediction and gain feedback in the simulator, against independent estimates."""

import numpy as np
import pytest
from gnuradio import cof
from helpers import assert_loopback_delivers, gr_cof, random_files

AUTO = cof.lattice_code(modulus="auto")
ECHOES, ROOM = cof.Impairments(spread=2), cof.Impairments(spread=2, doppler=1)


@pytest.mark.parametrize(
    "book, access, snr_db, estimate",
    [
        ("deep-hole", "cof", 25, 3.47),
        ("gain", "cof", 25, 4.72),
        ("gain", "cof", 35, 7.85),
        ("none", "tdma", 25, 5.56 / 2),
    ],
)
def test_loading_on_a_still_channel(book, access, snr_db, estimate):
    """Estimating the channel may cost half a bit, and 512 channels are good to 0.15."""
    frame = cof.ofdm_frame(AUTO, book, two_way=True, access=access)
    measured = cof.simulate(frame, snr_db, frames=512, impairments=ECHOES)
    assert estimate - 0.65 < measured.goodput < estimate + 0.25
    assert measured.frame_error_rate < 0.05 and measured.errors > 0


def rate(book, faults, predictor):
    frame = cof.ofdm_frame(codebook=book)
    options = {"impairments": faults, "feedback_delay": 0.04, "predictor": predictor}
    return cof.simulate(frame, 30, frames=512, **options).mean_rate


def test_prediction_brings_the_gain_back():
    unprecoded = rate("none", ROOM, "wiener")
    assert rate("deep-hole", ROOM, "none") < unprecoded + 0.3
    assert rate("deep-hole", ROOM, "wiener") > unprecoded + 0.7


@pytest.mark.parametrize("doppler", [0.001, 30])
@pytest.mark.slow
def test_prediction_does_not_lose_where_it_cannot_help(doppler):
    frame = cof.ofdm_frame(AUTO, "gain", two_way=True)
    apart = cof.Impairments(spread=2, doppler=doppler, ppm=(2, -2))
    last, predicted = (
        cof.simulate(frame, 30, frames=256, impairments=apart, predictor=name).goodput
        for name in ("none", "wiener")
    )
    assert predicted > 0.95 * last > 0


def test_a_lasting_channel_gives_one_result_on_any_threads_and_an_honest_interval():
    one, two = (
        cof.simulate(
            cof.ofdm_frame(symbols=24),
            20,
            frames=1024,
            impairments=ROOM,
            predictor="wiener",
            threads=n,
        )
        for n in (1, 2)
    )
    fresh = cof.simulate(cof.ofdm_frame(symbols=24), 20, frames=1024, impairments=ROOM)
    assert one == two and np.ptp(one.interval) > np.ptp(fresh.interval)


def ours_and_turns(snr_db, doppler):
    """Goodput through the beacon."""
    faults = cof.Impairments(spread=2, doppler=doppler, ppm=(2, -2))
    frame = cof.ofdm_frame(AUTO, "gain", two_way=True)
    return [
        cof.simulate(each, snr_db, frames=512, impairments=faults, predictor="wiener").goodput
        for each in (frame, frame.replace(access="tdma"))
    ]


@pytest.mark.slow
def test_through_the_beacon_two_slots_beat_turns():
    ours, turns = ours_and_turns(25, doppler=1)
    # With all that can be known, and feedback 30 ms old, the estimates are 4.1 and 2.6.
    assert 4.3 > ours > 1.25 * turns > 1.25 * 2.1


def predicted_goodput(snr_db, frames, seed=0, **faults):
    apart = cof.Impairments(spread=2, doppler=1, ppm=(2, -2), **faults)
    frame = cof.ofdm_frame(AUTO, "gain", two_way=True)
    return cof.simulate(
        frame, snr_db, frames=frames, seed=seed, impairments=apart, predictor="wiener"
    ).goodput


@pytest.mark.parametrize("seed", [14, 20])
@pytest.mark.slow
def test_the_timing_steps_of_a_cold_start_do_not_mislead_the_predictor_for_good(seed):
    # Ideal turns would carry about 5.8.
    assert predicted_goodput(45, 48, seed, delay=(3, 20)) > 6.5


@pytest.mark.slow
def test_phase_noise_that_the_users_share_leaves_the_gain():
    # Ideal turns would carry 4.2.
    assert predicted_goodput(35, 256, phase_noise=0.01) > 5


@pytest.mark.parametrize(
    "options", ["", "--two-way --codebook gain", "--antennas 2", "--antennas 2 --access sic"]
)
def test_a_loaded_loopback_delivers(options, tmp_path):
    files = random_files(tmp_path, 90_000, 41_001)
    words = f"--waveform ofdm --modulus auto --spread 2 --snr 25 {options}"
    assert_loopback_delivers(files, *words.split())


@pytest.mark.parametrize("waveform", ["symbols", "ofdm"])
def test_a_lone_relay_with_two_antennas_delivers_both_files(waveform, tmp_path):
    files = random_files(tmp_path, 20_000, 9001)
    result = assert_loopback_delivers(files, "--antennas", 2, "--waveform", waveform)
    assert result["settings"]["relays"] == 1


def test_measured_channels_need_few_repeats(wifi):
    words = "--waveform ofdm --modulus auto --relays 3 --snr 25 --frames 540 --channels"
    (point,) = gr_cof("simulate", *words.split(), wifi)["points"]
    assert point["frame_error_rate"] < 0.05 and point["goodput"] > point["mean_rate"] - 2.3


@pytest.mark.parametrize("ppm", [(), (2, -2)])
def test_a_link_that_carries_nothing_has_lost_every_frame(ppm):
    frame, faults = cof.ofdm_frame(AUTO, two_way=True, symbols=24), cof.Impairments(ppm=ppm)
    measured = cof.simulate(frame, -15, frames=4, impairments=faults)
    assert (measured.error_rate, measured.frame_error_rate, measured.goodput) == (1, 1, 0)


@pytest.mark.parametrize(
    "network, options",
    [
        ({}, {"engine": "flowgraph"}),
        ({}, {"channels": [[1, 0.8j]]}),
        ({"relays": 2}, {}),
        ({"antennas": 2}, {}),
    ],
)
def test_a_run_that_would_be_kinder_than_unequal_radios_is_refused(network, options):
    def run(*ppm):
        faults, frame = cof.Impairments(ppm=ppm), cof.ofdm_frame(AUTO, **network)
        return cof.simulate(frame, 25, frames=1, impairments=faults, **options)

    assert run(2, 2).frames == 1
    with pytest.raises(ValueError, match="ppm"):
        run(2, -2)


def test_a_frame_too_short_for_loading_is_refused():
    with pytest.raises(ValueError, match="needs 171"):
        cof.ofdm_frame(AUTO, symbols=4, carriers=24)


@pytest.mark.slow
def test_at_a_low_snr_on_a_fast_channel_falling_back_is_nearly_as_good_as_turns():
    ours, turns = ours_and_turns(15, doppler=3)
    assert ours > 0.85 * turns
