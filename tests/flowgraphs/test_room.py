# SPDX-License-Identifier: GPL-3.0-or-later
"""The loaded link on virtual USRPs, in a room. Its figures are tested in simulated time."""

import csv

import numpy as np
import pytest
from gnuradio import cof
from helpers import gr_cof, random_files, until
from networks import AUTO
from radios import LOADED, ROOM, assert_received, sending_end


@pytest.mark.parametrize(
    "scheme, lattice",
    [pytest.param("auto", "ldpc", marks=pytest.mark.smoke), ("plain", "e8"), ("xor", "e8")],
)
def test_each_scheme_exchanges_files(scheme, lattice, lab, tmp_path):
    files = random_files(tmp_path, 30_000, 20_001)
    link = *LOADED, "--lattice", lattice, "--sample-rate", 2.5e5
    air = {"spread": 2, "doppler": 0.25, "snr": 25}
    relay = lab.radio("beacon", "--args", lab.device("r", **air), *link, "--scheme", scheme)
    for n, path in enumerate(files):
        lab.radio(*sending_end(n, lab.device(n, **air), path, *link))
    until(lambda: len(list(lab.folder.glob("out/*.bin"))) == len(files), 120)
    assert_received(files, lab.folder / "out")
    assert lab.stop(relay)["status"]["scheme"] in (
        ("cof", "xor", "plain") if scheme == "auto" else (scheme,)
    )


@pytest.mark.parametrize("link", [(), ("--modulus", "2+i")])
def test_a_beacon_link_needs_no_options_and_takes_any_modulus(link, lab, tmp_path):
    files = random_files(tmp_path, 90_000, 60_001)
    relay = lab.radio("beacon", "--args", lab.device("r"), *link)
    for n, path in enumerate(files):
        lab.radio(*sending_end(n, lab.device(n), path, *link))
    until(lambda: len(list(lab.folder.glob("out/*.bin"))) == len(files), 60)
    assert_received(files, lab.folder / "out")
    result = lab.stop(relay)
    assert result["settings"]["modulus"] == (link[-1] if link else "auto")
    assert ("levels" in result["status"]) == (not link)


def test_an_end_of_another_modulus_stays_silent(lab):
    lab.radio("beacon", "--args", lab.device("r"), "--modulus", 2)
    end = lab.radio("end", "--args", lab.device("a"), "--seconds", 2)
    assert lab.result(end, 1)["counters"]["station"]["bursts"] == 0


@pytest.mark.alone
def test_the_shipped_flowgraph_receives_two_files_on_two_antennas(lab, tmp_path):
    files = random_files(tmp_path, 500_000, 500_001)
    radios = "--tx-args", lab.device("u"), "--rx-args", lab.device("r", snr=30, **ROOM)
    words = "--in0", files[0], "--in1", files[1], "--out0", "user1.bin", "--out1", "user2.bin"
    lab.output(lab.example("usrp_two_antennas", *radios, *words))
    assert_received(files, tmp_path)


def test_two_antennas_carry_half_as_much_again_as_turns():
    frame, room = cof.ofdm_frame(AUTO, antennas=2), cof.Impairments(**ROOM)
    ours, turns = (
        cof.simulate(
            each, 30, frames=256, impairments=room, feedback_delay=0.029, predictor="wiener"
        )
        for each in (frame, frame.replace(access="tdma"))
    )
    assert ours.goodput > 1.5 * turns.goodput > 0


@pytest.mark.parametrize(
    "options",
    ["--antennas 2", "", "--relays 1 --access tdma", "--relays 1 --access tdma --lattice ldpc"],
)
def test_a_loaded_recording_decodes_to_the_files(options, lab, tmp_path):
    files = random_files(tmp_path, 40_000, 20_000)
    radios = "--args", lab.device("u"), "--relay-args", lab.device("r", snr=30, **ROOM)
    words = "--modulus", "auto", "--send", *files, "--out", "live", "--record", "air"
    lab.output(lab.radio("one-host", *radios, *words, *options.split()))
    gr_cof("decode", *sorted(tmp_path.glob("air*-meta")), "--out", tmp_path / "later")
    assert_received(files, tmp_path / "live"), assert_received(files, tmp_path / "later")


@pytest.mark.parametrize("code", ["", "--lattice ldpc --access tdma"])
def test_loading_runs_across_hosts(code, lab, tmp_path):
    files, auto = random_files(tmp_path, 100_000, 60_000), ("--modulus", "auto", *code.split())
    for n, path in enumerate(files, 1):
        lab.radio("transmitter", "--index", n, "--args", lab.device(f"u{n}"), "--send", path, *auto)
    radio = "--args", lab.device("r", snr=30, **ROOM)
    lab.output(lab.radio("relay", *radio, "--antennas", 2, "--out", "out", *auto))
    assert_received(files, tmp_path / "out")


def test_nodes_log_what_they_print(lab, tmp_path):
    files, link = random_files(tmp_path, 300_000, 300_000), (*LOADED, "--sample-rate", 2.5e5)
    relay = lab.radio("beacon", "--args", lab.device("r", snr=25), *link, "--log", "relay.csv")
    ends = [
        lab.radio(*sending_end(n, lab.device(n, snr=25), path, *link), "--log", f"end{n}.csv")
        for n, path in enumerate(files)
    ]
    lab.output(ends[0], seconds=120), lab.stop(relay)
    texts = ((tmp_path / f"{name}.csv").read_text() for name in ("relay", "end0"))
    heard, rows = (list(csv.DictReader(text.splitlines())) for text in texts)
    seconds = np.diff([0, *(float(row["time"]) for row in rows)])
    assert seconds @ [float(row["goodput_bps"]) for row in rows] == pytest.approx(8 * 6e5, rel=0.2)
    assert float(rows[-1]["progress"]) == 1
    best = max(rows[:-1], key=lambda row: float(row["goodput_bps"]))
    assert f"goodput {float(best['goodput_bps']) / 1e3:,.0f} kbit/s, SNR" in lab.errors(ends[0])
    snrs = [float(row["snr2_db"]) for row in heard if row["snr2_db"]]
    assert np.median(snrs) == pytest.approx(24, abs=4) and float(heard[-1]["peak_dbfs"]) < 0


def test_a_log_forgets_a_relay_that_has_gone(lab, tmp_path):
    link, log = (*LOADED, "--sample-rate", 2.5e5), tmp_path / "end.csv"
    relay = lab.radio("beacon", "--args", lab.device("r"), *link, "--scheme", "af")
    lab.radio("end", "--args", lab.device("a"), *link, "--log", log)

    def last_snr():
        rows = list(csv.DictReader(log.read_text().splitlines())) if log.exists() else []
        return rows[-1]["snr_db"] if rows else None

    until(last_snr)
    relay.kill()
    until(lambda: last_snr() == "")
