# SPDX-License-Identifier: GPL-3.0-or-later
"""Processes on the virtual USRP. UHD's discovery broadcasts, so they get only loopback."""

import json
import os
import secrets
import signal
import subprocess
import sys
from pathlib import Path

from helpers import compile_example

ROOM = {"spread": 2, "doppler": 1}
LOADED = "--modulus", "auto", "--codebook", "gain"
OFFICE = {"model": "b210", "link_snr": 30, "profile": "tgn-d"}


def office_link(is_relay):
    return *LOADED, "--sample-rate", 2e6, "--lead", 0.01, *["--antennas", 2] * is_relay


def assert_received(files, folder):
    for user, path in enumerate(files, 1):
        assert (folder / f"user{user}.bin").read_bytes() == path.read_bytes()


def sending_end(user, device, path, *options):
    """The words after ``gr_cof radio``. What it receives goes to the folder ``out``."""
    return ["end", "--index", user + 1, "--args", device, "--send", path, "--out", "out", *options]


class Lab:
    """A network namespace with nothing but loopback, and an air of its own."""

    def __init__(self, folder, air=None):
        self.folder, self.air, self.processes = folder, air or secrets.token_hex(6), []
        flags = ["-n"] if os.geteuid() == 0 else ["-rn"]
        self.holder = subprocess.Popen(
            ["unshare", *flags, "sh", "-c", "ip link set lo up && ip -o link show up && exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.isolated = self.holder.stdout.readline().startswith("1: lo:")
        self.enter = ["nsenter", "-t", str(self.holder.pid), "-n"]
        self.enter += ["-U", "--preserve-credentials"] * (os.geteuid() != 0)

    def device(self, serial, **settings):
        settings = {"type": "cof_virtual", "air": self.air, "name": serial, **settings}
        return ",".join(f"{key}={value}" for key, value in settings.items())

    def start(self, *words):
        assert self.isolated
        log = self.folder / f"process{self.holder.pid}-{len(self.processes)}"
        with open(f"{log}.out", "w") as out, open(f"{log}.err", "w") as err:
            process = subprocess.Popen(
                [*self.enter, *map(str, words)],
                cwd=self.folder,
                stdout=out,
                stderr=err,
                stdin=subprocess.DEVNULL,
            )
        process.log = log
        self.processes.append(process)
        return process

    def example(self, name, *words):
        return self.start(sys.executable, compile_example(name, self.folder), *words)

    def radio(self, *words):
        return self.start("gr_cof", "radio", *words, "--json")

    def output(self, process, status=0, seconds=45):
        code = process.wait(seconds)
        text = Path(f"{process.log}.out").read_text()
        assert code == status, text[-2000:] + self.errors(process)[-3000:]
        return text

    def errors(self, process):
        return Path(f"{process.log}.err").read_text()

    def result(self, process, status=0):
        return json.loads(self.output(process, status))

    def stop(self, process):
        process.send_signal(signal.SIGTERM)
        return self.result(process, 128 + signal.SIGTERM)

    def arriving(self, size):
        """Whether a file that is not yet whole has so many bytes."""
        return any(path.stat().st_size >= size for path in self.folder.rglob("*.part"))

    def close(self):
        for process in [*self.processes, self.holder]:
            process.kill()
            process.communicate()
        Path(f"/dev/shm/gr-cof-{os.getuid()}-{self.air}").unlink(missing_ok=True)
        Path(f"/dev/shm/gr-cof-0-{self.air}").unlink(missing_ok=True)
