# SPDX-License-Identifier: GPL-3.0-or-later
import socket
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from radios import Lab

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(2014)


@pytest.fixture
def wifi():
    path = Path(__file__).parents[2] / "shared" / "channels" / "wifi-3x2.npy"
    if not path.exists():
        pytest.skip("the measured Wi-Fi channels are not beside the checkout")
    return path


@pytest.fixture
def lab(tmp_path):
    made = Lab(tmp_path)
    if not made.isolated:
        made.close()
        pytest.skip("UHD may only run in a network namespace, and this host allows none")
    yield made
    made.close()


@pytest.fixture
def port():
    return free_port()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
