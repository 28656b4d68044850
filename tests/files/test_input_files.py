# SPDX-License-Identifier: GPL-3.0-or-later
import pickle

import numpy as np
import pytest
import scipy.io
from gnuradio import cof
from gnuradio.cof._files.channels import read_channels
from helpers import command

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GAINS = np.array([[[1.5 + 2j, -0.25 - 1j]], [[0.5j, 3 + 0.125j]], [[-1 + 1j, 2 - 2j]]])
CLEAN = "1.5+2j,-0.25-1j\n0.5j,3+0.125j\n-1+1j,2-2j\n"
SAVED = {
    "clean": CLEAN.encode(),
    "i": CLEAN.replace("j", "i").encode(),
    "header": ("Office, Tuesday\nh1,h2\n" + CLEAN).encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": b"\xfe\xff" + CLEAN.encode("utf-16-be"),
    "windows and empty rows": CLEAN.replace("\n", "\r\n,\r\n\r\n").encode(),
    "pandas": (",0,1\n" + "".join(f"{n},{row}\n" for n, row in enumerate(CLEAN.split()))).encode(),
    "pairs in any order": b"h2_im,Re(h1),h2_re,Im(h1)\n-1,1.5,-0.25,2\n0.125,0,3,0.5\n-2,-1,2,1\n",
    "users in any order": b"user2,frame,user1\n-0.25-1j,1,1.5+2j\n3+0.125j,2,0.5j\n2-2j,3,-1+1j\n",
    "notes": ("h1,h2,notes\n" + CLEAN.replace("\n", ',"door open, 2 m"\n', 1)).encode(),
    "notes first": "".join(f"desk;{row.replace(',', ';')}\n" for row in CLEAN.split()).encode(),
    "brackets": b"re1,im1,re2,im2\n1.5,2,(0.25),(1)\n0,0.5,3,0.125\n(1),1,2,(2)",
    "a row for each gain": (
        "user,frame,h\n" + "".join(f"{u},{n},{GAINS[n, 0, u]}\n" for u in (1, 0) for n in range(3))
    ).encode(),
    "pairs": b"re1,im1,re2,im2\n1.5,2,-0.25,-1\n0,0.5,3,0.125\n-1,1,2,-2",
}


@pytest.mark.parametrize("way", SAVED)
def test_csv_channels_load_as_people_save_them(way, tmp_path):
    (tmp_path / "H.CSV").write_bytes(SAVED[way])
    assert np.array_equal(read_channels(tmp_path / "H.CSV", 1, 2)[:, 0], GAINS)


@pytest.mark.parametrize(
    "name, save",
    [
        ("h.NPY", lambda file: np.save(file, GAINS.astype(">c16"))),
        ("h.npy", lambda file: np.save(file, np.asfortranarray(GAINS, np.complex64))),
        ("h.MAT", lambda file: scipy.io.savemat(file, {"H": GAINS, "fs": 1}, do_compression=True)),
    ],
)
def test_binary_channels_load_and_a_cut_is_noticed(name, save, tmp_path):
    path = tmp_path / name
    with path.open("wb") as file:
        save(file)
    assert np.array_equal(read_channels(path, None, None)[:, 0], GAINS)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(ValueError, match="cut short"):
        read_channels(path, None, None)


@pytest.mark.parametrize(
    "content, cause",
    [
        (b"", "empty"),
        (b"h1,h2\n(V/V),(V/V)\n1j,2j\n", "line 2: it is a row of units"),
        (b"frame,h1,h2\n0,1j,2j\n1,1j,2j\nTotal,2j,4j\n", "line 4"),
        (b"time,snr,h1,h2\n0,30,1j,2j\n", "'time'"),
        (pickle.dumps(GAINS), "pickle"),
        (CLEAN[:-6].encode(), "line 3"),
        (b"1+1j,2j\n1j,nan\n", "line 2, column 2"),
        (b"1,5,2,5\n1,5,2,5\n", "4 gains"),
    ],
)
def test_a_bad_channel_file_exits_2_with_cause_and_place(content, cause, tmp_path):
    (tmp_path / "h.csv").write_bytes(content)
    done = command("gr_cof", "simulate", "--channels", tmp_path / "h.csv", status=2)
    assert cause in done.stderr and "h.csv" in done.stderr


@pytest.mark.parametrize(
    "content",
    [
        b"0\n0.7853981634\n-0.5235987756",
        b"Phase (degrees)\r\n0\r\n45\r\n\r\n-30\r\n",
        "0°\n45 deg\n−30,0°\n".encode("utf-16"),
        b"index,phase (deg),notes\n1,0,none\n2,45,\n3,-30,last one\n",
        b",phase_deg\n0,0\n1,45\n2,(30)\n",
        b"index,phase_deg\n0.0,0.0\n1.0,45.0\n2.0,-30.0\n",
        b"index;phase_deg\n1,00E+00;0\n2,00E+00;45\n3,00E+00;-30\n",
        b"0, pi/4, -pi/6\n",
        b'"index","deg"\n"0","0"\n"1","45"\n"2","-30"\n',
        b"phase_deg,index\n0,0\n45,1\n-30,2\n",
        b"\xef\xbb\xbf0\npi/4\n-pi/6 # last\n",
    ],
)
def test_phase_files_load_as_people_save_them(content, tmp_path):
    (tmp_path / "p.TXT").write_bytes(content)
    np.testing.assert_allclose(cof.codebook(tmp_path / "p.TXT").phases, np.radians([0, 45, -30]))


@pytest.mark.parametrize(
    "content",
    [
        "0\n45\n",
        "0\nnan\n",
        "0\n0.1 0.2\n",
        "phase\nn/a\n0\n",
        "\nnp.pi/4\n0\n",
        "\n# 45 degree steps\n0.7\n",
        "phase\nabout 0.1\n0\n",
    ],
)
def test_a_doubtful_phase_is_refused_with_its_line(content, tmp_path):
    (tmp_path / "p.txt").write_text(content)
    with pytest.raises(ValueError, match="line 2"):
        cof.codebook(tmp_path / "p.txt")


def test_an_index_alone_is_not_taken_for_phases(tmp_path):
    (tmp_path / "p.csv").write_text("index\n0\n1\n2\n3\n")
    with pytest.raises(ValueError, match="index"):
        cof.codebook(tmp_path / "p.csv")


@pytest.mark.parametrize(
    "way, words",
    [("notes", "column 3"), ("brackets", "negative")],
)
def test_what_is_left_out_is_remarked_on(way, words, tmp_path):
    (tmp_path / "h.csv").write_bytes(SAVED[way])
    with pytest.warns(UserWarning, match=words):
        read_channels(tmp_path / "h.csv", 1, 2)


def test_columns_that_name_their_links_give_the_networks_size(tmp_path):
    links = [(relay, user) for user in (3, 1, 2) for relay in (2, 1, 3, 4)]
    lines = [f"tx{u}_rx{r}" for r, u in links], [f"{r}+{u}i" for r, u in links]
    (tmp_path / "h.csv").write_text("\n".join(map(",".join, lines)))
    expected = np.arange(1, 5)[:, None] + 1j * np.arange(1, 4)
    assert np.array_equal(read_channels(tmp_path / "h.csv", None, None)[0, 0], expected)
