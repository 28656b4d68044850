# SPDX-License-Identifier: GPL-3.0-or-later
"""Sender and receiver against the rule in _link/outbox.py, through seeded histories.

GR_COF_HISTORIES sets how many.
"""

import os
import random
from collections import Counter

from gnuradio.cof._link.files import FileDrop, FileFeed
from gnuradio.cof._link.outbox import Outbox, StreamFeed

HISTORIES = int(os.environ.get("GR_COF_HISTORIES", 1500))
CAPACITY = 90
SIZES = 0, 1, CAPACITY - 1, CAPACITY, CAPACITY + 1, 300, 1000


class History:
    """What the framer and the destination do with these classes, with the faults between them."""

    def __init__(self, seed, folder):
        self.dice, self.source, self.target = random.Random(seed), folder / "in", folder / "out"
        self.target.unlink(missing_ok=True)
        self.from_file, self.repeat = self.dice.random() < 0.5, self.dice.random() < 0.85
        self.loaded = self.dice.random() < 0.5
        self.inputs, self.packets, self.acks = [], [], []
        self.receiver = FileDrop(self.target)
        self.start_sender()

    def start_sender(self):
        """A new process, whose data often begins as the last did."""
        shared = self.inputs[-1][: self.dice.choice(SIZES)] if self.inputs else b""
        self.data = shared + self.dice.randbytes(self.dice.choice(SIZES))
        self.inputs.append(self.data)
        if self.from_file:
            self.source.write_bytes(self.data)
        self.feed = FileFeed(self.source) if self.from_file else StreamFeed()
        self.sender = Outbox(self.feed, CAPACITY, self.repeat)
        self.read, self.frame, self.acked, self.broken = 0, 0, -1, False

    def interrupt(self, new_run):
        """GNU Radio drops what the buffers hold. Before a new run, the user may rewind."""
        self.broken |= not self.from_file and not self.sender.sender.closed
        self.read = min(self.read + self.dice.choice([0, 0, 50]), len(self.data))
        if new_run and self.dice.random() < 0.5:
            self.read = 0
        self.sender.resume(new_run)
        self.frame, self.acked = 0, -1
        self.acks.clear()

    def send(self, loss):
        if not self.from_file:
            part = self.data[self.read :][: self.dice.choice([0, 7, 400])]
            self.feed.waiting += part
            self.read += len(part)
            self.feed.ended = self.read == len(self.data)
        if not self.sender.fill():
            return
        capacity = self.dice.choice([CAPACITY, 40, 11])
        packet = self.sender.sender.next_packet(self.frame, capacity, self.loaded)
        self.packets.append((self.frame, packet if self.dice.random() >= loss else None))
        self.frame += 1
        if not self.repeat:
            self.sender.sender.forget()

    def receive(self, loss, place=0):
        frame, packet = self.packets.pop(place)
        self.receiver.take(frame, packet)
        if self.dice.random() >= loss:
            self.acks.append(self.receiver.ack(frame))

    def acknowledge(self, place=0):
        ack = self.acks.pop(place)
        if self.acked <= ack.frame < self.frame:
            self.acked, was_complete = ack.frame, self.sender.complete
            self.sender.acknowledge(ack)
            # Packets of an earlier sender may since have put its own whole file there again.
            assert was_complete or not self.sender.complete or self.data in self.saved

    def restart_receiver(self, killed):
        self.receiver.close()
        if killed:
            self.receiver = FileDrop(self.target)

    def check(self):
        if self.target.exists():
            self.saved.add(now := self.target.read_bytes())
            assert now in self.inputs
        assert self.target.exists() or not self.receiver.whole

    def run(self):
        dice, self.saved = self.dice, set()
        loss, rough = dice.choice([0, 0.3, 0.8, 1]), dice.choice([0, 0.02, 0.15])
        for _ in range(dice.randrange(60)):
            if dice.random() < rough:
                dice.choice(
                    [
                        self.start_sender,
                        lambda: self.restart_receiver(dice.random() < 0.5),
                        lambda: self.interrupt(False),
                        lambda: (self.interrupt(False), self.restart_receiver(False)),
                        lambda: self.interrupt(True),
                    ]
                )()
                self.broken |= not self.from_file
            elif (step := dice.randrange(3)) == 0:
                self.send(loss)
            elif step == 1 and self.packets:
                self.receive(loss, dice.choice([0, 0, -1]))
            elif self.acks:
                self.acknowledge(dice.choice([0, 0, -1]))
            self.check()
        for _ in range(600):  # all is well from here on
            self.send(0)
            while self.packets:
                self.receive(0)
                self.check()
            while self.acks:
                self.acknowledge()
            if self.sender.sender.finished and self.acked == self.frame - 1:
                break
        self.receiver.close()
        assert self.sender.complete or self.broken or not self.repeat
        assert [path.name for path in self.target.parent.glob(".*")] == []
        return self.sender.complete, len(self.saved)


def test_complete_means_delivered_and_a_file_is_one_whole_transfer(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda file: None)
    outcomes = Counter()
    for seed in range(HISTORIES):
        try:
            outcomes[History(seed, tmp_path).run()] += 1
        except Exception as error:
            raise AssertionError(f"history {seed}") from error
    assert min(outcomes[key] for key in [(True, 1), (True, 2), (False, 0)]) > HISTORIES / 300
