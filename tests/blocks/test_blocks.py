# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, cof
from helpers import FileLink, heard, run, tags, through

FRAME = cof.frame_format()


@pytest.mark.parametrize("length", [8188, 8192, 1 << 20])
def test_long_frames_pass_from_a_stock_source(length, rng):
    payloads = [rng.bytes(length // 2 + 100), rng.bytes(7)]
    link = FileLink(cof.frame_format(relays=2, length=length), payloads, 55, timeout=30)
    run(link)
    assert link.delivered() == payloads


def test_one_burst_of_8191_samples_reaches_the_sink_whole():
    frame = cof.frame_format(length=8064, pilots=63)
    chain = cof.lattice_encoder(frame), cof.phase_precoder(frame, policy="latest")
    sink = through(blocks.vector_source_s([3] * frame.length), *chain)
    assert len(sink.data()) == 8191 and tags(sink, "burst_length") == [8191]


def test_the_decoder_undoes_the_encoder(rng):
    frame = cof.frame_format(cof.lattice_code("e8", "3+2i", "dither"), length=40)
    digits = rng.integers(13, size=4000).tolist()
    chain = cof.lattice_encoder(frame, 1), cof.lattice_decoder(frame, 1)
    assert (
        through(blocks.vector_source_s(digits), *chain, sink=blocks.vector_sink_s).data() == digits
    )


def test_a_file_of_zeros_has_unit_power():
    chain = cof.framer(FRAME, repeat=False), cof.lattice_encoder(FRAME)
    symbols = np.array(through(blocks.vector_source_b([0] * 30_000), *chain).data())
    assert np.mean(abs(symbols) ** 2) == pytest.approx(1, abs=0.01)


def test_the_equation_tag_describes_the_channel():
    h = np.array([0.9 - 0.3j, 0.2 + 1.1j])
    source = blocks.vector_source_c(heard(FRAME, 30, 35, channels=[h]))
    found = tags(through(source, cof.relay_decoder(FRAME), sink=blocks.vector_sink_s), "equation")
    assert [tag["frame"] for tag in found] == list(range(30))
    np.testing.assert_allclose(found[7]["channel"], h, atol=0.01)
    assert np.mean([tag["noise"] for tag in found]) == pytest.approx(10**-3.5, rel=0.1)
    assert np.array_equal(found[7]["coefficients"], cof.best_equation(h, 35).coefficients)


@pytest.mark.parametrize(
    "name, make",
    [
        ("lattice", lambda: cof.lattice_code("e9")),
        ("modulus", lambda: cof.lattice_code("e8", 2.5)),
        ("modulus", lambda: cof.lattice_code("e8", "i")),
        ("modulus", lambda: cof.lattice_code("e8", 1000)),
        ("offset", lambda: cof.lattice_code("e8", 4, "left")),
        ("bits", lambda: cof.codebook("deep-hole", 99)),
        ("codebook", lambda: cof.codebook([])),
        ("codebook", lambda: cof.codebook([0, np.nan])),
        ("users", lambda: cof.frame_format(users=0)),
        ("relays", lambda: cof.frame_format(users=3, relays=2)),
        ("two_way", lambda: cof.frame_format(users=3, two_way=True)),
        ("length", lambda: cof.frame_format(length=6)),
        ("pilots", lambda: cof.frame_format(pilots=2)),
        ("length", lambda: cof.framer(cof.frame_format(length=8))),
        ("user", lambda: cof.transmitter(FRAME, 2)),
        ("policy", lambda: cof.phase_precoder(FRAME, policy="soon")),
        ("timeout", lambda: cof.relay(FRAME, timeout=-1)),
        ("snr_db", lambda: cof.fading_channel(FRAME, np.inf)),
        ("channels", lambda: cof.fading_channel(FRAME, channels=[[1, 2, 3]])),
        ("frame", lambda: cof.destination(FRAME)),
        ("frame", lambda: cof.coordinator(None)),
    ],
)
def test_a_bad_parameter_raises_and_names_itself(name, make):
    with pytest.raises((ValueError, TypeError), match=f"^{name}"):
        make()
