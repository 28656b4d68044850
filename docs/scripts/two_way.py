# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the two-way relay on three virtual USRPs: goodput, and precoding against drift.

UHD's discovery broadcasts, so this runs only where there is no network but loopback:

    unshare -rn sh -c 'ip link set lo up && python3 docs/scripts/two_way.py'
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

DEVICES = {"r": "ppm=0,delay=60", "a": "ppm=5,delay=45", "b": "ppm=-5,delay=170"}


def network(air: str, common: list[str], relay: list[str], ends: list[list[str]]) -> list[dict]:
    roles = [["beacon", *relay], ["end", *ends[0]], ["end", "--index", "2", *ends[1]]]
    nodes = [
        subprocess.Popen(
            [
                "gr_cof",
                "radio",
                *role,
                *common,
                "--json",
                "--args",
                f"type=cof_virtual,air=script{os.getpid()},serial={serial},{clock},{air}",
            ],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        for role, (serial, clock) in zip(roles, DEVICES.items())
    ]
    return [json.loads(node.communicate()[0]) for node in nodes]


def goodput(folder: Path, modulus: str, plain: bool) -> float:
    """Both directions, in kbit/s, from a cold start."""
    ends = [["--send", str(folder / "file"), "--out", str(folder)]] * 2
    results = network(
        "snr=35", ["--modulus", modulus, "--seconds", "15"], ["--plain"] * plain, ends
    )
    return sum(
        8e-3 * end["counters"]["station"]["bytes_received"] / end["seconds"] for end in results[1:]
    )


def rate(drift: float, codebook: str) -> dict:
    """Echoes give each carrier another channel, so that one run averages over many."""
    options = ["--modulus", "4", "--codebook", codebook, "--seconds", "12"]
    return network(f"snr=35,spread=1.5,drift={drift}", options, ["--pattern"], [[], []])[0]


if [
    name
    for _, name in socket.if_nameindex()
    if name != "lo" and name in Path("/proc/net/route").read_text()
]:
    sys.exit(__doc__)
with tempfile.TemporaryDirectory() as name:
    Path(name, "file").write_bytes(os.urandom(5_000_000))
    for modulus, plain in ("4", False), ("4", True), ("4+4i", False), ("16+16i", True):
        measured = goodput(Path(name), modulus, plain)
        print(f"modulus {modulus}, {'four' if plain else 'two'} slots: {measured:.0f} kbit/s")
for drift in 0, 10, 30, 100, 300, 1000:
    precoded, unprecoded = rate(drift, "deep-hole"), rate(drift, "none")
    counters = precoded["counters"]["station"]
    print(
        f"drift {drift} ppb/s: gain {precoded['mean_rate'] - unprecoded['mean_rate']:.2f} bits, "
        f"stale {counters['stale_beacons'] / counters['bursts']:.0%}, "
        f"error rates {precoded['error_rate']:.1e} and {unprecoded['error_rate']:.1e}"
    )
