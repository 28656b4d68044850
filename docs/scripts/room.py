# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the two-way relay on three virtual USRPs, for every combination of the options.

UHD's discovery broadcasts, so this runs only where there is no network but loopback:

    unshare -rn sh -c 'ip link set lo up && python3 docs/scripts/room.py'
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import secrets
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# The options of all three nodes, and those of the relay alone.
SCHEMES = {
    "cof": ("--modulus auto --codebook gain", ""),
    "plain": ("--modulus auto", "--plain"),
    "xor": ("--modulus auto", "--xor"),
    "fixed": ("--modulus 2", "--predictor none"),
    "loaded": ("--modulus auto --codebook none", "--predictor none"),
    "phases": ("--modulus auto --codebook deep-hole", ""),
    "unpredicted": ("--modulus auto --codebook gain", "--predictor none"),
    "late": ("--modulus auto --codebook gain --lead 0.1", ""),
}


def exchange(
    scheme: str, air: str, seconds: float, more: str, drop: float
) -> tuple[float, float, float]:
    """The goodput of both directions in kbit/s, the feedback's age, and the share that was late."""
    common, own = SCHEMES[scheme]
    device = f"type=cof_virtual,air={secrets.token_hex(6)},{air},serial="
    sent = os.urandom(int(seconds * 4e5))  # more than can arrive
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "file").write_bytes(sent)
        roles = [f"end --index {n} --args {device}{n} --send file --out out" for n in (1, 2)]
        nodes = [
            subprocess.Popen(
                f"gr_cof radio {role} {common} {more} --json --seconds {seconds}".split(),
                cwd=folder,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            for role in (f"beacon --args {device}relay,drop={drop} {own}", *roles)
        ]
        time.sleep(seconds - 1)
        # A file that is not whole goes with its node, so hold it open.
        parts = [path.open("rb") for path in Path(folder, "out").glob("*.part")]
        results = [json.loads(node.communicate()[0]) for node in nodes]
        counts = [result["counters"]["station"] for result in results]
        arrived = [part.read() for part in parts]
    if sum(map(len, arrived)) != sum(count.get("bytes_received", 0) for count in counts):
        sys.exit(f"{scheme}, {air}: the files have not the bytes that were counted")
    if not all(map(sent.startswith, arrived)):
        sys.exit(f"{scheme}, {air}: a wrong byte arrived")
    late = max((c["late_bursts"] + c["skipped_slots"]) / max(c["bursts"], 1) for c in counts)
    goodput = 8e-3 * sum(map(len, arrived)) / max(end["seconds"] for end in results[1:])
    return goodput, results[0]["feedback_age"], late


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", nargs="+", choices=SCHEMES, default=["cof", "plain", "xor"])
    parser.add_argument("--air", nargs="+", default=["snr=25", "snr=35"], help="device arguments")
    parser.add_argument("--doppler", nargs="+", default=["1"])
    parser.add_argument("--options", default="", help="more for every node")
    parser.add_argument("--drop", type=float, default=0, help="the share of beacons lost")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--jobs", type=int, default=1, help="networks at once")
    args = parser.parse_args()
    if len(Path("/proc/net/route").read_text().splitlines()) > 1:
        sys.exit(__doc__)
    cases = list(itertools.product(args.air, args.doppler, args.schemes))
    jobs = [
        (
            scheme,
            f"spread=2,doppler={doppler},{air},seed={seed}",
            args.seconds,
            args.options,
            args.drop,
        )
        for air, doppler, scheme in cases
        for seed in range(args.seeds)
    ]
    with ThreadPoolExecutor(args.jobs) as pool:
        runs = pool.map(lambda job: exchange(*job), jobs)
        for air, doppler, scheme in cases:
            goodputs, ages, late = zip(*itertools.islice(runs, args.seeds))
            print(
                f"{air}, {doppler} Hz, {scheme}: {statistics.mean(goodputs):.0f} kbit/s "
                f"({min(goodputs):.0f} to {max(goodputs):.0f}), feedback {max(ages) * 1e3:.0f} ms "
                f"old, {max(late):.1%} late",
                flush=True,
            )


if __name__ == "__main__":
    main()
