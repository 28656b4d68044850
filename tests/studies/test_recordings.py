# SPDX-License-Identifier: GPL-3.0-or-later
import gzip
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cof, gr
from gnuradio.cof._files.recording import DATATYPES
from gnuradio.cof._files.sample_files import open_recordings
from helpers import ROOT, command, gr_cof, heard, run, unavailable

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


def write_sigmf(path, data, datatype="cf32_le", captures=({},), **keys):
    """Through the sigmf package."""
    import sigmf

    data.tofile(f"{path}.sigmf-data")
    info = {
        f"core:{key}": value
        for key, value in {"datatype": datatype, "version": "1.0.0", **keys}.items()
    }
    recording = sigmf.SigMFFile(data_file=f"{path}.sigmf-data", global_info=info)
    for capture in captures:
        entry = {f"core:{key}": value for key, value in capture.items()}
        recording.add_capture(entry.pop("core:sample_start", 0), entry)
    recording.tofile(f"{path}.sigmf-meta")
    return recording


def samples_of(path):
    return [
        np.concatenate([part for _, part in one.chunks()]) for one in open_recordings(str(path))
    ]


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_complex_type_is_read_as_the_sigmf_package_reads_it(datatype, rng, tmp_path):
    bits = int(datatype[2:].partition("_")[0])
    kind = np.dtype(f"{'>' if 'be' in datatype else '<'}{datatype[1]}{bits // 8}")
    full = 1 if kind.kind == "f" else 2.0 ** (bits - 1)
    parts = full * (rng.uniform(-0.9, 0.9, 400) + (kind.kind == "u"))
    theirs = write_sigmf(tmp_path / "a", parts.astype(kind), datatype).read_samples()
    np.testing.assert_allclose(samples_of(tmp_path / "a")[0] / full, theirs, atol=0.01)


@pytest.mark.parametrize("form", ["channels", "collection", "archive", "packed archive"])
def test_several_relays_in_one_file_give_the_files(form, tmp_path, monkeypatch):
    import sigmf

    first, second = (samples_of(ROOT / f"tests/data/version1/relay{n}")[0] for n in (1, 2))
    link = json.loads((ROOT / "tests/data/version1/relay1.sigmf-meta").read_text())["global"][
        "cof:link"
    ]
    both = write_sigmf(tmp_path / "both", np.stack([first, second], 1), num_channels=2)
    for name, recording in ("both", both), ("a", write_sigmf(tmp_path / "a", first)):
        recording.set_global_field("cof:link", link)
        recording.tofile(str(tmp_path / f"{name}.sigmf-meta"))
    path = tmp_path / "both"
    if form == "collection":
        write_sigmf(tmp_path / "b", second)
        monkeypatch.chdir(tmp_path)
        sigmf.SigMFCollection(["a.sigmf-meta", "b.sigmf-meta"]).tofile("set")
        path = tmp_path / "set.sigmf-collection"
    elif "archive" in form:
        path = Path(both.archive(str(tmp_path / "all.sigmf")))
        if form == "packed archive":
            (path := tmp_path / "all.sigmf.gz").write_bytes(
                gzip.compress((tmp_path / "all.sigmf").read_bytes())
            )
    gr_cof("decode", path, "--out", tmp_path / "out")
    assert (tmp_path / "out/user2.bin").read_bytes() == b"and forward"


def test_an_archive_that_unpacks_past_the_limit_is_refused_unread(tmp_path):
    entry = tarfile.TarInfo("a.sigmf-data")
    entry.size = 1 << 40
    (tmp_path / "a.sigmf.gz").write_bytes(gzip.compress(entry.tobuf() + bytes(1 << 20)))
    assert "limit" in gr_cof("decode", tmp_path / "a.sigmf.gz", status=2)["error"]


@pytest.mark.parametrize(
    "index, bursts", [({}, 4), ({"global_index": 20_000}, 4), ({"global_index": 20_009}, 3)]
)
def test_only_the_global_index_makes_a_capture_a_gap(index, bursts, samples, tmp_path):
    write_sigmf(tmp_path / "a", samples, captures=[{}, {"sample_start": 20_000, **index}])
    result = gr_cof("decode", tmp_path / "a", "--pattern")
    assert (result["bursts"], result["frames"], result["frame_errors"]) == (bursts, 4, 4 - bursts)


