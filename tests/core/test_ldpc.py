# SPDX-License-Identifier: GPL-3.0-or-later
"""The binary code, and the soft decisions that feed it."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import cof
from helpers import normal
from oracles import belief_propagation, computation_rate

# Liftings of 2, 24, 36, 52, 104, 208 and 384, with filler bits, and at a rate that repeats bits.
SIZES = [(24, 60), (528, 1584), (777, 848), (1100, 2000), (2288, 3000), (4500, 22500), (8448, 9216)]


def received(code, rng, words, eb_n0_db):
    sent = rng.integers(0, 2, (words, code.information))
    variance = 1 / (2 * code.rate * 10 ** (eb_n0_db / 10))
    samples = 1.0 - 2.0 * code.encode(sent) + rng.normal(0, variance**0.5, (words, code.length))
    return sent, 2 * samples / variance


def test_the_graph_has_the_degrees_of_the_standard():
    ones, variables = cof.ldpc_code(22 * 384, 66 * 384).graph()
    rows, columns = (np.bincount(side)[::384] for side in ones.T)
    assert rows[:8].tolist() == [19, 19, 19, 19, 3, 8, 9, 7] and rows.sum() == 316
    assert columns[:2].tolist() == [30, 28] and set(columns[26:]) == {1}
    assert variables.tolist() == list(range(2 * 384, 68 * 384))


def test_the_second_graph_has_them_too():
    ones, _ = cof.ldpc_code(10 * 384, 50 * 384).graph()
    rows, columns = (np.bincount(side)[::384] for side in ones.T)
    assert rows[:6].tolist() == [8, 10, 8, 10, 4, 6] and rows.sum() == 197
    assert columns[:2].tolist() == [22, 23] and set(columns[14:]) == {1}


@pytest.mark.parametrize(
    "sizes, graph, lifting",
    [
        ((1000, 2000), 2, 104),
        ((1000, 1400), 1, 48),
        ((192, 230), 2, 32),
        ((600, 1200), 2, 72),
        ((4000, 8000), 1, 192),
    ],
)
def test_the_graph_and_its_lifting_are_the_standards(sizes, graph, lifting):
    code = cof.ldpc_code(*sizes)
    assert (code.base_graph, code.graph()[1][0]) == (graph, 2 * lifting)


@pytest.mark.parametrize("sizes", SIZES)
def test_a_codeword_satisfies_every_check_that_it_reaches(sizes, rng):
    code = cof.ldpc_code(*sizes)
    (ones, variables), sent = code.graph(), rng.integers(0, 2, code.information)
    bits = np.zeros(ones[:, 1].max() + 1, int)
    bits[: code.information], bits[variables] = sent, code.encode(sent)
    unsent = ones[ones[:, 1] > variables.max(), 0]
    sums = np.bincount(ones[:, 0], bits[ones[:, 1]]) % 2
    assert np.array_equal(bits[: code.information], sent) and not np.delete(sums, unsent).any()


# The first five have the liftings 8, 9, 15, 30 and 32, of which 8 and 32 fill one vector.
@pytest.mark.parametrize("sizes", [*((22 * z, 44 * z, 1) for z in (8, 9, 15, 30, 32)), *SIZES[2:]])
def test_the_kernel_gives_the_bits_of_its_plain_twin(sizes, rng):
    """Also where it fails, since then every byte of the state shows in the result."""
    code = cof.ldpc_code(*sizes)
    llrs = np.vstack([received(code, rng, 1, snr)[1] for snr in (-2, 1, 3, 9)])
    tuned, plain = (code.native.decode(llrs, 8, is_plain) for is_plain in (False, True))
    assert np.array_equal(tuned[0], plain[0]) and tuned[1].tolist() == plain[1].tolist()
    assert tuned[1][-1] and not tuned[1][0]


def test_the_portable_kernel_does_too(monkeypatch):
    monkeypatch.setenv("GR_COF_SIMD", "portable")
    script = """
