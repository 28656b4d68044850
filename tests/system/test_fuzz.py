# SPDX-License-Identifier: GPL-3.0-or-later
"""Spoiled input to every parser: the C++ ones under the sanitisers, and the Python ones."""

import contextlib
import io
import os
import tarfile

import h5py
import numpy as np
import pmt
import pytest
import scipy.io
from gnuradio import cof
from gnuradio.cof._blocks.messages import from_arrays, parse_ack
from gnuradio.cof._core.statistics import Totals
from gnuradio.cof._files.channels import read_channels
from gnuradio.cof._files.sample_files import open_recordings
from gnuradio.cof._link import wire
from gnuradio.cof._link.arq import MAX_HELD, Piece, Reassembler, Sender
from gnuradio.cof._link.exchange import Exchange, PduFeed, PduSplitter
from gnuradio.cof._link.packets import Packet
from gnuradio.cof._link.recordings import RecordingWriter, recorded_frame
from gnuradio.cof._studies.checkpoint import Checkpoint
from helpers import BUILD, ROOT, PacketCodec, command, loaded_bytes, loaded_packet
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROUNDS = int(os.environ.get("GR_COF_FUZZ_ROUNDS", 300))


@pytest.mark.timeout(1800)
@pytest.mark.slow
def test_the_cpp_parsers_under_the_sanitisers_and_without_intrinsics():
    folder = BUILD / "fuzz"
    command("cmake", "-S", ROOT, "-B", folder, "-G", "Ninja", "-DCOF_FUZZ=ON", "-DCOF_AVX2=OFF")
    command("ninja", "-C", folder, "-j2", "cof-fuzz", timeout=900)
    done = command(
        folder / "tests/fuzz/cof-fuzz",
        1,
        ROUNDS // 3,
        timeout=800,
        env={"ASAN_OPTIONS": "detect_leaks=0"},
    )
    accepted = dict(line.split() for line in done.stdout.splitlines())
    assert len(accepted) == 14 and min(map(int, accepted.values())) > 10


def spoiled(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, size = rng.integers(len(data) + 1), rng.choice([0, 1, 1, 2, 9, 1000])
        words = [
            b"",
            rng.bytes(size or 1),
            b"-",
            b"9e999",
            b"999999999999",
            b'"',
            b"[",
            b"\xff\xff\xff\x7f",
            b"\n",
            b"null",
        ]
        data[at : at + size] = words[rng.integers(len(words))]
    return bytes(data)


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


GAINS = np.arange(8).reshape(4, 1, 2) * (0.5 - 1j)
META = pmt.to_pmt({"version": 0, "rx_rate": 1e6, "size": 8, "type": 5, "cplx": True})
for key, value in (
    ("rx_time", pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0))),
    ("strt", pmt.from_uint64(149)),
    ("bytes", pmt.from_uint64(16)),
):
    META = pmt.dict_add(META, pmt.intern(key), value)
META = pmt.serialize_str(META)


def write_hdf5(file):
    with h5py.File(file, "w") as container:
        container["H"] = GAINS


def write_archive(file):
    meta = b'{"global": {"core:datatype": "ci8"}}'
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        for name, data in ("a.sigmf-meta", meta), ("a.sigmf-data", bytes(20)):
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))


def recorded(path):
    return [part.size for one in open_recordings(str(path)) for _, part in one.chunks()]


