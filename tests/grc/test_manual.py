# SPDX-License-Identifier: GPL-3.0-or-later
import json
import re
import sys
from itertools import product
from pathlib import Path

import nbclient
import nbformat
import pytest
from companion import drop, platform
from gnuradio import cof
from helpers import ROOT, command, random_files

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "examples/README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]
SNIPPETS = [
    code for page in PAGES for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.S)
]


@pytest.mark.parametrize("code", SNIPPETS, ids=range(len(SNIPPETS)))
def test_a_python_snippet_runs(code, tmp_path):
    assert command(sys.executable, "-c", code, cwd=tmp_path).stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_every_public_name_is_explained():
    manual = "".join(page.read_text() for page in PAGES)
    for name in set(cof.__all__) - {"__version__"}:
        assert getattr(cof, name).__doc__ and re.search(rf"[`.]{name}\b", manual), name


def follow_the_tutorial(parts, folder):
    """Does what its first so many parts say, in GRC's model. Returns the program."""
    keys = {kind.label: key for key, kind in platform().block_classes.items()}
    canvas, placed = platform().make_flow_graph(), {}
    for name, value in ("id", "first_link"), ("generate_options", "no_gui"), ("run_options", "run"):
        canvas.options_block.params[name].set_value(value)

    def ports(text, side):
        for block, name in re.findall(r"(\w+)\.(\w+)", text):
            yield next(port for port in getattr(placed[block], side) if port.name == name)

    text = "".join(re.split(r"(?m)^## ", (ROOT / "docs/tutorial.md").read_text())[1 : 1 + parts])
    for line in text.splitlines():
        row = [cell.strip(" `") for cell in line.split("|")[1:-1]]
        for name in re.findall(r"`(\w+)`", line) if line.startswith("Delete") else ():
            canvas.remove_element(placed.pop(name))
        if len(row) == 3 and row[0] in keys:
            placed[row[1]] = placed.get(row[1]) or drop(canvas, keys[row[0]], row[1])
            params = {param.name: param for param in placed[row[1]].params.values()}
            for setting, value in re.findall(r"(\w[\w ()]*): `([^`]*)", row[2]):
                by_label = {label: key for key, label in params[setting].options.items()}
                params[setting].set_value(by_label.get(value, value))
        canvas.rewrite()
        if len(row) == 2:
            for ends in product(ports(row[0], "active_sources"), ports(row[1], "active_sinks")):
                canvas.connect(*ends)
    platform().save_flow_graph(str(folder / "first_link.grc"), canvas)
    command("grcc", "first_link.grc", cwd=folder)
    for path, name in zip(random_files(folder, 9000, 20_000), "ab"):
        path.rename(folder / f"{name}.bin")
    return sys.executable, "first_link.py"


def assert_copied(text, folder):
    assert "29,000 bytes" in text
    for name in "ab":
        assert (folder / f"{name}.copy").read_bytes() == (folder / f"{name}.bin").read_bytes()


def test_the_tutorial_builds_the_papers_set_up(tmp_path):
    text = command(*follow_the_tutorial(1, tmp_path), cwd=tmp_path).stdout
    assert 0 < float(re.search(r"500 frames, equation error rate (\S+)", text)[1]) < 0.03


def test_the_tutorial_carries_files(tmp_path):
    assert_copied(command(*follow_the_tutorial(2, tmp_path), cwd=tmp_path).stdout, tmp_path)


@pytest.mark.alone
def test_the_tutorial_moves_to_a_radio(lab, tmp_path):
    assert_copied(lab.output(lab.start(*follow_the_tutorial(3, tmp_path))), tmp_path)


NOTEBOOKS = {
    "0_lattice": lambda text: "right message: True" in text,
    "4_two_way": lambda text: float(re.search(r"wiener: (\S+)", text)[1])
    > float(re.search(r"none: (\S+)", text)[1]),
    "1_paper": lambda text: sorted(x := [*map(float, re.findall(r": (\S+) dB\n", text))])[::-1] == x
    and 25 < x[2] < 29,
    "2_precoder": lambda text: "align or turn" in text and "500 frames" in text,
    "3_baselines": lambda text: "combined" in text,
    "5_open_relay": lambda text: "<th>unsolvable</th>" in text,
}


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/notebooks/*.ipynb")), ids=lambda path: path.stem
)
@pytest.mark.slow
def test_a_notebook_runs_and_stores_no_output(path, tmp_path, monkeypatch):
    # The machine may have kernels of other Pythons.
    kernel = {
        "argv": [sys.executable, "-m", "ipykernel", "-f", "{connection_file}"],
        "display_name": "Ours",
    }
    (tmp_path / "kernels/python3").mkdir(parents=True)
    (tmp_path / "kernels/python3/kernel.json").write_text(json.dumps(kernel))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    text = "".join(
        one.get("text", "") + data.get("text/html", "") for one, data in zip(outputs, shown)
    )
    assert any("image/png" in data for data in shown) and NOTEBOOKS[path.stem](text)


@pytest.mark.slow
def test_the_api_reference_has_every_public_name():
    page = Path(command(ROOT / "run", "docs").stdout.strip()).read_text()
    assert [name for name in cof.__all__ if f'id="gnuradio.cof.{name}"' not in page] == [
        "__version__"
    ]
    assert "gnuradio.cof.beacon_end.counters" in page and "set_min_output_buffer" not in page


@pytest.mark.parametrize(
    "name", ["pyproject.toml", "CITATION.cff", "conda/meta.yaml", "CHANGELOG.md"]
)
def test_the_version_is_the_same_everywhere(name):
    assert (
        re.search(
            r'(?:\bversion(?: =|:)|##) "?(\d+\.\d+\.\d+)',
            (ROOT / name).read_text().replace("cff-version", ""),
        )[1]
        == cof.__version__
    )
