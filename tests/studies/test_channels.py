# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard profiles, measured channels and oscillators, as they are heard through the medium."""

import json

import numpy as np
import pytest
from gnuradio import blocks, cof, gr
from gnuradio.cof import _native
from gnuradio.cof._core.channel import Channel
from gnuradio.cof._core.conditions import Conditions
from helpers import ROOT, gr_cof
from networks import LOADED, point
from oracles import CLOCK_NOISE, allan_deviation
from scipy.special import j0

SHARED, LIGHT = ROOT.parent / "shared", 299792458
# IEEE 802.11-03/940r4 names each model by these; its tables give up to 12% more or less.
TGN_NANOSECONDS = {"b": 15, "c": 30, "d": 50, "e": 100, "f": 150}


def air(seed=0, settings=None, **faults):
    settings = settings or _native.ChannelSettings()
    settings.seed = seed
    for name, value in faults.items():
        setattr(settings.faults, name, value)
    return _native.Medium(settings, 120, [_native.Radio(n, 1, 0, 0, 0, 0) for n in "rab"])


def tone(medium, rate, seconds, sender=1, hearer=0):
    medium.send(sender, 0, np.ones(int(rate * seconds) + 100, np.complex64))
    return medium.advance(seconds)[hearer][50:]


def responses(profile, rate, seeds=600):
    """Over the middle 128 of 256 bins, for each seed."""
    pulse, rows = np.zeros(256, np.complex64), []
    pulse[0] = 1
    for seed in range(seeds):
        medium = air(seed, profile=profile, speed=0, sample_rate=rate)
        medium.send(1, 20, pulse)
        rows.append(np.fft.fftshift(np.fft.fft(medium.advance(257 / rate)[0][:256]))[64:192])
    return np.array(rows)


def correlations(rows, lags):
    """Each row's path has a delay of its own within one sample, so only magnitudes compare."""
    sums = [np.mean(rows[:, lag:] * rows[:, :-lag].conj()) for lag in lags]
    return np.abs(sums) / np.mean(np.abs(rows) ** 2) / np.sinc(np.array(lags) / 256)


@pytest.mark.parametrize(
    "profile, seconds",
    [(f"tgn-{letter}", ns * 1e-9) for letter, ns in TGN_NANOSECONDS.items()]
    + [(f"tdl-{letter}", 100e-9) for letter in "abcde"],
)
def test_a_profile_has_its_delay_spread_and_unit_power(profile, seconds):
    # The probe starts 20 samples in, and the path's own delay has a variance of 1/12.
    rows = responses(profile, rate := 1 / seconds) * np.exp(2j * np.pi * np.arange(128) * 21 / 256)
    slopes, power = np.diff(rows, axis=1) * 256 / (2 * np.pi), np.mean(np.abs(rows) ** 2)
    mean = np.mean(slopes * rows[:, 1:].conj()).imag / power
    spread = np.sqrt(np.mean(np.abs(slopes) ** 2) / power - mean**2 - 1 / 12) / rate
    assert spread == pytest.approx(seconds, rel=0.15) and power == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("profile", [f"tgn-{x}" for x in "abcdef"] + [f"tdl-{x}" for x in "abcde"])
def test_a_profile_has_the_frequency_correlation_of_its_table(profile):
    if not (path := SHARED / "channels/profiles.json").exists():
        pytest.skip("the tables are not at hand")
    table, rate, lags = json.loads(path.read_text())[profile], 20e6, [4, 16, 32, 64]
    delays = np.array(table.get("delay_ns") or 100 * np.array(table["delay_normalised"])) * 1e-9
    powers = 10 ** (np.array(table["power_db"]) / 10)
    wanted = np.abs(np.exp(2j * np.pi * np.outer(lags, delays) * rate / 256) @ powers) / sum(powers)
    assert correlations(responses(profile, rate), lags) == pytest.approx(wanted, abs=0.06)


def time_correlation(profile, lags):
    """At f_d = 10 Hz, for lags in milliseconds."""
    faults = {"profile": profile, "speed": 36, "frequency": LIGHT, "sample_rate": 2e4}
    rows = np.array([tone(air(seed, **faults), 2e4, 2)[::20] for seed in range(40)])
    sums = [np.mean(rows[:, lag:] * rows[:, :-lag].conj()) for lag in lags]
    return np.array(sums) / np.mean(np.abs(rows) ** 2)


