# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel predictor, the precoder selector, the link adapter and the scheduler, each alone."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from gnuradio import cof
from gnuradio.cof import _native
from gnuradio.cof._core.own_functions import own_loader, own_predictor
from gnuradio.cof._nodes.link import Link
from gnuradio.cof._nodes.records import Record, RecordQueue, RecordReader, other_packet, xor_packets
from gnuradio.cof._nodes.slots import STANDING_BYTES, Bounds, Hop, size_slots
from hypothesis import given
from hypothesis import strategies as st
from networks import LOADED, ROOM, soundings
from oracles import CLOCK_NOISE


@pytest.fixture(scope="module")
def room():
    return soundings(LOADED, 35, 4, **ROOM)[1]


def predictions(heard, ahead, on=True, function=None):
    predictor = _native.ChannelPredictor(
        LOADED.native, Link(LOADED, 1e6, 915e6).period, function, 3
    )
    predictor.set_prediction(on)
    for (time, reception), (later, _) in zip(heard, heard[ahead:]):
        predictor.observe(reception, time)
        yield predictor.predict(reception.frame + ahead, _native.PayloadTime(later, 1, 1))


def errors(heard, **how):
    """Of the gains' magnitudes, which no common phase affects; and the error that was claimed."""
    early, truth = list(predictions(heard, 2, **how))[40:], list(predictions(heard, 0))[42:]
    misses = [np.abs(a.gains) - np.abs(b.gains) for a, b in zip(early, truth)]
    return np.mean(np.square(misses)), np.mean([csi.errors for csi in early])


def test_the_predictor_beats_the_last_sounding_and_knows_its_error(room):
    (predicted, claimed), (held, _) = errors(room), errors(room, on=False)
    # Half of a complex error lies along the gain.
    assert predicted < held / 10 and 1 / 4 < claimed / (2 * predicted) < 4


def test_the_error_of_a_users_predictor_is_measured(room):
    hold = partial(own_predictor, lambda times, gains, when: gains[-1], 1e6)
    missed, claimed = errors(room, function=hold)
    assert missed > 10 * errors(room)[0] and 0.4 < claimed / (2 * missed) < 2.5


def test_a_users_predictor_is_not_judged_by_times_at_which_nothing_is_sounded(room):
    hold = partial(own_predictor, lambda times, gains, when: gains[-1], 1e6)
    predictor = _native.ChannelPredictor(LOADED.native, Link(LOADED, 1e6, 915e6).period, hold, 3)
    for (time, reception), (later, _) in zip(room, room[2:]):
        predictor.observe(reception, time)
        csi = predictor.predict(reception.frame + 2, _native.PayloadTime(later, 1, 1))
        beacon = _native.PayloadTime(time + 1000, 1, 1)
        beacon.will_be_sounded = False
        predictor.predict(reception.frame, beacon)
    assert csi.errors == list(predictions(room, 2, function=hold))[-1].errors


def test_a_users_predictor_sees_no_oscillator():
    heard, seen = soundings(LOADED, 35, 3, profile="tgn-d", speed=0, clock="tcxo")[1], []
    hold = partial(own_predictor, lambda times, gains, when: seen.append(gains) or gains[-1], 1e6)
    last = list(predictions(heard, 1, function=hold))[-1]
    phases = np.angle(np.sum(seen[-1] * seen[-1][-1].conj(), axis=1))
    # A steady turn cannot be told from a Doppler shift. The carriers' phases bend by 0.06.
    assert len(phases) == 32 and np.diff(phases, 2, axis=0).std() < 0.015
    assert min(last.phase_errors) > 1e-3


