# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole beacon network, in simulated time."""

import numpy as np
import pytest
from gnuradio import cof
from gnuradio.cof import _native
from gnuradio.cof._link.arq import Piece
from gnuradio.cof._link.files import FileDrop, FileFeed
from gnuradio.cof._nodes.network import Medium, draw_radios
from gnuradio.cof._nodes.node import to_full_scale
from gnuradio.cof._nodes.slots import Room
from gnuradio.cof._nodes.traffic import BulkTraffic, Comparison, PduTraffic, RandomStream
from helpers import random_files
from networks import LOADED, ROOM, network, point

FIXED = cof.ofdm_frame(cof.lattice_code(modulus=2), two_way=True)
APART = {"ppm": (5, -5), "delay": (0, 20)}


def exchange(made, folder, *sizes):
    files = random_files(folder, *sizes)
    for end, path in zip(made.ends, files):
        end.carry(PduTraffic(FileFeed(path), FileDrop(folder / f"from{1 - end.user}")))
    return lambda: all(
        (folder / f"from{k}").exists() and (folder / f"from{k}").read_bytes() == path.read_bytes()
        for k, path in enumerate(files)
    )


@pytest.mark.parametrize(
    "frame, scheme, air",
    [
        *((LOADED, scheme, ROOM) for scheme in ("auto", "cof", "xor", "plain", "af")),
        *((LOADED.replace(antennas=2), scheme, ROOM) for scheme in ("cof", "sic")),
        (FIXED, "cof", APART),
        (FIXED, "plain", APART),
        (FIXED.replace(code=cof.lattice_code("d4", "2+i", "dither")), "cof", {}),
    ],
)
def test_each_scheme_exchanges_files(frame, scheme, air, tmp_path):
    made = network(frame, scheme, air=air, rician=None if air is ROOM else 20)
    arrived = exchange(made, tmp_path, 30_000, 20_001)
    made.run(30, 2, 0.01)
    status = made.relay.status()
    assert arrived() and all(end.exchange.outbox.complete for end in made.ends)
    assert scheme == "auto" or status["together"] == (scheme not in ("xor", "plain"))
    assert 0.02 < status["feedback_age"] < 0.05
    assert scheme in ("auto", "xor", "plain") or 0 < made.ends[0].counts["beacons_to_join"] <= 50


def test_a_fifth_of_the_beacons_may_be_lost(tmp_path):
    made = network(FIXED, air=APART, rician=20)
    arrived = exchange(made, tmp_path, 150_000, 100_000)
    made.run(35, 7, 0.01, drop=0.2)
    counts = made.ends[0].counts
    assert arrived()
    assert 0.7 < counts["beacons"] / made.relay.beacons < 0.88


def test_on_a_fast_channel_auto_falls_back_and_cof_does_not():
    auto, cof_only = (
        point(scheme=name, doppler=10, drop=0.2, seconds=3) for name in ("auto", "cof")
    )
    assert auto["shares"]["cof"] < 0.3 and cof_only["shares"]["cof"] > 0.8
    assert auto["goodput_bps"] > 0 and auto["wrong_bytes"] == 0


def after_a_missed_sounding(made):
    """The bounds of xor before and after that, and those of cof."""
    scheduler, room = made.relay.scheduler, Room(0, 0, 1000, 1000, 0, 0)
    xor, aligned = (scheduler._chooser._schemes[name] for name in ("xor", "cof"))
    aligned.loop.ageing.value = 0.9
    usual, csi = xor.bounds(room), scheduler._predict(scheduler.next_start, 0, 0)
    own = aligned.bounds(room)
    scheduler._chooser.choose(lambda cycle: csi, room, 0, missed_sounding=True)
    return usual, xor.bounds(room), own


@pytest.fixture
def auto_on_cof():
    made = network(air={"profile": "tgn-a", "speed": 0}, rician=20)
    made.carry("bulk", 99)
    made.run(35, 1, 0.01)
    assert made.relay.status()["scheme"] == "cof"
    return made


def test_turns_that_stand_in_for_cof_after_a_lost_beacon_are_short(auto_on_cof):
    usual, hurried, aligned = after_a_missed_sounding(auto_on_cof)
    assert hurried.uplink == aligned.uplink < usual.uplink
    assert hurried.downlink == aligned.downlink < usual.downlink