FILES = {
    "h.npy": (saved(lambda file: np.save(file, GAINS)), lambda path: read_channels(path, 1, 2)),
    "h.mat": (
        saved(lambda file: scipy.io.savemat(file, {"H": GAINS})),
        lambda path: read_channels(path, 1, 2),
    ),
    "h.npz": (saved(lambda file: np.savez(file, H=GAINS)), lambda path: read_channels(path, 1, 2)),
    "h.h5": (saved(write_hdf5), lambda path: read_channels(path, 1, 2)),
    "named.csv": (
        b"n,re1,im1,im2,re2,note\n1,5,2,(3),4,x\n2,4,1,2,1\n",
        lambda path: read_channels(path, 1, 2),
    ),
    "table.txt": (b"index,phase,note\n0,0,a\n1,0.4,b\n", lambda path: cof.codebook(path).phases),
    "a.wav": (saved(lambda file: wavfile.write(file, 9, np.ones((9, 2), "i2"))), recorded),
    "a.sigmf.gz": (saved(write_archive), recorded),
    "a.dat": (META + bytes(16) + META + bytes(16), recorded),
    "h.csv": (b"a;b\n1,5+2i;3i\n4-1i;2+1i\n", lambda path: read_channels(path, 1, 2)),
    "phases.txt": (b"degrees\n0\n45\n0.3 rad\npi/8\n", lambda path: cof.codebook(path).phases),
    "generator.csv": (b"1,1\n0,1+1j\n", lambda path: cof.lattice(path).generator),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_a_spoiled_file_is_read_as_finite_numbers_or_refused(name, tmp_path, rng):
    (data, read), refused = FILES[name], 0
    for _ in range(ROUNDS):
        (tmp_path / name).write_bytes(spoiled(data, rng))
        try:
            assert np.isfinite(read(tmp_path / name)).all()
        except ValueError:
            refused += 1
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("kind", ["recording", "checkpoint"])
def test_spoiled_json_is_read_or_refused_by_name(kind, tmp_path, rng):
    path = tmp_path / "a.sigmf-meta"
    if kind == "recording":
        writer = RecordingWriter(path, cof.ofdm_frame(cof.lattice_code("d4", 2)), 1e6, 1e9)
        writer.write(np.zeros(50, np.complex64), {20: 1})
        writer.save()
    else:
        with Checkpoint(str(path), "") as checkpoint:
            checkpoint.note("point", Totals(5, 10, 2, 1))
    data, refused = path.read_bytes().replace(b"  ", b""), 0
    for _ in range(3 * ROUNDS):
        path.write_bytes(spoiled(data, rng))
        try:
            if kind == "checkpoint":
                Checkpoint(str(path), "")
            for recording in open_recordings(str(path)) if kind == "recording" else ():
                list(recording.chunks()), recorded_frame(recording)
        except ValueError as error:
            assert str(tmp_path) in str(error)
            refused += 1
    assert 0 < refused < 3 * ROUNDS


def test_a_spoiled_record_is_read_or_refused(rng):
    fields = {name: np.array(1, np.uint64) for name in ("frame", "stream", "delivered", "lost")}
    good, refused = wire.pack("ack", fields | {"ranges": np.uint64([3, 9])}), 0
    for _ in range(3 * ROUNDS):
        try:
            parse_ack(from_arrays(wire.unpack(spoiled(good, rng))[1]))
        except ValueError:
            refused += 1
    assert 0 < refused < 3 * ROUNDS


def test_spoiled_packets_with_a_right_crc_never_stop_an_end(rng):
    codec, ours, theirs = PacketCodec(16, 400), Exchange(PduFeed(), 178), Exchange(PduFeed(), 178)
    taken = 0
    for frame in range(10 * ROUNDS):
        packet = theirs.outgoing(frame, 178)
        offset = int(rng.integers(1 << rng.integers(1, 40)))
        base = max(0, offset - int(rng.integers(1 << 24)))
        packet = Packet(
            frame // 500,
            offset,
            base,
            spoiled(packet.data + bytes(50), rng)[:178],
            rng.random() < 0.02,
        )
        with contextlib.suppress(ValueError):
            ours.take(frame, codec.decode(0, frame, codec.encode(0, frame, packet)))
            taken += 1
        reply = ours.outgoing(frame, 178)
        assert codec.decode(1, frame, codec.encode(1, frame, reply)) == reply
    assert 0 < taken < 10 * ROUNDS


def test_a_spoiled_loaded_packet_is_read_whole_or_not_at_all(rng):
    packet = Packet(7, 900, 100, rng.bytes(60), False)
    sent = loaded_bytes(1, 5, packet, 200)
    read = {loaded_packet(1, 5, bytes(spoiled(sent, rng))) for _ in range(ROUNDS)}
    assert read | {loaded_packet(1, 5, sent)} == {packet, None}


def test_spoiled_stretches_with_a_right_crc_never_stop_a_receiver(rng):
    receiver, refused = Reassembler(), 0
    stretch = (30).to_bytes(3, "little") + (200).to_bytes(5, "little") + bytes(31)
    for frame in range(10 * ROUNDS):
        data = spoiled(3 * stretch, rng)[:170]
        # Three sound packets add up to a fourth, whose data lies behind a length of 0.
        sound = (Packet(frame // 9, 0, 0, part, False) for part in (data, bytes(len(data)), b""))
        a, b, c = (np.frombuffer(loaded_bytes(1, frame, p, 200), np.uint8) for p in sound)
        try:
            receiver.add(loaded_packet(1, frame, (a ^ b ^ c).tobytes()))
        except ValueError:
            refused += 1
        assert sum(map(len, receiver._held.values())) <= 9 * 170
    assert 0 < refused < 10 * ROUNDS


def test_a_sender_that_leaves_a_gap_cannot_fill_the_memory():
    receiver, data, refused = Reassembler(), bytes(100_000), 0
    for offset in range(1, 4000, 7):  # each overlaps the last, and all wait for byte 0
        try:
            receiver.add(Packet(0, offset, 0, data, False))
        except ValueError:
            refused += 1
    assert refused and sum(map(len, receiver._held.values())) <= MAX_HELD
    assert sum(len(piece.data) for piece in receiver.add(Packet(0, 0, 0, b"x", False))) > 100_000


@given(
    st.lists(st.binary(min_size=1, max_size=30) | st.just(b"\xdb\xdc\xc0\xdb\xdd"), min_size=2),
    st.integers(2, 40),
)
def test_pdus_keep_their_bounds_and_a_gap_spoils_none(pdus, size):
    feed, sender, stream = PduFeed(), Sender(0, 10_000), b""
    for pdu in pdus:
        feed.put(pdu)
    feed.fill(sender)
    stream = sender.next_packet(0, 10_000).data
    splitter = PduSplitter()
    assert [
        pdu
        for k in range(0, len(stream), size)
        for pdu in splitter.take(Piece(stream[k : k + size]))
    ] == pdus
    splitter = PduSplitter()
    pieces = Piece(stream[:size]), Piece(b"", lost=1), Piece(stream[size + 1 :])
    ends = np.cumsum([len(pdu) + 2 + sum(map(pdu.count, b"\xc0\xdb")) for pdu in pdus])
    spared = [pdu for pdu, a, b in zip(pdus, [0, *ends], ends) if not a <= size < b]
    assert [pdu for piece in pieces for pdu in splitter.take(piece)] == spared
