# SPDX-License-Identifier: GPL-3.0-or-later
"""The programs of the last release's manual keep working. They come from the history."""

import functools
import json
import re
import shlex
import subprocess
import sys

import pytest
from gnuradio.cof._cli import _parser
from helpers import ROOT, command, random_files, unavailable

RELEASE = "9ce03be"


@functools.cache
def released(pattern):
    """The text of each file that the release had under such a name."""

    def git(*words):
        done = subprocess.run(["git", "-C", ROOT, *words], capture_output=True, text=True)
        return unavailable("this checkout has no history") if done.returncode else done.stdout

    names = re.findall(f"(?m)^{pattern}$", git("ls-tree", "-r", "--name-only", RELEASE))
    return {name: git("show", f"{RELEASE}:{name}") for name in names}


def manual():
    return "".join(released(r"(?:README|docs/\w+)\.md").values())


@pytest.mark.parametrize("index", range(9))
def test_a_python_program_runs(index, tmp_path):
    programs = re.findall(r"```python\n(.*?)```", manual(), re.S)
    assert command(sys.executable, "-c", programs[index], cwd=tmp_path).stdout


def test_every_command_line_is_still_understood():
    blocks = "".join(re.findall(r"```sh\n(.*?)```", manual(), re.S)).replace("\\\n", " ")
    lines = re.findall(r"(?m)^gr_cof (.*)", blocks.replace("$link", "").replace(" … ", " "))
    lines = [re.sub(r"--.x-gain (?=--|$)", "", line) for line in lines]
    assert len(lines) > 20
    for line in lines:
        assert _parser().parse_args(shlex.split(line, comments=True)).run


def test_every_option_that_it_names_exists():
    def options(parser):
        for action in parser._actions:
            yield from action.option_strings
            for child in action.choices.values() if isinstance(action.choices, dict) else ():
                yield from options(child)

    pages = released(r"docs/(?:commands|radios)\.md").values()
    named = set(re.findall(r"`(--[a-z-]+)", "".join(pages)))
    assert len(named) > 60 and named - set(options(_parser())) == set()


@pytest.mark.slow
def test_every_example_compiles_and_those_that_end_by_themselves_work(tmp_path):
    for name, text in released(r"examples/\w+\.grc").items():
        (tmp_path / name.partition("/")[2]).write_text(text)
    command("grcc", *tmp_path.glob("*.grc"), cwd=tmp_path)
    assert len(list(tmp_path.glob("cof_*.py"))) == 18
    command(sys.executable, "cof_self_check.py", cwd=tmp_path)
    files = random_files(tmp_path, 9000, 4000)
    command(sys.executable, "cof_two_relays.py", "--in0", files[0], "--in1", files[1], cwd=tmp_path)
    assert (tmp_path / "out1.bin").read_bytes() == files[1].read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("index", range(5))
def test_a_notebook_runs(index, tmp_path):
    notebook = json.loads(list(released(r"examples/notebooks/\w+\.ipynb").values())[index])
    code = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    program = "\n".join(["display = print", *code, "print('done')"])
    assert command(sys.executable, "-c", program, cwd=tmp_path, env={"MPLBACKEND": "agg"}).stdout
