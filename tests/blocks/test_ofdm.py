# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr
from helpers import (
    assert_loopback_delivers,
    heard,
    normal,
    pattern_errors,
    random_files,
    run,
    tags,
    through,
)

FRAME = cof.ofdm_frame()
RADIOS = cof.Impairments(delay=(0, 7.6), ppm=(10, 10))


def equations(frame, samples, marks=()):
    relay = cof.relay_decoder(frame, policy="latest")
    sink = through(blocks.vector_source_c(samples, tags=marks), relay, sink=blocks.vector_sink_s)
    return tags(sink, "equation"), relay.counters()


@pytest.mark.parametrize(
    "book, snr_db, reference, frames",
    [
        ("none", 20, 0.301, 2000),
        ("none", 30, 1.58e-2, 8000),
        ("deep-hole", 20, 0.134, 2000),
        ("deep-hole", 30, 3.48e-3, 16000),
    ],
)
@pytest.mark.slow
def test_the_link_is_within_one_and_a_half_db_of_perfect_knowledge(book, snr_db, reference, frames):
    measured = cof.simulate(
        cof.ofdm_frame(codebook=book), snr_db + 1.5, frames=frames, impairments=RADIOS
    )
    assert reference / 4 < measured.error_rate and measured.interval[1] < reference


def test_all_overhead_is_at_most_a_fifth():
    assert FRAME.layout["symbols"] * 80 >= 0.8 * FRAME.samples


@pytest.mark.parametrize("network", [{}, {"relays": 2}, {"two_way": True}])
@pytest.mark.parametrize("snr_db", [-3, 22])
def test_the_engines_agree_also_when_bursts_are_missed(network, snr_db):
    kernel, flowgraph = (
        cof.simulate(
            cof.ofdm_frame(**network), snr_db, frames=40, impairments=RADIOS, engine=engine
        )
        for engine in ("kernel", "flowgraph")
    )
    assert flowgraph.frames == 40 and flowgraph.errors == pytest.approx(kernel.errors, rel=1e-3)


@pytest.mark.parametrize(
    "mild, severe",
    [
        ({"delay": (3.5, -9)}, {"delay": (0, 30)}),
        ({"ppm": (-30, -30)}, {"ppm": (60, 60)}),
        ({"spread": 1}, {"spread": 7}),
        ({"doppler": 0.5}, {"doppler": 200}),
        ({"phase_noise": 0.005}, {"phase_noise": 50}),
        ({"dc": 0.5, "ppm": (10, 10), "clip": 9}, {"dc": 9, "clip": 9}),
        ({"clip": 8, "adc_bits": 12}, {"clip": 8, "adc_bits": 4}),
    ],
)
def test_each_impairment_is_borne_when_mild_and_felt_when_severe(mild, severe):
    rates = [
        cof.simulate(FRAME, 40, frames=60, impairments=cof.Impairments(**faults)).error_rate
        for faults in (mild, severe)
    ]
    assert rates[0] < 2e-3 and rates[1] > 0.1


def test_the_receiver_measures_carrier_offset_snr_and_delay():
    found, _ = equations(FRAME, heard(FRAME, 5, 30, channels=[[1, 1j]], impairments=RADIOS))
    assert found[3]["carrier_offset"] == pytest.approx([9150e-6] * 2, abs=1e-6)
    assert found[3]["snr_db"] == pytest.approx(30, abs=0.7)
    gains = found[3]["channel"].reshape(48, 6, 2)[:24, 0]
    turn = np.diff(np.unwrap(np.angle(gains[:, 1] / gains[:, 0])))
    assert turn.mean() == pytest.approx(-2 * np.pi * 7.6 / 64, abs=0.01)


def test_feedback_that_is_too_old_gains_nothing():
    moving = cof.Impairments(doppler=1)
    fresh, old = (
        cof.simulate(FRAME, 35, frames=500, impairments=moving, feedback_delay=age).mean_rate
        for age in (0, 1)
    )
    none = cof.simulate(
        FRAME.replace(codebook="none"), 35, frames=500, impairments=moving
    ).mean_rate
    assert fresh > none + 0.8 and abs(old - none) < 0.15


@pytest.mark.parametrize("scale", [1e-5, 1, 3e4])
def test_bursts_are_found_at_any_place_and_level(scale, rng):
    bursts = heard(FRAME, 6, channels=[[1, 0.7j]]).reshape(6, -1)
    parts = [part for burst in bursts for part in (0.003 * normal(rng, rng.integers(3000)), burst)]
    found, counters = equations(FRAME, scale * np.concatenate(parts))
    assert [tag["frame"] for tag in found] == list(range(6)) and counters["bad_headers"] == 0