def test_tgn_has_the_bell_spectrum_and_tdl_clarkes():
    lags = np.array([2, 5, 10, 20, 40, 60])
    hertz = np.linspace(-50, 50, 4001)
    bell = 1 / (1 + 9 * (hertz / 10) ** 2)
    wanted = np.cos(2 * np.pi * np.outer(lags / 1e3, hertz)) @ bell / bell.sum()
    assert 1 - time_correlation("tgn-d", lags).real == pytest.approx(1 - wanted, rel=0.12)
    clarke = j0(2 * np.pi * 10 * lags / 1e3)
    assert 1 - time_correlation("tdl-a", lags).real == pytest.approx(1 - clarke, rel=0.08)


def test_a_line_of_sight_has_seven_tenths_of_the_doppler_shift():
    direct = 10**-0.02 / 1.075  # of TDL-D's power
    wanted = direct * np.exp(2j * np.pi * 7 * 0.04) + (1 - direct) * j0(2 * np.pi * 10 * 0.04)
    assert time_correlation("tdl-d", [40])[0] == pytest.approx(wanted, abs=0.03)


@pytest.mark.parametrize("clock", ["ocxo", "gpsdo", "tcxo"])
def test_two_radios_part_with_root_two_times_the_allan_deviation(clock):
    heard = tone(air(clock=clock, sample_rate=1e5, frequency=1e9), 1e5, 100)
    times = np.unwrap(np.angle(heard[::100].astype(complex))) / (2 * np.pi * 1e9)
    white, walk = CLOCK_NOISE[clock]
    for seconds in 0.01, 0.1, 1:
        wanted = np.sqrt(2 * (white / seconds + walk * seconds / 3))
        assert allan_deviation(times, 1e-3, seconds) == pytest.approx(wanted, rel=0.2)


def test_one_oscillator_drives_a_radios_sender_and_receiver():
    faults = {"clock": "tcxo", "sample_rate": 1e5}
    up, down = tone(air(**faults), 1e5, 2), tone(air(**faults), 1e5, 2, sender=0, hearer=1)
    assert np.ptp(np.unwrap(np.angle(up))) > 1 > 0.01 > np.ptp(np.unwrap(np.angle(up * down)))


def test_a_measured_channel_passes_smoothly_through_its_rows():
    times = np.cumsum(np.random.default_rng(1).uniform(0.002, 0.02, 60))
    times -= times[0]
    hertz = np.array([[3, -2], [1, 4]])  # the first relay is the uplink, the second the downlink
    gains = np.exp(2j * np.pi * times[:, None, None, None] * hertz).astype(np.complex64)
    faults = cof.Impairments(sample_rate=1e5)
    conditions = Conditions(LOADED, Channel(gains, impairments=faults, channel_times=times), True)
    for sender, hearer, shift in (1, 0, 3), (2, 0, -2), (0, 1, 1), (0, 2, 4):
        heard = tone(air(settings=conditions.native()), 1e5, 0.5, sender, hearer)
        wanted = np.exp(2j * np.pi * shift * (np.arange(len(heard)) + 50) / 1e5)
        assert np.abs(heard - wanted * heard[5000] / wanted[5000])[2000:].max() < 0.02
        assert abs(heard[5000]) == pytest.approx(1, abs=0.01)


def test_feedback_delay_and_prediction_act_on_a_file_with_times(tmp_path):
    times = np.arange(1500) * 0.01
    gains = np.exp(2j * np.pi * times[:, None, None] * [[0.3, -0.4]]) * [1, 0.8]
    np.savez(path := tmp_path / "turning.npz", H=gains, t=times)
    frame = cof.ofdm_frame(cof.lattice_code(modulus=2), symbols=24)

    def rate(**more):
        return cof.simulate(frame, 35, frames=512, channels=path, **more).mean_rate

    fresh, late = rate(channel_times="t"), rate(channel_times=0.01, feedback_delay=0.1)
    predicted = rate(channel_times="t", feedback_delay=0.1, predictor="wiener")
    assert fresh > late + 0.7 and predicted > late + 0.5


