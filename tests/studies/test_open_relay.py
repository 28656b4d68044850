# SPDX-License-Identifier: GPL-3.0-or-later
"""A researcher's own search, the baselines, wrong feedback, and the search for many users."""

import itertools
import signal

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr
from helpers import gr_cof, normal, post, run, until

SHORT = {"length": 4, "sounding": 8, "pilots": 8}


def best(h, snr_db):
    return cof.best_equation(h[:, 0], snr_db).coefficients


@pytest.mark.parametrize("snr_db", [5, 30, 70])
@pytest.mark.parametrize(("users", "relays", "bits"), [(3, 1, 5), (5, 1, 2), (3, 3, 3), (3, 5, 2)])
@pytest.mark.parametrize("name", ["deep-hole", "optimised"])
def test_the_search_equals_trying_every_precoder(rng, name, users, relays, bits, snr_db):
    h, book = normal(rng, 6, relays, users), cof.codebook(name, bits)
    sets = [book.sets[user % len(book.sets)] for user in range(users)]
    weights = np.exp(1j * np.array(list(itertools.product(*sets))))[:, None]
    rates = [
        np.sort(cof.best_network(gains, snr_db, codebook).equation.rate)[..., -min(users, relays)]
        for gains, codebook in ((h, book), (h[:, None] * weights, "none"))
    ]
    assert rates[0] == pytest.approx(rates[1].max(1))


@pytest.mark.parametrize(("users", "relays"), [(4, 1), (8, 1), (5, 5)])
@pytest.mark.parametrize("name", ["deep-hole", "uniform"])
def test_more_bits_never_lower_a_rate(rng, name, users, relays):
    h = normal(rng, 3, relays, users)
    found = [cof.best_network(h, 40, cof.codebook(name, bits)) for bits in range(7)]
    rates = np.array([one.equation.rate.min(-1) for one in found])
    assert (np.diff(rates, axis=0) > -1e-9).all()
    precoded = cof.equation(h * found[-1].weights[:, None], 40, found[-1].equation.coefficients)
    assert precoded.rate.min(-1) == pytest.approx(rates[-1])


@pytest.mark.parametrize(("users", "antennas"), [(1, 1), (2, 1), (4, 1), (3, 2), (8, 3)])
def test_a_full_set_of_equations(rng, users, antennas):
    h = normal(rng, 40, antennas, users)
    given = h if antennas > 1 else h[:, 0]
    plain, successive = (cof.transform(given, 25, antennas, one) for one in (False, True))
    capacity = np.log2(np.linalg.det(np.eye(antennas) + 10**2.5 * h @ h.conj().swapaxes(1, 2)).real)
    assert successive.rate.sum(1) == pytest.approx(capacity)
    assert abs(np.linalg.det(successive.coefficients)) == pytest.approx(1)
    assert (abs(np.linalg.det(plain.coefficients)) > 0.5).all()
    assert (np.diff(plain.rate) < 1e-9).all()
    assert (successive.rate.min(1) > plain.rate.min(1) - 1e-9).all()
    first = cof.best_equation(given, 25, antennas=antennas).rate
    assert plain.rate[:, 0] == pytest.approx(first) and successive.rate[:, 0] == pytest.approx(
        first
    )


def test_a_batch_decodes_as_its_entries_do(rng):
    code, symbols = cof.lattice_code("cubic", 4, "dither"), normal(rng, 5, 8, 4)
    found = cof.best_equation(normal(rng, 5, 2), 20)
    digits = code.decode(symbols, found.coefficients, found.alpha)
    llrs = code.llrs(symbols, found.noise, found.coefficients, found.alpha)
    for k in range(5):
        own = found.coefficients[k], found.alpha[k], 8 * k
        assert (digits[k] == code.decode(symbols[k], *own)).all()
        assert llrs[k] == pytest.approx(code.llrs(symbols[k], found.noise[k], *own))
    with pytest.raises(ValueError, match="alpha has the batch"):
        code.decode(symbols, found.coefficients, found.alpha[:4])


@pytest.mark.parametrize(("name", "relays"), [("exact", 1), ("local", 2), ("local", 3)])
def test_a_function_gives_the_figures_of_the_search_that_it_calls(name, relays):
    ours, own = (
        cof.simulate(cof.frame_format(relays=relays, search=search, **SHORT), 22, frames=500)
        for search in (name, best)
    )
    assert own.errors == ours.errors > 0 and own.mean_rate == pytest.approx(ours.mean_rate)


def test_the_baselines(rng):
    assert (cof.best_precoder(normal(rng, 9, 3), 30, search="sum").equation.coefficients == 1).all()
    a = cof.best_equation(normal(rng, 4000, 3, 3), 25).coefficients
    determinants = np.round(np.linalg.det(a))
    share = np.mean((determinants.real + determinants.imag) % 2 == 0)
    local, exact = (
        cof.simulate(cof.frame_format("e8", "none", 3, 3, search=search, **SHORT), 25, frames=4000)
        for search in ("local", "exact")
    )
    assert local.unsolvable == pytest.approx(share, abs=0.04) and exact.unsolvable == 0
    assert local.error_rate >= local.unsolvable