def test_a_gap_in_the_samples_costs_only_its_burst():
    samples, cut = heard(FRAME, 5, channels=[[1, 0.7j]]), FRAME.samples + 4000
    mark = gr.python_to_tag((cut, pmt.intern("rx_time"), pmt.PMT_T))
    found, counters = equations(FRAME, np.delete(samples, slice(cut, cut + 9000)), [mark])
    assert [tag["frame"] for tag in found] == [0, 2, 3, 4] and counters["overflows"] == 1


def test_what_leaks_from_one_user_is_not_taken_for_another():
    frame = cof.ofdm_frame(users=4)
    samples = heard(
        frame, 10, 70, channels=[[1, 0, 0, 0]], impairments=cof.Impairments(ppm=[20] * 4)
    )
    assert [tag["active"] for tag in equations(frame, samples)[0]] == [1] * 10


def test_bursts_of_other_settings_are_counted_and_not_decoded():
    found, counters = equations(FRAME, heard(cof.ofdm_frame(cof.lattice_code("e8", 2)), 3))
    assert not found and counters["foreign_bursts"] == 3


@pytest.mark.parametrize("tone", [0, 3])
def test_a_minute_of_noise_gives_no_frame(tone, rng):
    noise = normal(rng, 3_000_017) + tone * np.exp(0.3j * np.arange(3_000_017)) + 0.5
    flowgraph, relay = gr.top_block(), cof.relay_decoder(FRAME, policy="latest")
    flowgraph.connect(
        blocks.vector_source_c(noise, True), blocks.head(8, 60_000_000), relay, blocks.null_sink(2)
    )
    run(flowgraph)
    assert relay.counters()["frames"] == 0


@pytest.mark.parametrize(
    "users, options",
    [
        (2, "--delay 0 5.5 --ppm 8 8"),
        (2, "--two-way --modulus 2+i --offset dither"),
        (3, "--modulus 2"),
        (2, "--fft 128 --lattice cubic --frame-length 1536 --spread 1 --snr 45"),
    ],
)
def test_files_cross_the_ofdm_link(users, options, tmp_path):
    assert_loopback_delivers(
        random_files(tmp_path, *[40_000, 1, 9000][:users]), "--waveform", "ofdm", *options.split()
    )


def test_each_carrier_replays_its_own_gain(rng):
    gains = np.exp(2j * np.pi * rng.random((1, 48, 1, 2)))
    found, _ = equations(FRAME, heard(FRAME, 1, 50, channels=gains))
    measured = found[0]["channel"].reshape(48, 6, 2)[:, 0]
    np.testing.assert_allclose(
        measured[:, 1] / measured[:, 0], gains[0, :, 0, 1] / gains[0, :, 0, 0], atol=0.02
    )


@pytest.mark.parametrize(
    "tones",
    [{28: 0.03}, {27.3: 0.01}, {5: 0.03}, {-7.4: 0.3}, {3.2: 1}, {-29.5: 3}, {9.1: 0.2, -26: 0.3}],
)
def test_a_steady_tone_on_or_off_the_carriers_hides_no_burst(tones):
    frame = cof.ofdm_frame(cof.lattice_code("e8", 2))
    samples = heard(frame, 30, 40, channels=[[1, 0.7j]])
    for carrier, size in tones.items():
        samples = samples + size * np.exp(2j * np.pi * carrier / 64 * np.arange(samples.size))
    measured, counters = pattern_errors(frame, samples)
    assert counters["frames"] == 30 and measured.error_rate < 1 / 48  # one carrier's worth


def test_missed_bursts_count_as_errors_however_many():
    frame = cof.ofdm_frame(cof.lattice_code("e8", 2), symbols=4)
    bursts = heard(frame, 700, channels=[[1, 0.7j]]).reshape(700, -1)
    bursts[3:503] = 0
    measured, _ = pattern_errors(frame, bursts)
    assert (measured.frames, measured.frame_errors, measured.error_rate) == (700, 500, 5 / 7)


def test_no_burst_is_missed_at_any_alignment(rng):
    frame = cof.ofdm_frame(symbols=4)
    bursts = heard(frame, 2000, 30, channels=[[1, 0.7j]]).reshape(2000, -1)
    gaps = (0.03 * normal(rng, rng.integers(40)) for _ in bursts)
    _, counters = pattern_errors(
        frame, np.concatenate([p for pair in zip(gaps, bursts) for p in pair])
    )
    assert (counters["frames"], counters["bad_headers"]) == (2000, 0)