@pytest.mark.parametrize("name", ["walk", "still"])
def test_the_two_way_link_runs_on_a_home(name):
    if not (path := SHARED / f"channels/home-{name}.npz").exists():
        pytest.skip("the measurements are not at hand")
    found = point(seconds=1, spread=0, doppler=0, channels=path, channel_times="t")
    assert found["goodput_bps"] > 3e5 and not found["wrong_bytes"]


def test_wander_costs_precoding_unless_the_users_share_a_reference():
    frame = cof.ofdm_frame(cof.lattice_code(modulus=2), symbols=24)

    def rate(**faults):
        air = cof.Impairments(frequency=2.4e9, **faults)
        return cof.simulate(frame, 35, frames=300, impairments=air, feedback_delay=0.05).mean_rate

    assert rate(clock="tcxo", ppm=(0, 0)) > rate() - 0.2 > rate(clock="tcxo") + 0.6


@pytest.mark.parametrize(
    "words, text",
    [
        ("--profile tgn-d --spread 1", "profile and spread exclude"),
        ("--speed 3 --doppler 1", "speed and doppler exclude"),
        ("--delay-spread 1e-7", "needs a profile from tdl-a"),
        ("--profile tdl-d --rician 3", "line of sight of its own"),
        ("--profile tdl-a --delay-spread 100", "in seconds"),
        ("--speed -1", "speed, in km/h"),
        ("--channel-times 0.1", "needs channels"),
        ("--channels h.npz", "needs channel_times"),
        ("--channels h.npz --channel-times u", "no array 'u'"),
        ("--channels h.npz --channel-times t", "row 3 has 1 after 2"),
        ("--channels h.npz --channel-times H", "must"),
        ("--channels h.npz --channel-times 0.1 --profile tgn-a", "channels give the gains"),
    ],
)
def test_a_channel_that_cannot_be_is_refused(words, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("h.npz", H=np.full((3, 2, 2), 1j), t=[0, 2, 1])
    assert text in gr_cof("two-way", *words.split(), status=2)["error"]


def test_a_predictor_does_not_hold_a_table_on_its_first_row():
    rows = np.full((8, 1, 2), 1e-3j)
    rows[0] = 1j
    faults = {"impairments": cof.Impairments(clock="ocxo"), "predictor": "wiener"}
    with pytest.warns(UserWarning, match="predictor has no effect"):
        found = cof.simulate(cof.ofdm_frame(symbols=8), 35, frames=32, channels=rows, **faults)
    assert found.error_rate > 0.8


def test_the_flowgraph_engine_follows_the_times_of_a_table():
    rows, frame = np.full((8, 1, 2), 1e-3j), cof.ofdm_frame(symbols=8)
    rows[:2] = 1j
    slow = {"channels": rows, "channel_times": 10 * frame.samples / 1e6, "engine": "flowgraph"}
    assert 0.6 < cof.simulate(frame, 45, frames=70, **slow).error_rate < 0.8
    with pytest.raises(ValueError, match="only the first 16"):
        cof.simulate(frame, 45, frames=16, **slow)


def test_the_antennas_of_one_relay_share_their_phase_noise():
    frame, noisy = cof.ofdm_frame(antennas=2, users=1), cof.Impairments(phase_noise=100)
    air = cof.fading_channel(frame, 90, [[1], [1]], impairments=noisy)
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    flowgraph.connect(blocks.vector_source_c(np.ones(frame.samples)), air)
    for antenna, sink in enumerate(sinks):
        flowgraph.connect((air, antenna), sink)
    flowgraph.run()
    first, second = (np.array(sink.data()[100:]) for sink in sinks)
    assert np.ptp(np.angle(second / first)) < 0.01 < 0.5 < np.ptp(np.unwrap(np.angle(first)))


@pytest.mark.parametrize("doppler", [1, 10, 50, 400])
def test_a_fading_tone_stays_within_its_doppler_spectrum(doppler):
    """Gains are held or run straight for a piece, and summed at knots. Neither may show."""
    rate = 1e6
    heard = tone(air(spread=2, doppler=doppler, sample_rate=rate), rate, 4)[50:]
    powers = np.abs(np.fft.fft(heard * np.kaiser(len(heard), 14))) ** 2
    is_outside = np.abs(np.fft.fftfreq(len(heard), 1 / rate)) > doppler + 2
    assert powers[is_outside].sum() < 1e-6 * powers.sum()
    assert np.abs(heard).std() > 0.1 * np.abs(heard).mean()
