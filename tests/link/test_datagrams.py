# SPDX-License-Identifier: GPL-3.0-or-later
"""The queue for IP, on a clock of the test's own."""

import numpy as np
from gnuradio.cof._link.datagrams import MAX_WAITING, DatagramFeed
from gnuradio.cof._link.exchange import Exchange, PduFeed, PduSplitter

CYCLE, CAPACITY = 0.032, 3000


def delays(offered, lost=lambda frame: False, frames=600):
    """For each datagram that arrives: the frame that it came in, its size, and its wait."""
    frame = 0
    feed, splitter, arrived = DatagramFeed(lambda: frame * CYCLE), PduSplitter(), []
    near, far = Exchange(feed, CAPACITY), Exchange(PduFeed(), CAPACITY)
    for frame in range(frames):
        for size in offered(frame):
            feed.put((b"%d" % frame).ljust(size))
        assert max(feed._sizes) <= MAX_WAITING
        packet = near.outgoing(frame, CAPACITY)
        for piece in far.take(frame, None if lost(frame) else packet):
            for pdu in splitter.take(piece):
                arrived.append((int(pdu), len(pdu), (frame - int(pdu)) * CYCLE))
        near.take(frame, far.outgoing(frame, CAPACITY))
    return np.array(arrived).T


def test_a_flood_neither_holds_up_small_datagrams_nor_outlasts_itself():
    sent, size, wait = delays(lambda frame: [1500] * (20 if frame < 300 else 1) + [80])
    assert (size == 80).sum() >= 598 and wait[size == 80].max() < 0.15
    assert wait.max() < 0.55 and wait[sent > 330].max() < 0.1
    assert size[sent < 300].sum() > 0.9 * 300 * CAPACITY


def test_a_short_loss_is_repeated_and_a_long_one_is_not():
    sent, _, wait = delays(lambda frame: [1000], lambda k: k % 7 == 3 or 200 <= k < 400)
    assert set(range(195)) | set(range(420, 590)) <= set(sent) and wait.max() < 2
