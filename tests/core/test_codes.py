# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import numpy as np
import pytest
from gnuradio import cof
from helpers import command
from hypothesis import given
from hypothesis import strategies as st

WORDS = np.indices([16] * 4).reshape(4, -1).T
MODULI = ["1+i", 2, "2+i", 3, 4, "3-2i", "3+3i", 6, 7, "4+4i", 32, "40+9i", 256]
LATTICES = ["e8", "cubic", "d4", "bw16", "leech"]
OFFSETS = ["centred", "none", "dither"]
gaussians = st.builds(complex, st.integers(-5, 5), st.integers(-5, 5))


@pytest.mark.parametrize("offset", OFFSETS)
def test_all_words_of_e8_round_trip_at_unit_power(offset):
    code = cof.lattice_code("e8", 4, offset)
    symbols = code.encode(WORDS)
    assert np.array_equal(code.decode(symbols), WORDS)
    assert np.mean(abs(symbols) ** 2) == pytest.approx(1, abs=5e-3 if offset == "dither" else 1e-5)
    assert code.rate == 4


@pytest.mark.parametrize(
    "name, offset, energy",
    [
        ("cubic", "none", 3),
        ("cubic", "centred", 2.5),
        ("e8", "none", 2.458),
        ("e8", "centred", 2.289),
    ],
)
def test_energy_is_the_reference_value(name, offset, energy):
    assert cof.lattice_code(name, 4, offset).energy == pytest.approx(energy, abs=2e-3)


def test_codewords_lie_in_the_voronoi_region():
    code = cof.lattice_code("e8", 4, "none")
    inside = code.encode(WORDS).astype(complex) / code.scale / 4 * 0.999
    assert not code.lattice.nearest(inside).any()


def assert_combination_decodes(code, a, digits, position=0):
    received = sum(a[user] * code.encode(digits[user], user, position) for user in range(len(a)))
    decoded = code.residues(code.decode(received, a, position=position))
    quotient = (decoded - np.tensordot(a, code.residues(digits), 1)) / code.modulus
    np.testing.assert_allclose(quotient, np.round(quotient), atol=1e-9)


@given(
    st.sampled_from(LATTICES),
    st.sampled_from(MODULI),
    st.sampled_from(OFFSETS),
    st.lists(gaussians, min_size=1, max_size=3),
    st.integers(0, 2**32),
)
def test_a_combination_of_codewords_decodes_to_that_of_the_messages(name, modulus, offset, a, seed):
    code = cof.lattice_code(name, modulus, offset)
    digits = np.random.default_rng(seed).integers(code.size, size=(len(a), 21, code.dimension))
    assert_combination_decodes(code, a, digits, position=seed)


@pytest.mark.parametrize("name", ["e8", "cubic"])
@pytest.mark.parametrize("modulus", ["32+32i", 64, 256, "181+181i", "248+56i", "255+22i"])
def test_large_rings_decode_large_coefficients_exactly(name, modulus):
    code, a = cof.lattice_code(name, modulus), [97 - 60j, -41 + 88j]
    digits = np.random.default_rng(0).integers(code.size, size=(2, 5000, 4))
    assert_combination_decodes(code, a, digits)


PORTABLE = """
import sys, numpy as np
from gnuradio import cof
results = {"path": cof.simd_path()}
for name in "e8", "cubic":
    for modulus in 4, "2+i", 3, 32, 64:
        for offset in "centred", "dither":
            rng, code = np.random.default_rng(1), cof.lattice_code(name, modulus, offset)
            symbols = code.encode(rng.integers(code.size, size=(1003, 4)))
            results[f"x{name}{modulus}{offset}"] = symbols
            noisy = symbols + 0.3 * code.scale * rng.normal(size=(1003, 8)).view(complex)
            results[f"u{name}{modulus}{offset}"] = code.decode(noisy)
np.savez(sys.argv[1], **results)
"""


def test_the_portable_path_gives_the_same_codewords(tmp_path):
    for path in "auto", "portable":
        command(sys.executable, "-c", PORTABLE, tmp_path / path, env={"GR_COF_SIMD": path})
    tuned, portable = (dict(np.load(tmp_path / f"{path}.npz")) for path in ("auto", "portable"))
    assert portable.pop("path") == "portable"
    for key, values in portable.items():
        np.testing.assert_allclose(tuned[key], values, atol=1e-5, err_msg=key)
