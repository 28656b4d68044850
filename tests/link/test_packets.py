# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio.cof._link.packets import Packet, PacketCodec
from gnuradio.cof._link.repeats import Reassembler, Sender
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