def phase_errors(heard):
    """Between the users, one cycle ahead; and the variance that was claimed for them."""
    early, truth = list(predictions(heard, 1))[30:], list(predictions(heard, 0, on=False))[31:]
    guess, true = (
        np.reshape([csi.gains for csi in each], (len(each), -1, 2)) for each in (early, truth)
    )
    ratios = [gains[..., 1] * gains[..., 0].conj() for gains in (guess, true)]
    misses = np.angle(np.sum(ratios[1] * ratios[0].conj(), axis=1))
    # In a deep fade, a single sounding may turn half a circle.
    return np.mean(np.sort(misses**2)[:-1]), np.mean([sum(csi.phase_errors) for csi in early])


def test_the_carriers_are_predicted_nearly_as_well_as_a_kalman_filter_without_fading_could():
    heard = soundings(LOADED, 35, 9, profile="tgn-d", speed=0.5, clock="tcxo")[1]
    cycle, (white, walk) = (
        np.median(np.diff([time for time, _ in heard])) / 1e6,
        CLOCK_NOISE["tcxo"],
    )
    # The steady state of the Riccati equation, for a phase that is seen without noise.
    frequency = np.sqrt(white * walk + (walk * cycle) ** 2 / 12)
    least = (
        2 * (2 * np.pi * 915e6) ** 2 * (white * cycle + frequency * cycle**2 + walk * cycle**3 / 3)
    )
    missed, claimed = phase_errors(heard)
    assert 0.75 < missed / least < 1.7 and 0.6 < claimed / missed < 1.6


def test_wander_that_the_users_share_costs_no_precoding():
    frame = cof.ofdm_frame(cof.lattice_code(modulus=2), symbols=48)

    def rate(clock):
        air = cof.Impairments(ppm=(1, 1), clock=clock, frequency=2.4e9, **ROOM | {"doppler": 0.2})
        more = {"feedback_delay": 0.015, "predictor": "wiener"}
        return cof.simulate(frame, 35, frames=512, impairments=air, **more).mean_rate

    assert rate("tcxo") > rate("ideal") - 0.3


def select(frame, csi, weights=(), senders=3):
    request = _native.PrecoderRequest(True, True, senders, 0, list(weights), True)
    return _native.PrecoderSelector(frame.native).select(csi, request)


def test_the_selector_finds_the_best_of_all_precoders(room):
    frame = cof.ofdm_frame(codebook="deep-hole")
    csi = next(predictions(room, 0, on=False))
    phasors = np.exp(1j * np.array(list(itertools.product(*frame.codebook.sets * 2)))[:, :2])
    for gains, chosen in zip(np.reshape(csi.gains, (48, 2)), select(frame, csi).subcarriers):
        assert chosen.rate == pytest.approx(cof.best_equation(gains * phasors, 0).rate.max())


def test_the_selector_takes_a_users_weights_in_the_steps_of_the_beacon(room):
    frame = LOADED.replace(codebook=cof.codebook("gain", 12))
    plan = select(frame, next(predictions(room, 0)), [0.25 * np.exp(0.7j), 0.5 * np.exp(0.2j)] * 48)
    # The steps are 0.375 dB and 1.4 degrees.
    assert plan.subcarriers[7].weights[:2] == pytest.approx([0.5 * np.exp(0.5j), 1], abs=0.015)


def forecasts(snrs_db, fade=0.0):
    predictor = _native.ChannelPredictor(LOADED.native, 1, None, 3)
    csi = predictor.predict(0, _native.PayloadTime(0, 1, 1))
    csi.active, csi.errors = 1, [fade, 0]
    csi.gains = [gain for snr in snrs_db for gain in (10 ** (snr / 20), 0)]
    return _native.lone_forecasts(csi, 0)


def allocate(links, limit=math.inf, function=None):
    choice = _native.LinkAdapter(LOADED.native, function).allocate(links, limit, 0)
    return choice.load, choice.losses


def test_the_adapter_loads_each_subcarrier_one_to_three_bits_below_its_capacity():
    snrs = np.linspace(12, 36, 48)
    load, losses = allocate({1: forecasts(snrs)})
    gaps = np.log2(1 + 10 ** (snrs / 10)) - list(load.levels)
    assert losses == pytest.approx({1: 0.01}) and gaps.min() > 1 and gaps.max() < 3


