# SPDX-License-Identifier: GPL-3.0-or-later
import fcntl
import socket
from pathlib import Path

import numpy as np
import pytest
from helpers import BUILD, CONDA, unavailable
from hypothesis import settings
from radios import Lab

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


def needs_real_time(item):
    return "lab" in item.fixturenames


def is_slow(item):
    is_long_on_radios = needs_real_time(item) and not item.get_closest_marker("smoke")
    return is_long_on_radios or item.get_closest_marker("slow")


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the slow tests")


def pytest_collection_modifyitems(config, items):
    """The long builds go first, and what needs real time goes last."""
    other_system = "debian" if CONDA else "conda"
    items[:] = [item for item in items if not item.get_closest_marker(other_system)]
    # Tests that are asked for by file or by name run, slow or not.
    is_whole_suite = not config.option.keyword and all(Path(word).is_dir() for word in config.args)
    if is_whole_suite and not config.option.all:
        config.hook.pytest_deselected(items=[item for item in items if is_slow(item)])
        items[:] = [item for item in items if not is_slow(item)]
    items.sort(
        key=lambda item: (
            needs_real_time(item),
            bool(item.get_closest_marker("alone")),
            item.path.parent.name != "system",
        )
    )


@pytest.fixture(autouse=True)
def cores(request):
    """Tests on radios mostly wait, so they run beside each other, but not beside other work.

    One that is marked ``alone`` judges figures that late bursts would spoil.
    """
    with open(BUILD / "cores", "w") as work, open(BUILD / "radios", "w") as radios:
        if needs_real_time(request.node):
            fcntl.flock(work, fcntl.LOCK_EX), fcntl.flock(work, fcntl.LOCK_UN)
            alone = request.node.get_closest_marker("alone")
            fcntl.flock(radios, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        else:
            fcntl.flock(work, fcntl.LOCK_SH)
        yield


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
        unavailable("UHD may only run in a network namespace, and this host allows none")
    yield made
    made.close()


@pytest.fixture
def port():
    return free_port()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
