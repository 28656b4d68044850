# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio import blocks, cof, gr
from helpers import command, gr_cof, heard, run

FRAME = cof.ofdm_frame(cof.lattice_code("e8", 2))


@pytest.fixture
def samples():
    return 0.1 * heard(FRAME, 4, 35, channels=[[1, 0.8j]], impairments=cof.Impairments(ppm=(5, 5)))


@pytest.fixture
def meta(samples, tmp_path):
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(samples), cof.recorder(FRAME, tmp_path / "air"))
    run(flowgraph)
    return tmp_path / "air.sigmf-meta"


def assert_decodes(*words):
    result = gr_cof("decode", *words, "--pattern")
    assert (result["frames"], result["errors"]) == (4, 0)


def test_the_sigmf_package_validates_and_reads_a_recording(meta, samples):
    import sigmf

    recording = sigmf.sigmffile.fromfile(str(meta))
    recording.validate()
    assert np.array_equal(recording.read_samples(), samples)


def test_a_recording_brings_its_settings(meta):
    assert_decodes(meta, "--modulus", 4)
    meta.write_bytes(meta.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert_decodes(meta.with_suffix(".sigmf-data"))


def test_raw_samples_decode_and_the_wrong_format_is_named(samples, tmp_path):
    samples.tofile(tmp_path / "a.CF32")
    (samples.view(np.float32) * 30000).astype("<i2").tofile(tmp_path / "a.ci16")
    for name, other in ("a.CF32", "ci16"), ("a.ci16", "cf32"):
        assert_decodes(tmp_path / name)
        assert (
            f"try --format {name[2:].lower()}"
            in gr_cof("decode", tmp_path / name, "--format", other, status=2)["error"]
        )
    assert (
        "other settings" in gr_cof("decode", tmp_path / "a.ci16", "--modulus", 3, status=2)["error"]
    )


def with_global(**changes):
    return lambda data: json.dumps(
        {**json.loads(data), "global": json.loads(data)["global"] | changes}
    ).encode()


@pytest.mark.parametrize(
    "part, damage, cause",
    [
        ("data", lambda data: data[:-800], "cut short"),
        ("data", lambda data: b"", "empty"),
        ("data", lambda data: b"1234" + data[4:], "SHA-512"),
        ("meta", lambda data: data[:99], "cut short"),
        ("meta", lambda data: b"[]", "not SigMF"),
        ("meta", with_global(**{"core:datatype": "ru8"}), "core:datatype"),
        ("meta", with_global(**{"cof:version": 2}), "version 2"),
    ],
)
def test_a_bad_recording_exits_2_and_names_the_cause(part, damage, cause, meta):
    path = meta.with_suffix(f".sigmf-{part}")
    path.write_bytes(damage(path.read_bytes()))
    assert cause in command("gr_cof", "decode", meta, status=2).stderr