def test_the_adapter_serves_the_weaker_receiver_and_heeds_a_limit_and_uncertainty():
    strong, weak = forecasts([35] * 48), forecasts([20] * 48)
    assert allocate({1: strong, 2: weak})[0].levels == allocate({2: weak})[0].levels
    assert sum(allocate({1: forecasts([20] * 48, 30)})[0].levels) < sum(
        allocate({1: weak})[0].levels
    )
    load, losses = allocate({1: strong}, 1000)
    assert losses == {1: 0} and 1000 <= load.capacity(LOADED.native) < 1030


def test_the_outer_loop_rests_at_the_planned_risk_and_each_link_has_its_own():
    adapter = _native.LinkAdapter(LOADED.native, None)
    usual = adapter.margin(1)
    for frame in range(100):
        adapter.note_planned({1: 0.2, 2: 0.2, 3: 0.2})
        for link, is_lost in (1, frame % 5 == 0), (2, frame % 2 == 0), (3, False):
            adapter.note_parity_used(link, 2.0 * is_lost, 1)
    moved = [adapter.margin(link) - usual for link in (1, 2, 3)]
    assert abs(moved[0]) < 0.1 and moved[1] > 2 and moved[2] < -1.5


def test_an_unknown_channel_is_loaded_near_the_rayleigh_quantile_of_its_risk():
    load, losses = allocate({1: forecasts([-20] * 48, 1000)})
    bits = 8 * load.capacity(LOADED.native) / LOADED.length
    assert losses[1] > 0.05 and 1.5 < np.log2(-1000 * np.log1p(-losses[1])) - bits < 4


@pytest.mark.parametrize("is_reciprocal", [True, False])
def test_the_uplink_stands_for_the_downlink_only_where_the_path_is_reciprocal(is_reciprocal):
    """The end's reports err by a tenth of the power, and its radio has 6 dB more gain."""
    random, path = np.random.default_rng(1), _native.Reciprocity()

    def rayleigh(power):
        return np.sqrt(power / 2) * (random.normal(size=48) + 1j * random.normal(size=48))

    def row(gains, fade):
        return forecasts(20 * np.log10(np.abs(gains)), fade)

    def levels(subcarriers):
        return np.array(list(allocate({1: subcarriers})[0].levels))

    for _ in range(100):
        known = rayleigh(900)
        true = known + rayleigh(100)
        reported = row(known, 100)
        uplink = row((true if is_reciprocal else rayleigh(1000)) / 2, 0.25)
        path.compare(reported, uplink)
    chosen = levels(path.better_of(reported, uplink))
    if is_reciprocal:
        assert chosen.sum() > levels(reported).sum()
        assert np.corrcoef(chosen, levels(row(true, 1)))[0, 1] > 0.9
    else:
        assert (chosen == levels(reported)).all()


def test_reports_that_come_before_any_sounding_do_not_delay_reciprocity():
    old, fresh = forecasts([30] * 48, 100), forecasts([30] * 48, 1)

    def capacity(uplinks):
        path = _native.Reciprocity()
        for uplink in uplinks:
            path.compare(old, uplink)
        return allocate({1: path.better_of(old, fresh)})[0].capacity(LOADED.native)

    unheard = forecasts([-math.inf] * 48)
    assert capacity([unheard] * 3 + [fresh] * 10) == capacity([fresh] * 10) > capacity([])


def test_a_lost_record_goes_again_once_for_both_ends_and_not_for_ever():
    queue, reader, record = RecordQueue(), RecordReader(), Record(2, 7, bytes(60))
    queue.put(3, record)
    for _ in range(4):
        assert [one.destinations for one in queue.waiting] == [3]
        assert list(reader.read(queue.fill(1000))) == [record]
        for end in 1, 2:
            queue.repeat(queue.in_last_burst, end)
    assert not queue.waiting


