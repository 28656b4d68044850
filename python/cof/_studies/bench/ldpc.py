# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder, and gr-fec's on the same code and the same noise."""

import functools
import tempfile
from collections import defaultdict

import numpy as np
from gnuradio import blocks, fec, gr

from ..._core.ldpc import ldpc_code
from .timing import Job, PeerMissing, repeated, timed

# A rate of 1/2, at a lifting of 96. At this Eb/N0 both lose a few words in a thousand at most.
_INFORMATION, _LENGTH, _EB_N0_DB = 2112, 4224, 1.5
_WORDS, _ITERATIONS, _MOST_WRONG = 64, 30, 0.05
_DEVIATION = (2 * _INFORMATION / _LENGTH * 10 ** (_EB_N0_DB / 10)) ** -0.5


@functools.cache
def _received() -> np.ndarray:
    """BPSK of the word of zeros. To either decoder it is like any other."""
    noise = np.random.default_rng(0).normal(0, _DEVIATION, (_WORDS, _LENGTH))
    return (1 + noise).astype(np.float32)


def _checked(name: str, bits: np.ndarray) -> int:
    """The bits of information that were decoded, of which nearly all must be right."""
    if bits.any(axis=-1).mean() > _MOST_WRONG:
        raise PeerMissing(f"{name} loses too many words for its speed to count")
    return bits.size


def our_decoder() -> Job:
    code, llrs = ldpc_code(_INFORMATION, _LENGTH, 1), 2 * _received() / _DEVIATION**2
    _checked("our decoder", code.decode(llrs, _ITERATIONS)[0])
    return repeated(lambda: code.decode(llrs, _ITERATIONS), _WORDS * _INFORMATION)


def _alist(ones: np.ndarray) -> str:
    """MacKay's text format for a parity-check matrix, which counts from 1."""
    sides: list[dict[int, list[int]]] = [defaultdict(list), defaultdict(list)]
    for check, variable in ones.tolist():
        sides[0][variable].append(check + 1)
        sides[1][check].append(variable + 1)
    lists = [[side[index] for index in range(len(side))] for side in sides]
    degrees = [[len(entries) for entries in side] for side in lists]
    lines = [list(map(len, lists)), list(map(max, degrees)), *degrees, *lists[0], *lists[1]]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def stock_decoder() -> Job:
    ones, variables = ldpc_code(_INFORMATION, _LENGTH, 1).graph()
    with tempfile.NamedTemporaryFile("w", suffix=".alist") as file:
        file.write(_alist(ones))
        file.flush()
        try:
            decoder = fec.ldpc_decoder.make(file.name, _DEVIATION, _ITERATIONS)
        except TypeError:  # its arguments differ between versions
            raise PeerMissing("this gr-fec's decoder cannot be told the noise") from None
    samples = np.zeros((_WORDS, ones[:, 1].max() + 1), np.float32)
    samples[:, variables] = -_received()  # to gr-fec, a positive value is a 1

    def job(count: int) -> tuple[float, float]:
        words = min(max(1, count // _INFORMATION), _WORDS)
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        source = blocks.vector_source_f(samples[:words].ravel())
        flowgraph.connect(source, fec.decoder(decoder, gr.sizeof_float, gr.sizeof_char), sink)
        seconds = timed(flowgraph.run)
        return _checked("gr-fec", np.reshape(sink.data(), (-1, _INFORMATION))), seconds

    return job
