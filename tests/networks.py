# SPDX-License-Identifier: GPL-3.0-or-later
"""The beacon network in simulated time."""

from gnuradio import cof
from gnuradio.cof import _native
from gnuradio.cof._core.channel import Channel
from gnuradio.cof._core.conditions import Conditions
from gnuradio.cof._core.own_functions import Planning
from gnuradio.cof._studies.beacon_runs import SimulatedBeaconNetwork

AUTO = cof.lattice_code(modulus="auto")
LOADED = cof.ofdm_frame(AUTO, "gain", two_way=True)
ROOM = {"spread": 2, "doppler": 1}


def network(frame=LOADED, scheme="auto", pattern=None, air=ROOM, predictor="wiener", **more):
    conditions = Conditions(frame, Channel.of(air | more), has_downlink=True)
    return SimulatedBeaconNetwork(conditions, Planning(predictor), scheme, pattern)


def point(snr_db=30, scheme="cof", seconds=1.5, seeds=2, lead=0.01, **more):
    more = ROOM | {"clock": "ideal"} | more
    sweep = cof.simulate_two_way(
        snr_db, scheme=scheme, seconds=seconds, seeds=seeds, lead=lead, progress=False, **more
    )
    return sweep.points[0]


def soundings(frame, snr_db, seconds, **air):
    """The network, and the times and headers that its relay heard once both ends were ranged."""
    made, heard = network(frame, "cof", 0, air), []
    decode = made.relay._on_header

    def keep(reception):
        decode(reception)
        start = made.relay.scheduler.cycles[reception.frame].uplink
        heard.append((start, _native.Reception(reception)))

    made.relay._on_header = keep
    made.run(snr_db, seconds, 0.01)
    return made, heard[12:]
