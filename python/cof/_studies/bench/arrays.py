# SPDX-License-Identifier: GPL-3.0-or-later
"""The NumPy calls and the simulator, and their peers."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ..._core.equations import best_equation, best_network, best_precoder
from ..._core.frames import frame_format
from ..._core.lattices import lattice
from ..executors import core_count
from ..simulation import simulate
from .timing import Job, PeerMissing, repeated, timed

SNR_DB = 40
_BATCH = 1 << 14


def _normal(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def nearest(name: str) -> Job:
    """Points spread evenly over the cells, which is the slowest case."""
    fine = lattice(name)
    points = (10 * _normal(_BATCH // fine.dimension * 4, fine.dimension)).astype(np.complex64)
    return repeated(lambda: fine.nearest(points), points.size)


def equation(users: int, antennas: int = 1) -> Job:
    h = _normal(_BATCH // users, antennas, users).squeeze()
    return repeated(lambda: best_equation(h, SNR_DB, antennas=antennas), len(h))


def precoder() -> Job:
    h = _normal(_BATCH, 2)
    return repeated(lambda: best_precoder(h, SNR_DB, "deep-hole"), len(h))


def many_users(users: int, relays: int) -> Job:
    h = _normal(256, relays, users).squeeze()
    if relays > 1:
        return repeated(lambda: best_network(h, 30), len(h))
    return repeated(lambda: best_precoder(h, 30), len(h))


def fpylll_search(users: int, antennas: int = 1) -> Job:
    """Only the search is timed, and not the making of its integer bases."""
    try:
        from fpylll import GSO, LLL, Enumeration, IntegerMatrix
    except ImportError:
        raise PeerMissing("fpylll is not installed (python3-fpylll)") from None
    bases = []
    for g in _normal(256, antennas, users) * 10 ** (SNR_DB / 20):
        powers, axes = np.linalg.eigh(np.eye(users) + g.conj().T @ g)
        rows = axes / np.sqrt(powers) @ axes.conj().T
        bases.append(np.rint(np.vstack([rows, 1j * rows]).view(float) * 2**24).astype(int).tolist())

    def search(matrix: IntegerMatrix) -> object:
        gso = GSO.Mat(matrix)
        LLL.Reduction(gso)()
        return Enumeration(gso).enumerate(0, gso.d, gso.get_r(0, 0) * 1.001, 0)

    def job(count: int) -> tuple[float, float]:
        matrices = [IntegerMatrix.from_matrix(bases[k % len(bases)]) for k in range(count)]
        return count, timed(lambda: all(map(search, matrices)))

    return job


def simulations(runs: int, threads: int) -> Job:
    if core_count() < 2:
        raise PeerMissing("it needs two cores")
    frame = frame_format(length=4, sounding=4, pilots=4)

    def job(count: int) -> tuple[float, float]:
        share = max(count, 1 << 17) // runs
        run = partial(simulate, frame, frames=share, threads=threads)
        with ThreadPoolExecutor(runs) as pool:
            return share * runs, timed(lambda: list(pool.map(run, [30] * runs)))

    return job