def test_a_scheme_that_is_switched_to_stands_in_for_none(auto_on_cof):
    auto_on_cof.relay.policy.scheme = "xor"
    usual, after, aligned = after_a_missed_sounding(auto_on_cof)
    assert after.uplink > 2 * aligned.uplink


def test_a_fixed_modulus_runs_without_prediction(tmp_path):
    made = network(FIXED, air=APART, predictor="none", rician=20)
    arrived = exchange(made, tmp_path, 30_000, 20_001)
    made.run(30, 2, 0.01)
    assert arrived()


@pytest.mark.parametrize("scheme", ["xor", "plain"])
def test_a_lone_payload_arrives_when_each_antenna_hears_only_one_end(scheme):
    def goodput(uplink):
        channels = np.array([[*uplink, [1, 1]]], complex)  # the last row is the downlink
        still = {"spread": 0, "doppler": 0, "seconds": 0.6}
        return point(20, scheme, antennas=2, channels=channels, **still)["goodput_bps"]

    assert goodput([[1, 1e-3], [1e-3, 1]]) > 0.9 * goodput(np.sqrt([[0.5, 0.5], [0.5, 0.5]]))


def test_the_scheme_is_switched_while_the_link_runs():
    made = network(LOADED.replace(antennas=2), "cof")
    arrived, nodes, medium = (
        made.carry("bulk", 99),
        [made.relay, *made.ends],
        Medium(made._conditions, 30),
    )
    for node in nodes:
        node.lead = 5e3
    for step, scheme in enumerate(["cof", "af", "xor", "sic", "plain", "af", "cof"], 1):
        made.relay.policy.scheme, before = scheme, arrived.right_bytes
        while medium.seconds < 0.5 * step:
            medium.step(nodes)
        assert made.relay.status()["scheme"] == scheme and arrived.right_bytes > before + 30_000
    assert not arrived.wrong_bytes and not made.ends[0].counts["lock_losses"]


@pytest.mark.parametrize("scheme", ["cof", "xor", "af"])
@pytest.mark.parametrize(
    "leads", [(0.001, 0.001, 0.001), (0.005, 0.08, 0.005), (0.08, 0.005, 0.03)]
)
@pytest.mark.slow
def test_each_node_may_have_a_lead_of_its_own_and_keeps_it(leads, scheme):
    made = network(scheme=scheme, air={"spread": 1})
    arrived, nodes, medium = (
        made.carry("bulk", 99),
        [made.relay, *made.ends],
        Medium(made._conditions, 30),
    )
    for node, lead in zip(nodes, leads):
        node.lead = 1e6 * lead
    while medium.seconds < 2.5:
        for radio, (node, samples) in enumerate(zip(nodes, medium.advance())):
            for burst in node.process(samples) if samples.size else ():
                assert burst.start - node.now > node.lead - 1100  # a packet
                medium.send(radio, *burst)
    assert arrived.right_bytes > 250_000 and not arrived.wrong_bytes
    assert not any(node.counts["skipped_slots"] for node in nodes)


def test_a_lead_of_more_cycles_than_a_plan_can_span_stretches_them():
    made = network(LOADED.replace(symbols=8, segment=8), air={"sample_rate": 2e6})
    made.run(30, 3.4, 1.0)
    assert made.relay.scheduler.beacon.ahead == 255 and not made.ends[0].counts["skipped_slots"]


def test_a_lost_beacon_costs_its_own_cycle_and_no_packet():
    made = network(scheme="xor", air={"spread": 1})
    arrived = made.carry("bulk", 99)
    made.run(30, 4, 0.005, drop=0.2)
    assert arrived.right_bytes > 4e5 and not arrived.wrong_bytes
    assert made.ends[0].counts["repeats"] < 0.06 * made.relay.beacons


@pytest.mark.slow
def test_the_newest_beacon_brings_the_ends_nearer_in_phase(monkeypatch):
    def mean_rate():
        made, rates = (
            network(scheme="cof", air={"profile": "tgn-a", "speed": 0, "clock": "tcxo"}, rician=20),
            [],
        )
        decode = made.relay._decode
        made.relay._decode = lambda one: (rates.append((found := decode(one)).rates.mean()), found)[
            1
        ]
        made.carry("bulk", 99)
        made.run(40, 6, 0.01)
        return np.mean(rates[20:])

    corrected = mean_rate()
    monkeypatch.setattr(_native.FramePlan, "rotate", lambda *_: None)
    assert corrected > mean_rate() + 0.25


