# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.cof._link.arq import Reassembler, Sender
from gnuradio.cof._link.packets import OVERHEAD, Packet, Stretch
from helpers import PacketCodec, loaded_bytes, loaded_packet
from hypothesis import given
from hypothesis import strategies as st


@given(st.sampled_from([2, 5, 9, 16, 13, 65536]), st.binary(max_size=20), st.integers(0, 2**32 - 1))
def test_a_packet_round_trips_and_a_wrong_digit_is_noticed(size, data, frame):
    codec, packet = PacketCodec(size, 400), Packet(7, 1000, 990, data, True)
    digits = codec.encode(1, frame, packet)
    assert digits.max() < size and codec.decode(1, frame, digits) == packet
    assert codec.decode(0, frame, digits) is None
    digits[3] = (int(digits[3]) + 1) % size
    assert codec.decode(1, frame, digits) is None


@given(st.binary(max_size=400), st.integers(0, 6), st.integers(0, 999), st.floats(0, 0.6))
def test_repeats_deliver_through_loss_and_delay_across_the_wrap(data, delay, seed, loss):
    rng, sender, receiver = np.random.default_rng(seed), Sender(1, 9), Reassembler()
    left, got, acks = data, b"", []
    for count in range(5000):
        frame, room = (count - 20) % 2**32, sender.room
        sender.write(left[:room])
        left = left[room:]
        if not left and sender.room:
            sender.close()
        packet = sender.next_packet(frame, int(rng.integers(1, 10)))
        if rng.random() >= loss:
            got += b"".join(piece.data for piece in receiver.add(packet))
        acks.append(receiver.ack(frame))
        if len(acks) > delay and rng.random() >= loss:
            sender.acknowledge(acks[-1 - delay])
        if sender.finished:
            break
    assert sender.finished and receiver.ended and got == data


@pytest.mark.parametrize("loss", [0.1, 0.3])
def test_loaded_frames_of_any_size_lose_no_more_than_the_channel_takes(loss):
    rng, sender, receiver = np.random.default_rng(1), Sender(1, 3000), Reassembler()
    data, got, acks, room = rng.bytes(2_000_000), b"", [], 0
    for frame in range(2000):
        sender.write(data[sender.written :][: sender.room])
        if sender.written == len(data):
            sender.close()
        capacity = int(rng.integers(1000, 3000))
        packet = sender.next_packet(frame, capacity, fills=True)
        sent = loaded_bytes(0, frame, packet, capacity + OVERHEAD)
        assert len(sent) == capacity + OVERHEAD
        if rng.random() >= loss:
            got += b"".join(piece.data for piece in receiver.add(loaded_packet(0, frame, sent)))
            room += capacity * (not sender.closed)
        acks.append(receiver.ack(frame))
        sender.acknowledge(acks[max(frame - 4, 0)])
        if sender.finished:
            break
    assert sender.confirmed and got == data
    assert len(data) > 0.98 * room


def test_a_stretch_that_overruns_its_packet_is_refused():
    packet = Packet(7, 0, 0, b"head", False, (Stretch(90, b"tail", True),))
    sent = loaded_bytes(0, 5, packet, 80)
    assert loaded_packet(0, 5, sent) == packet
    # The CRC is affine, so three sound packets add up to a fourth: whose stretch has 52 bytes.
    others = (packet._replace(more=(Stretch(90, bytes(n), True),)) for n in (16, 32))
    forged = bytes(a ^ b ^ c for a, b, c in zip(sent, *(loaded_bytes(0, 5, p, 80) for p in others)))
    with pytest.raises(ValueError, match="longer than the packet"):
        loaded_packet(0, 5, forged)
