# SPDX-License-Identifier: GPL-3.0-or-later
"""Every set-up on every model and at three rates, which CI only samples.

./run test tests/every_board.py
"""

import pytest
from helpers import random_files
from radios import assert_received

pytestmark = pytest.mark.parametrize("rate", [0.6e6, 1e6, 1.2e6])


def checked(lab, sender, hearer, rate):
    """The options that radio check gives: the rate, and each side's gain."""
    found = lab.result(
        lab.radio("check", "--args", sender, "--relay-args", hearer, "--sample-rate", rate)
    )
    return (
        repr(found["sample_rate"]),
        ("--tx-gain", found["tx_gain"]),
        ("--rx-gain", found["rx_gain"]),
    )


def carry(lab, start):
    """From the commands, and from the flowgraphs. ``start`` gives the nodes, and those that end."""
    files = random_files(lab.folder, 60_000, 30_001)
    for out in "commands", "flowgraphs":
        lasting, ending = start(files, out, out == "flowgraphs")
        for node in ending:
            lab.output(node)
        assert_received(files, lab.folder / out)
        for node in lasting:
            node.kill(), node.wait()


def copies(out):
    return "--out0", f"{out}/user1.bin", "--out1", f"{out}/user2.bin"


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("models", ["b210", "x310", "b210 x310", "x310 b210"])
def test_one_host(models, antennas, rate, lab):
    radios = [lab.device(model, model=model) for model in models.split()]
    rate, tx, rx = checked(lab, radios[0], radios[-1], rate)

    def start(files, out, shipped):
        if shipped:
            name = "usrp_one_host" if antennas == 1 else "usrp_two_antennas"
            words = "--tx-args", radios[0], "--rx-args", radios[-1], "--samp-rate", rate, *tx, *rx
            return [], [
                lab.example(name, *words, "--in0", files[0], "--in1", files[1], *copies(out))
            ]
        words = "--args", radios[0], "--relay-args", radios[-1], "--sample-rate", rate, *tx, *rx
        return [], [
            lab.radio("one-host", *words, "--antennas", antennas, "--send", *files, "--out", out)
        ]

    carry(lab, start)


@pytest.mark.parametrize("models", ["b210", "b210 n210", "x310 b200mini"])
@pytest.mark.alone
def test_errors_only(models, rate, lab):
    radios = [lab.device(model, model=model) for model in models.split()]
    rate, tx, rx = checked(lab, radios[0], radios[-1], rate)
    words = "--args", radios[0], "--relay-args", radios[-1], "--sample-rate", rate, *tx, *rx
    result = lab.result(lab.radio("one-host", *words, "--relays", 1, "--seconds", 2))
    assert result["frames"] > 40 and result["frame_error_rate"] < 0.1
    words = "--tx-args", radios[0], "--rx-args", radios[-1], "--samp-rate", rate, *tx, *rx
    text = lab.output(lab.example("usrp_error_rate", *words, "--frames", 50))
    assert float(text.partition("error rate ")[2].split()[0]) < 0.1


@pytest.mark.parametrize("models", ["b210 b210", "x310 x310", "n210 n210", "n210 b200mini"])
def test_a_host_for_each_node(models, rate, lab):
    users, relays = (
        [lab.device(f"{side}{n}", model=model) for n in (0, 1)]
        for side, model in zip("ur", models.split())
    )
    rate, tx, rx = checked(lab, users[0], relays[0], rate)

    def start(files, out, shipped):
        nodes = []
        for n, path in enumerate(files):
            user, relay = ("--args", users[n], *tx), ("--args", relays[n], *rx)
            if shipped:
                nodes += [
                    lab.example(
                        "usrp_transmitter", *user, "--samp-rate", rate, "--user", n, "--file", path
                    ),
                    lab.example(
                        "usrp_relay",
                        *relay,
                        "--samp-rate",
                        rate,
                        "--relay",
                        n,
                        "--listen",
                        5551 + n,
                    ),
                ]
            else:
                own = "--sample-rate", rate, "--index", n + 1
                nodes += [
                    lab.radio("transmitter", *user, *own, "--send", path),
                    lab.radio("relay", *relay, *own),
                ]
        last = (
            lab.example("usrp_destination", *copies(out))
            if shipped
            else lab.radio("destination", "--sample-rate", rate, "--out", out)
        )
        return nodes, [last]

    carry(lab, start)


@pytest.mark.parametrize(
    "models", ["b210 b210", "b200mini b200mini", "x310 x310", "n210 n210", "n210 b200mini"]
)
def test_nothing_shared(models, rate, lab):
    relay, end = models.split()
    relay, ends = lab.device("r", model=relay), [lab.device(n, model=end) for n in (0, 1)]
    rate, end_tx, relay_rx = checked(lab, ends[0], relay, rate)
    _, relay_tx, end_rx = checked(lab, relay, ends[0], rate)

    def start(files, out, shipped):
        speed, nodes = ("--samp-rate" if shipped else "--sample-rate", rate), []
        for n, path in enumerate(files):
            words = "--args", ends[n], *speed, *end_tx, *end_rx
            nodes.append(
                lab.example(
                    "usrp_two_way_end",
                    *words,
                    "--user",
                    n,
                    "--file",
                    path,
                    "--out",
                    f"{out}/user{2 - n}.bin",
                )
                if shipped
                else lab.radio("end", *words, "--index", n + 1, "--send", path, "--out", out)
            )
        words = "--args", relay, *speed, *relay_tx, *relay_rx
        return [
            lab.example("usrp_beacon_relay", *words) if shipped else lab.radio("beacon", *words)
        ], nodes

    carry(lab, start)