def test_a_beacon_carries_its_plan_exactly_and_a_flat_channels_in_fewer_bytes():
    sizes = []
    for air in {"profile": "tgn-a"}, ROOM:
        made, sent, heard = network(scheme="cof", air=air), {}, {}
        count, take = made.relay._count_cycle, made.ends[0]._take_slots

        def note(table, beacon, link=made.relay.link):
            weights = [one.weights for one in beacon.plan.subcarriers]
            table[beacon.time] = beacon.offset, beacon.plan.load(link.uplink).levels, weights

        made.relay._count_cycle = lambda n, m=made, c=count, s=sent: (
            note(s, m.relay.scheduler.beacon),
            c(n),
        )
        made.ends[0]._take_slots = lambda n, b, t=take, h=heard: (note(h, b), t(n, b))
        made.carry("bulk", 99)
        made.run(30, 1, 0.005)
        assert len(heard) > 20 and all(sent[time] == plan for time, plan in heard.items())
        sizes.append(made.relay.link.cycle.packed_size(made.relay.scheduler.beacon))
    assert sizes[0] < 0.6 * sizes[1]


def measured(codebook, predictor="wiener", lead=0.01, air=APART, seed=3):
    frame = cof.ofdm_frame(codebook=codebook, two_way=True)
    made = network(
        frame, "auto", 0, air, predictor, rician=None if "doppler" in air else 20, seed=seed
    )
    made.run(26, 3, lead)
    return cof.Measurement.of(made.relay.score.totals(), made.relay.link.frame), made.relay


@pytest.mark.parametrize("predictor", ["wiener", "none"])
def test_bursts_arrive_together_and_precoding_gains_on_a_still_channel(predictor):
    (precoded, relay), (unprecoded, _) = (measured(b, predictor) for b in ("deep-hole", "none"))
    assert max(map(abs, relay.status()["lateness"])) < 1 and not relay.status()["stale"]
    assert precoded.mean_rate > unprecoded.mean_rate + 0.7
    assert precoded.frame_error_rate < unprecoded.frame_error_rate / 2


def test_on_a_moving_channel_the_status_says_that_feedback_is_stale():
    result, relay = measured("deep-hole", "none", 0.1, {"doppler": 1})
    assert relay.counts["stale_beacons"] > result.frames / 2 > 30


@pytest.mark.parametrize("snr_db", [15, 30])
def test_the_slotted_channel_leaves_no_less_carrier_offset_than_real_ends_do(snr_db):
    """lib/channel/ofdm_channel.cc gives each user a deviation that follows this formula."""
    made, heard = network(FIXED, "cof", 0, APART, rician=0, seed=1), []
    decode = made.relay._on_payload

    def listen(reception):
        heard.append([user.frequency for user in reception.arrivals])
        decode(reception)

    made.relay._on_payload = listen
    made.run(snr_db, 3, 0.01)
    offsets = heard[20:]
    modelled = 10 * 10 ** (-snr_db / 10) / (2 * 48 * (FIXED.samples - 1040) ** 2)
    assert 0 < np.mean(np.square(offsets)) < modelled


def test_an_end_loses_its_lock_without_a_beacon_and_joins_again(tmp_path):
    made = network()
    arrived, nodes = exchange(made, tmp_path, 200_000, 200_000), [made.relay, *made.ends]
    medium = Medium(made._conditions, 30)
    for node in nodes:
        node.lead = 1e4
    transmit = made.relay._transmit
    for until, is_on in (0.7, True), (1.3, False), (5, True):
        made.relay._transmit = transmit if is_on else list
        while medium.seconds < until:
            medium.step(nodes)
        assert [end.is_locked for end in made.ends] == [is_on] * 2
    assert arrived() and made.ends[0].counts["lock_losses"] == 1