def test_a_users_levels_are_kept_and_riskier_ones_get_more_parity():
    loaders = [partial(own_loader, lambda rates, k=k: 0 * rates + k) for k in (3, 7)]
    safe, bold = (allocate({1: forecasts([25] * 48)}, function=one)[0] for one in loaders)
    assert (safe.levels, bold.levels) == (
        bytes([3] * 48),
        bytes([7] * 48),
    ) and safe.parity < bold.parity


BOUNDS = Bounds(100, 100, 100, 100, 130, 300)


@pytest.mark.parametrize(
    "rates, downlink_rate, symbols",
    [
        ([50], 50, [100]),
        ([50], 25, [100]),  # and the downlink takes 200
        ([50], 60, [120]),
        ([50], 200, [130]),
        ([60, 40], 48, [80, 120]),
        ([60, 0], 60, [100, 0]),
        ([50], 0, [0]),
    ],
)
def test_each_slot_follows_its_hops_rate_within_its_bounds(rates, downlink_rate, symbols):
    slots = size_slots([Hop(rate, None, 1, math.inf) for rate in rates], downlink_rate, BOUNDS)
    assert [slot.symbols for slot in slots] == pytest.approx(symbols)


def test_a_slot_is_stretched_only_into_air_that_would_stay_empty():
    bounds = BOUNDS._replace(uplink=280, downlink=280, longest_uplink=280, longest_downlink=280)
    assert size_slots([Hop(50, None, 1, math.inf)], 25, bounds)[0].symbols == 140


def test_the_uplink_gets_no_more_than_its_ends_announce_or_the_downlink_can_take():
    (idle,) = size_slots([Hop(50, None, 1, 0)], 50, BOUNDS)
    assert idle.size == STANDING_BYTES and idle.symbols < 15 and idle.is_stretched
    assert size_slots([Hop(50, None, 1, math.inf)], 10, BOUNDS)[0].size == 3000
    assert size_slots([Hop(50, None, 1, math.inf)], 10, BOUNDS, excess=2000)[0].size == 1000


def test_a_burst_that_no_end_heard_goes_again_in_order():
    queue, reader, records = (
        RecordQueue(),
        RecordReader(),
        [Record(2, k, bytes(60)) for k in range(4)],
    )
    for record in records:
        queue.put(3, record)
    arrived = list(reader.read(queue.fill(100)))
    queue.fill(100)
    queue.repeat_last_burst()
    assert arrived + list(reader.read(queue.fill(1000))) == records


@given(st.lists(st.binary(max_size=90), max_size=8), st.integers(9, 200), st.integers(0, 30))
def test_records_cross_bursts_of_any_size_and_a_lost_burst_spoils_none(bodies, size, lost):
    queue, records = RecordQueue(), [Record(2, k, body) for k, body in enumerate(bodies)]
    for record in records:
        queue.put(3, record)
    bursts = [queue.fill(size) for _ in range(math.ceil(queue.backlog() / (size - 8)))]
    whole, gapped = RecordReader(), RecordReader()
    assert [one for burst in bursts for one in whole.read(burst)] == records
    assert {one for burst in bursts[:lost] + bursts[lost + 1 :] for one in gapped.read(burst)} <= {
        *records
    }


@given(st.binary(max_size=40), st.binary(min_size=1, max_size=40), st.binary(max_size=60))
def test_an_xor_gives_the_other_packet_and_rubbish_gives_no_error(first, second, rubbish):
    assert other_packet(xor_packets(first, second), 1, first) == second
    assert other_packet(xor_packets(first + b"x", second), 1, first) is None
    list(RecordReader().read(b"\2" + rubbish)), other_packet(rubbish, 0, second)


def test_a_downlink_that_is_too_slow_still_delivers_what_it_can():
    queue, reader, arrived = RecordQueue(), RecordReader(), []
    for frame in range(90):
        queue.put(3, Record(2, frame, bytes(250)))
        arrived += reader.read(queue.fill(100))
    assert len(arrived) >= 30