import numpy as np
from gnuradio import cof
llrs = np.random.default_rng(0).normal(2, 2, (4, 2000))
tuned, plain = (cof.ldpc_code(1100, 2000).native.decode(llrs, 4, x)[0] for x in (False, True))
assert cof.simd_path() == "portable" and tuned.any() and (tuned == plain).all()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
@pytest.mark.parametrize("length, eb_n0_db", [(3168, 0.1), (1584, 1.6), (1232, 3.1)])
def test_the_decoder_is_within_0_3_db_of_belief_propagation(length, eb_n0_db):
    """Both meet the same noise, but for its scale, where about a third of the words fail."""
    code = cof.ldpc_code(1056, length, 1)
    ones, variables = code.graph()
    sent, llrs = received(code, np.random.default_rng(1), 150, eb_n0_db)
    spread = np.zeros((len(llrs), ones[:, 1].max() + 1))
    spread[:, variables] = llrs
    theirs = (belief_propagation(ones, spread)[:, :1056] != sent).any(axis=1).sum()
    sent, llrs = received(code, np.random.default_rng(1), 150, eb_n0_db + 0.3)
    ours = (code.decode(llrs)[0] != sent).any(axis=1).sum()
    assert 0 < ours < theirs < 140


def test_silence_is_no_codeword_and_certainty_does_no_harm(rng):
    code = pickle.loads(pickle.dumps(cof.ldpc_code(1000, 2000)))
    sent = rng.integers(0, 2, 1000)
    bits, found = code.decode([np.zeros(2000), np.where(code.encode(sent), -np.inf, np.inf)])
    assert found.tolist() == [False, True] and np.array_equal(bits[1], sent)


@pytest.mark.parametrize(
    "call, text",
    [
        (lambda: cof.ldpc_code(9000, 18000), "information"),
        (lambda: cof.ldpc_code(1000, 1050), "length"),
        (lambda: cof.ldpc_code(100, 200).encode([2] * 100), "0 or 1"),
        (lambda: cof.ldpc_code(100, 200).decode([np.nan] * 200), "NaN"),
        (lambda: cof.ldpc_code(100, 200).decode([1.0] * 199), "shape"),
        (lambda: cof.lattice_code("e8", 4).llrs(np.zeros(4), 0.1), "cubic"),
        (lambda: cof.lattice_code("cubic", 3).llrs(np.zeros(4), 0.1), "modulus"),
    ],
)
def test_bad_input_is_named(call, text):
    with pytest.raises(ValueError, match=text):
        call()


@pytest.mark.parametrize("offset", ["centred", "dither"])
def test_llrs_are_as_sure_as_they_are_right(offset, rng):
    """The share of wrong signs among LLRs of the size L is 1 / (1 + exp(L))."""
    code, h, a = cof.lattice_code("cubic", 16, offset), np.array([1.0, 0.02 + 1.01j]), [1, 1j]
    digits = rng.integers(0, code.size, (2, 8000, 4))
    sent = [code.encode(digits[user], user) for user in range(2)]
    heard = h[0] * sent[0] + h[1] * sent[1] + 10 ** (-25 / 20) * normal(rng, 8000, 4)
    equation = cof.equation(h, 25, a)
    assert equation.noise == pytest.approx(2 ** -computation_rate(h, 25, np.array(a)))

    llrs = code.llrs(heard, equation.noise, a, equation.alpha)
    sums = code.residues(digits[0]) + 1j * code.residues(digits[1])
    wrong = (llrs < 0) != np.stack([sums.real, sums.imag], -1) % 2
    assert wrong.sum() == pytest.approx((1 / (1 + np.exp(np.abs(llrs)))).sum(), rel=0.08)


@pytest.mark.parametrize("level", range(2, 17))
def test_a_combination_of_codewords_decodes_to_that_of_the_messages(level):
    """By hand: each user's two messages go into the lowest bits of random digits."""
    rng, binary = np.random.default_rng(level), cof.ldpc_code(400, 800)
    code = cof.lattice_code("ldpc", "auto").at(level)
    for _ in range(12):
        a = rng.integers(-4, 5, 3) + 1j * rng.integers(-4, 5, 3)
        messages = rng.integers(0, 2, (3, 2, 400))
        words = binary.encode(messages)
        uppers = code.residues(rng.integers(0, code.size, (3, 800)))
        digits = code.digits(words[:, 0] + 1j * words[:, 1] + 2 * uppers).reshape(3, 200, 4)
        noise = 2 * (0.24 * code.scale) ** 2  # at which 4% of the hard decisions are wrong
        heard = sum(a[k] * code.encode(digits[k], k) for k in range(3))
        heard += noise**0.5 * normal(rng, 200, 4)

        bits, found = binary.decode(code.llrs(heard, noise, a).reshape(800, 2).T)
        wanted = a @ (messages[:, 0] + 1j * messages[:, 1])
        assert found.all() and np.array_equal(bits, [wanted.real % 2, wanted.imag % 2])