@pytest.mark.parametrize("search", [lambda h, _: h[:, 0], lambda h, _: np.ones(2)])
def test_a_wrong_answer_is_refused(search):
    with pytest.raises(ValueError, match="search must return"):
        cof.simulate(cof.frame_format(search=search), 30, frames=2)


def test_wrong_feedback_has_the_error_rates_of_the_reference():
    def error_rate(codebook="deep-hole", **faults):
        frame = cof.frame_format("e8", codebook, **SHORT)
        return cof.simulate(frame, 30, frames=400_000, **faults).error_rate

    assert error_rate(feedback_errors=0.01) == pytest.approx(4.4e-3, rel=0.1)
    assert error_rate(feedback_errors=0.01, trust_feedback=True) == pytest.approx(5.2e-2, rel=0.1)
    assert error_rate(feedback_loss=1) == pytest.approx(error_rate("none"), rel=0.05)


def test_several_candidates_are_rated_on_one_channel():
    rates = cof.equation([1, 1j], 30, [[1, 1], [1, 1j]]).rate
    assert rates == pytest.approx([0, np.log2(2001 / 2)], abs=0.01)


def test_a_command_sweeps_a_switch():
    words = "simulate --snr 30 --frames 500 --feedback-errors 0.1 --over trust-feedback=false,true"
    measuring, trusting = gr_cof(*words.split())["points"]
    assert trusting["errors"] > 5 * measuring["errors"]


def test_a_signal_ends_a_long_search(rng):
    """Uninterrupted, this batch takes longer than a test may."""
    h, earlier = (
        normal(rng, 100_000, 8, 8),
        signal.signal(signal.SIGVTALRM, signal.default_int_handler),
    )
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.5)
    with pytest.raises(KeyboardInterrupt):
        cof.best_network(h, 30)
    signal.signal(signal.SIGVTALRM, earlier)


def test_late_feedback_on_plain_symbols():
    """The phase between the users repeats every 40 ms, up to a quarter turn."""
    turns = np.exp(0.5j * np.pi * np.arange(400) / 40)
    h, frame = np.stack([turns**0, turns], -1)[:, None], cof.frame_format(**SHORT)
    fresh, late, whole_turn = (
        cof.simulate(frame, 30, frames=400, channels=h, channel_times=1e-3, feedback_delay=delay)
        for delay in (0, 0.01, 0.04)
    )
    assert fresh.mean_rate == pytest.approx(whole_turn.mean_rate, abs=0.01)
    assert late.mean_rate < fresh.mean_rate - 1


def test_the_blocks_take_a_search_and_faulty_feedback(capfd):
    def measured(search, **faults):
        frame, flowgraph = cof.frame_format(length=64, search=search), gr.top_block()
        channel, relay = cof.fading_channel(frame, 25), cof.relay(frame)
        feedback, meter = cof.feedback_channel(frame, **faults), cof.error_meter(frame)
        flowgraph.connect(channel, relay, meter, blocks.null_sink(gr.sizeof_float))
        flowgraph.msg_connect(relay, "feedback", feedback, "feedback")
        for user in range(2):
            precoder = cof.phase_precoder(frame, user)
            chain = cof.pattern_source(frame, user, 200), cof.lattice_encoder(frame, user), precoder
            flowgraph.connect(*chain, (channel, user))
            flowgraph.connect(chain[0], (meter, 1 + user))
            flowgraph.msg_connect(feedback, "feedback", precoder, "feedback")
        run(flowgraph)
        return meter.measurement()

    exact = measured("exact")
    assert exact.frames == 200 and measured(best).errors == exact.errors
    assert measured("exact", loss=1).mean_rate < exact.mean_rate - 0.5
    assert measured(lambda h, snr_db: 1 / 0).frames == 0
    assert "division by zero" in "".join(capfd.readouterr())


def carried(**faults):
    flowgraph, sink = gr.top_block(), blocks.message_debug()
    channel = cof.feedback_channel(cof.frame_format(), **faults)
    flowgraph.msg_connect(channel, "feedback", sink, "store")
    for frame in range(4):
        indices = pmt.init_s32vector(2, [frame + 1, 7])
        message = pmt.dict_add(pmt.to_pmt({"frame": frame}), pmt.intern("indices"), indices)
        post(channel, "feedback", message)
    flowgraph.start()
    until(lambda: sink.num_messages() == 4)
    flowgraph.stop()
    flowgraph.wait()
    messages = [pmt.to_python(sink.get_message(k)) for k in range(4)]
    return [(*one["indices"], one["lost"]) for one in messages]


def test_the_feedback_channel():
    assert carried(delay=2) == [(0, 0, 0), (0, 0, 0), (1, 7, 0), (2, 7, 0)]
    assert carried(errors=1) == [(6, 0, 0), (5, 0, 0), (4, 0, 0), (3, 0, 0)]
    assert carried(loss=1) == [(0, 0, 3)] * 4
