# SPDX-License-Identifier: GPL-3.0-or-later
"""The layers of docs/architecture.md."""

import ast
import re

from helpers import ROOT

PACKAGE = ROOT / "python/cof"
# From the top. Names in one entry do not know each other.
PYTHON = "_cli _studies _flowgraphs _blocks _radio _nodes _link _core _native _files"
PYTHON += " _checks,_doctor"
CPP = "usrp,blocks sim channel link waveform dsp core"
UNKNOWN_TO = {
    "argparse": "_studies _flowgraphs _blocks _radio _nodes _link _core _files",
    "pmt": "_nodes _link _core _files",
    "gnuradio": "_nodes _link _core _files",
}


def depths(layers):
    return {name: k for k, entry in enumerate(layers.split()) for name in entry.split(",")}


def imports(path):
    """Each name that a file imports, and whether that is one of our layers."""
    place = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name.partition(".")[0], False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0], False
        elif isinstance(node, ast.ImportFrom):
            module = [*place[: len(place) + 1 - node.level], *filter(None, [node.module])]
            for alias in node.names:
                yield [*module, alias.name][0].partition(".")[0], True


def test_no_import_runs_upward():
    depth, faults = depths(PYTHON), []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = path.relative_to(PACKAGE).with_suffix("").parts[0]
        for name, ours in imports(path):
            upward = ours and name != layer and depth.get(name, -1) <= depth[layer]
            if upward or layer in UNKNOWN_TO.get(name, "").split():
                faults.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert faults == []


def test_a_node_knows_no_clock_but_its_samples():
    paths = list((PACKAGE / "_nodes").glob("*.py"))
    assert paths and [path.name for path in paths if ("time", False) in imports(path)] == []


def test_no_include_runs_upward():
    depth, faults = depths(CPP), []
    for path in [*ROOT.glob("lib/*/*.h"), *ROOT.glob("lib/*/*.cc")]:
        layer, text = path.parent.name, path.read_text()
        for name in re.findall(r'#include "([^/"]+)/', text):
            faults += [f"{path} includes {name}"] * (depth.get(name, -1) <= depth[layer])
        if layer != "blocks" and re.search(r"#include <(pmt/|gnuradio/\w*block)", text):
            faults.append(f"{path} knows the scheduler")
    assert faults == []
