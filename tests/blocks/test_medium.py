# SPDX-License-Identifier: GPL-3.0-or-later
"""A beacon relay and its ends as blocks, with the medium in place of radios."""

import time

import pmt
import pytest
from gnuradio import blocks, cof, gr
from helpers import finish, post, random_files, run, until
from networks import LOADED, ROOM


class Room(gr.top_block):
    def __init__(self, frame=LOADED, files=None, relay=None, between=list, **air):
        super().__init__()
        self.air = cof.medium(frame, 30, cof.Impairments(**ROOM), **air)
        self.relay = cof.beacon_relay(frame, **{"lead": 0.01} | (relay or {}))
        self.ends = [
            cof.beacon_end(frame, k, lead=0.01, file=path, out=path and f"{path}.other")
            for k, path in enumerate(files or (None, None))
        ]
        for antenna in range(frame.antennas):
            self.connect((self.air, antenna), (self.relay, antenna))
        self.connect(self.relay, (self.air, 0))
        for k, end in enumerate(self.ends):
            self.connect((self.air, frame.antennas + k), *between(), end, (self.air, 1 + k))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"relay": {"scheme": "xor"}},
        {"frame": LOADED.replace(antennas=2)},
        {"between": lambda: [blocks.multiply_const_cc(0.5j)]},
    ],
)
def test_files_cross_and_the_flowgraph_then_ends(options, tmp_path):
    files = random_files(tmp_path, 60_000, 30_001)
    run(Room(files=files, **options))
    assert [(tmp_path / f"file{k}.bin.other").read_bytes() for k in (1, 0)] == [
        path.read_bytes() for path in files
    ]


@pytest.mark.slow
def test_one_seed_gives_one_result_however_slow_a_node_is(tmp_path):
    def received(seed, pause):
        def loader(rates):
            time.sleep(pause)
            return (rates - 2).clip(0, 12).round()

        files = random_files(tmp_path, 10**6, 10**6)
        room = Room(files=files, relay={"loader": loader}, seconds=1, seed=seed)
        run(room)
        return [end.counters()["bytes_received"] for end in room.ends]

    first = received(1, 0)
    assert min(first) > 0 and first == received(1, 0.02) != received(2, 0)


def test_a_paced_medium_does_not_run_ahead_of_the_clock():
    began = time.monotonic()
    run(Room(paced=True, seconds=1.5))
    assert time.monotonic() - began > 1.49


def test_the_switches_and_the_snr_reach_the_link(tmp_path):
    room = Room(files=random_files(tmp_path, 10**7, 10**7))
    room.start()
    until(lambda: room.relay.counters()["frames"] > 60 and not room.relay.status()["fallen_back"])
    room.relay.set_predictor("none"), room.relay.set_gain_feedback(False)
    until(lambda: room.relay.status()["fallen_back"])
    room.air.set_snr_db(-20)
    until(lambda: room.ends[0].counters()["lock_losses"])
    room.stop(), finish(room)


def test_a_consumer_of_pdus_that_stalls_loses_none():
    class Consumer(gr.basic_block):
        def __init__(self):
            super().__init__("consumer", [], [])
            self.got = []
            self.message_port_register_in(pmt.intern("in"))
            self.set_msg_handler(pmt.intern("in"), self.take)

        def take(self, message):
            until(lambda: self.got or room.ends[0].counters()["repeats"] > 5)
            self.got.append(int(bytes(pmt.u8vector_elements(pmt.cdr(message)))))

    room, consumer, count = Room(), Consumer(), 4000
    room.msg_connect(room.ends[1], "received", consumer, "in")
    for k in range(count):
        data = list(b"%020d" % k)
        post(room.ends[0], "send", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), data)))
    room.start()
    until(lambda: len(consumer.got) >= count)
    room.stop(), finish(room)
    assert consumer.got == list(range(count))


def test_a_node_at_another_rate_ends_the_run_with_the_reason():
    room = Room(relay={"sample_rate": 2e6})
    run(room)
    assert "same sample rate" in str(room.air._source.failure)


@pytest.mark.parametrize("size", [2000, 100_000], ids=["one packet", "many"])
@pytest.mark.parametrize("first", [b"a", b"\xc0"], ids=["plain", "like PDUs"])
def test_a_file_that_nobody_keeps_is_never_complete(size, first, tmp_path):
    """One that opens as a stream of PDUs does shows only by its last packet."""
    (path,) = random_files(tmp_path, size)
    path.write_bytes(first + path.read_bytes()[1:])
    room = Room(files=(path, None))
    room.start()
    until(lambda: room.ends[1].counters().get("refused_files"))
    repeats = room.ends[0].counters()["repeats"]
    until(lambda: room.ends[0].counters()["repeats"] > repeats + 3)
    room.stop()
    room.wait()
    outbox = room.ends[0].node.exchange.outbox
    assert not outbox.complete and outbox.sender.base < (1 if first == b"a" else size)


def test_the_monitors_goodput_is_by_the_seconds_of_air():
    monitor = cof.loading_monitor(LOADED, seconds=2)
    plan = {"levels": [1.0] * LOADED.lanes, "rates": [2.0] * LOADED.lanes}
    for second in range(5):
        monitor._take_end(0, pmt.to_pmt({"bytes_received": 1000 * second}))
        monitor._take_plan(pmt.to_pmt(plan | {"seconds": float(second)}))
    assert monitor._rows[-1][2] == 8


def test_the_run_ends_with_a_node():
    room = Room(between=lambda: [blocks.head(8, 100_000)])
    run(room)
    assert room.air._source.air.seconds < 0.2


def test_crossed_outputs_end_the_run_with_the_reason():
    room = Room()
    for k, end in enumerate(room.ends):
        room.disconnect((room.air, 1 + k), end)
    for k, end in enumerate(room.ends):
        room.connect((room.air, 2 - k), end)
    run(room)
    assert "must listen to output 1, and not 2" in str(room.air._source.failure)


def test_an_ends_traffic_keeps_its_time_through_a_second_run():
    room = Room(seconds=0.3)
    run(room), run(room)
    assert room.ends[0]._traffic.seconds > 0.5
