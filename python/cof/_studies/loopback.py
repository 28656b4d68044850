# SPDX-License-Identifier: GPL-3.0-or-later
"""What a loopback runs with, unless it is told."""

from pathlib import Path

import numpy as np

from .._core import frames


def built_in_files(folder: Path, users: int) -> list[Path]:
    paths = []
    for user in range(users):
        if user % 2:
            paths.append(folder / "noise.bin" if user == 1 else folder / f"noise{user}.bin")
            paths[-1].write_bytes(np.random.default_rng(user).bytes(200_000))
        else:
            paths.append(folder / f"powers-of-{user + 2}.txt")
            paths[-1].write_text(
                "".join(f"{n} {pow(user + 2, n, 10**9 + 7)}\n" for n in range(13_000))
            )
    return paths


def default_snr(frame: frames.FrameFormat) -> float:
    """Each bit of computation rate costs about 3 dB a user; leave 1.8 bits for the fades."""
    rate = 4 if frame.adaptive else frame.code.rate
    sharing = 1 if frame.antennas >= frame.users or frame.access == "tdma" else frame.users
    if 3.01 * sharing * (frame.least_rate + 1) > 100:
        raise ValueError(
            f"no SNR carries {frame.least_rate:.3g} bits a symbol for {frame.users} users; "
            "take a smaller --modulus, such as 2"
        )
    return float(
        min(round(3.01 * sharing * (rate + 1.8) + (10 if sharing < frame.users else 0)), 100)
    )