def test_the_age_of_the_feedback_follows_the_lead_and_outlasts_the_ends():
    made = network(scheme="cof")
    made.run(30, 1.5, 0.05)
    age, medium = made.relay.feedback_age, Medium(made._conditions, -50)
    while medium.seconds < 4:
        medium.step([made.relay])
    assert 0.1 < age < 0.17 and made.relay.feedback_age == age


def test_no_radio_is_synchronised_for_free():
    radios = [r for seed in range(30) for r in draw_radios(network(seed=seed)._conditions)]
    ppm, start, delay = np.array([radio[2:5] for radio in radios]).T
    assert 1.5 < np.abs(ppm).max() <= 2 and np.ptp(start) > 0.02
    assert 45e-6 <= delay.min() < 60e-6 and 150e-6 < delay.max() <= 170e-6


def test_the_medium_gives_a_tone_its_snr_its_offset_and_its_delay():
    conditions = network(air={"ppm": (3, 0)}, rician=100)._conditions
    medium, (relay, end, _) = Medium(conditions, 20), draw_radios(conditions)
    medium.send(0, 50_000, np.full(40_000, 0.17, np.complex64))
    heard = np.hstack([medium.advance()[1][0] for _ in range(150)])
    start = round(1e6 * (0.05 + relay.start + relay.delay + end.delay - end.start))
    tone, noise = heard[start + 20 :][:39_000], heard[: start - 20]
    assert np.flatnonzero(np.abs(heard) > 0.11)[0] == pytest.approx(start, abs=2)
    assert np.mean(np.abs(tone) ** 2) / np.var(noise) == pytest.approx(1 + 100 * 48 / 64, rel=0.03)
    hertz = np.angle(np.vdot(tone[:-100], tone[100:])) / (2 * np.pi * 100e-6)
    assert hertz == pytest.approx(-3 * 915, rel=0.01)


def test_no_peak_passes_the_limit():
    assert to_full_scale(np.array([1, 10j], "c8"), 0.17) == pytest.approx([0.17, 0.7j])


def test_a_wrong_byte_is_counted_as_one():
    arrived, sent = Comparison(1), bytearray(RandomStream(5, 1).read(0, 100))
    sent[70] ^= 1
    pieces = [
        Piece(b"", True),
        Piece(bytes(sent[:33])),
        Piece(b"", lost=7),
        Piece(bytes(sent[40:])),
    ]
    BulkTraffic(5, 0, arrived).take(pieces, False)
    assert (arrived.right_bytes, arrived.wrong_bytes) == (92, 1)


def tones(seed, sender, frame=LOADED, **air):
    """The gains of a tone from one node, at each antenna of the relay or the first end."""
    conditions = network(frame, air={"profile": "tgn-d", "speed": 0, **air}, seed=seed)._conditions
    medium = Medium(conditions, 80)
    medium.send(sender, 15_000, np.full(8000, 0.17, np.complex64))
    heard = np.hstack([medium.advance()[not sender] for _ in range(60)])
    return heard[:, np.argmax(abs(heard[0]) > 1e-3) + 2000] / 0.17


def test_a_path_fades_alike_in_both_directions():
    down, up = np.abs([[tones(seed, k)[0] for seed in range(6)] for k in (0, 1)])
    assert up == pytest.approx(down, abs=0.03) and np.ptp(up) > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("spacing, correlation", [(0.1, 0.96), (0.5, 0.43)])
def test_antennas_correlate_as_in_the_standards_office(spacing, correlation):
    frame = LOADED.replace(antennas=2)
    gains = np.array([tones(seed, 1, frame, antenna_spacing=spacing) for seed in range(300)])
    assert np.corrcoef(abs(gains.T) ** 2)[0, 1] == pytest.approx(correlation**2, abs=0.12)


@pytest.mark.slow
def test_an_end_beside_the_relay_does_not_drown_the_other():
    equal, near = (point(20, "plain", path_gain=gains) for gains in ([0, 0], [50, 0]))
    assert near["goodput_bps"] > 0.8 * equal["goodput_bps"] > 0


@pytest.mark.slow
def test_prediction_does_no_harm_where_the_fading_is_too_fast_for_it():
    predicted, held = (point(30, "xor", 3, doppler=8, predictor=x) for x in ("wiener", "none"))
    assert predicted["goodput_bps"] > held["goodput_bps"] > 0