def test_a_required_extension_is_reported(samples, tmp_path):
    write_sigmf(
        tmp_path / "a", samples, extensions=[{"name": "odd", "version": "1.0.0", "optional": False}]
    )
    assert "extension 'odd'" in gr_cof("decode", tmp_path / "a")["remarks"][0]


@pytest.mark.parametrize("sink", ["inline", "detached", "wav"])
def test_gnu_radios_own_sinks_are_read(sink, samples, tmp_path):
    flowgraph, source, path = gr.top_block(), blocks.vector_source_c(samples), str(tmp_path / "a")
    if sink == "wav":
        parts, end = (
            blocks.complex_to_float(),
            blocks.wavfile_sink(path, 2, 10**6, blocks.FORMAT_WAV, blocks.FORMAT_PCM_16),
        )
        flowgraph.connect(source, parts, end)
        flowgraph.connect((parts, 1), (end, 1))
    else:
        end = blocks.file_meta_sink(
            8, path, 1e6, 1, blocks.GR_FILE_FLOAT, True, 9999, pmt.make_dict(), sink == "detached"
        )
        flowgraph.connect(source, end)
    run(flowgraph)
    end.close()
    assert_decodes(path)


def test_swapped_parts_are_read_and_a_recording_with_nothing_is_named(samples, tmp_path):
    (1j * samples.conj()).astype("<c8").tofile(tmp_path / "a.cf32")
    (0 * samples).tofile(tmp_path / "b.cf32")
    remarks = " ".join(gr_cof("decode", "a.cf32", "b.cf32", cwd=tmp_path)["remarks"])
    assert "a.cf32: its I and Q are swapped" in remarks and "b.cf32: no whole burst" in remarks
    assert "all zero" in remarks


def test_the_recorder_marks_gaps_and_appends_in_place(samples, tmp_path):
    def stamp(offset, fraction):
        when = pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(fraction))
        return gr.python_to_tag((offset, pmt.intern("rx_time"), when))

    flowgraph, files = gr.top_block(), set()
    source = blocks.vector_source_c(samples[:1000], tags=[stamp(0, 0), stamp(300, 0.0005)])
    flowgraph.connect(source, cof.recorder(FRAME, tmp_path / "a"))
    for _ in range(2):
        source.rewind()
        run(flowgraph)
        files.add((tmp_path / "a.sigmf-data").stat().st_ino)
    captures = json.loads((tmp_path / "a.sigmf-meta").read_text())["captures"]
    places = [(entry["core:sample_start"], entry["core:global_index"]) for entry in captures]
    assert places[:3] == [(0, 0), (300, 500), (1000, 1201)] and len(files) == 1
    assert np.array_equal(samples_of(tmp_path / "a")[0], np.tile(samples[:1000], 2))


FULL_DISK = """
from gnuradio import blocks, cof, gr
flowgraph = gr.top_block()
flowgraph.connect(blocks.vector_source_c([1, 2j], True), cof.recorder(cof.ofdm_frame(), "disk/a"))
flowgraph.run()
"""


def test_on_a_full_disk_the_recorder_keeps_what_it_has(tmp_path):
    (tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=1m none disk || exit 77; "$@" && cp disk/a.* .'
    words = ["unshare", "-m" if os.geteuid() == 0 else "-rm", "sh", "-c", script, "sh"]
    done = subprocess.run(
        [*words, sys.executable, "-c", FULL_DISK], cwd=tmp_path, capture_output=True, text=True
    )
    if done.returncode == 77 or "unshare:" in done.stderr:
        unavailable("this host allows no private mounts")
    (kept,) = samples_of(tmp_path / "a")
    assert (
        "No space" in done.stdout + done.stderr and len(kept) > 120_000 and (kept[1::2] == 2j).all()
    )
