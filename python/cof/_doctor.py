# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of an installation. They run even when nothing else imports, and probe no radio."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(os.path.abspath(__file__)).parent
# The modules needed at run time, and their packages on conda-forge.
_NEEDED = {
    "scipy": "scipy",
    "matplotlib": "matplotlib-base",
    "tqdm": "tqdm",
    "h5py": "h5py",
    "zmq": "pyzmq",
    "charset_normalizer": "charset-normalizer",
    "cloudpickle": "cloudpickle",
    "msgpack": "msgpack-python",
    "soundfile": "pysoundfile",
}
_DEFINITION = "cof_relay.block.yml"
_IN_CONDA = Path(sys.prefix, "conda-meta").is_dir()
# What GRC's Config takes has changed within 3.10.
_BLOCK_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
taken = {name: known[name] for name in inspect.signature(Config).parameters if name in known}
print(":".join(Config(**taken).block_paths))
"""


def _install(debian: str, conda: str) -> str:
    return f"conda install -c conda-forge {conda}" if _IN_CONDA else f"apt install {debian}"


_OTHER_PYTHON = (
    f"Use GNU Radio's own environment, or: {_install('', 'gnuradio-core')}"
    if _IN_CONDA
    else "This Python is not GNU Radio's. Make environments with "
    "/usr/bin/python3 -m venv --system-site-packages."
)
_OTHER_NUMPY = "A NumPy from PyPI hides the one that GNU Radio was built for: pip uninstall numpy"
_OTHER_NUMPY += " && conda install -c conda-forge --force-reinstall numpy" * _IN_CONDA
_CAUSES = {
    "unknown base type": "It was built with another pybind11 ABI than GNU Radio's: another version,"
    " compiler or set of PYBIND11 definitions. Build it again in a new folder, after: "
    + _install("pybind11-dev", "pybind11 pybind11-abi cxx-compiler"),
    "_ARRAY_API": _OTHER_NUMPY,
    "numpy.core.multiarray": _OTHER_NUMPY,
    "No module named 'gnuradio.gr'": _OTHER_PYTHON,
    "cannot import name 'gr'": _OTHER_PYTHON,
    "cannot import name 'cof'": f"export PYTHONPATH={shlex.quote(str(_PACKAGE.parents[1]))}",
    "GR_COF_SIMD": "unset GR_COF_SIMD",
}


class Check(NamedTuple):
    name: str
    ok: bool
    found: str
    fix: str = ""

    def __str__(self) -> str:
        line = f"{'ok  ' if self.ok else 'FAIL'}  {self.name}: {self.found}"
        return line + (f"\n      fix: {self.fix}" if self.fix else "")


def _ask(name: str, code: str, fix: str) -> Check:
    """In a new Python, which sees what the user's own programs would."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd="/")
    if done.returncode == 0:
        return Check(name, True, done.stdout.strip().rpartition("\n")[2])
    fix = next((cure for cause, cure in _CAUSES.items() if cause in done.stderr), fix)
    return Check(name, False, done.stderr.strip().rpartition("\n")[2] or "Python crashed", fix)


def _blocks() -> Check:
    name = "GRC blocks"
    paths = _ask(name, _BLOCK_PATHS, _install("gnuradio", "gnuradio-grc"))
    if not paths.ok or not shutil.which("grcc"):
        return paths._replace(ok=False, fix=paths.fix or "Put GNU Radio's bin folder on PATH.")
    found = [path for path in paths.found.split(":") if any(Path(path).rglob(_DEFINITION))]
    if found:
        note = "The last of these wins; remove an older install." if len(found) > 1 else ""
        return Check(name, True, ", ".join(found), note)
    folders = [parent / "share/gnuradio/grc/blocks" for parent in _PACKAGE.parents]
    ours = [folder for folder in folders if (folder / _DEFINITION).exists()]
    fix = f"export GRC_BLOCKS_PATH={shlex.quote(str(ours[0]))}" if ours else "Install gr-cof again."
    return Check(name, False, "GRC does not look where they are", fix)


def examine() -> list[Check]:
    rebuild = "Build and install gr-cof again, against this GNU Radio."
    code = "from gnuradio import gr; print(gr.version())"
    checks = [_ask("GNU Radio", code, _install("gnuradio", "gnuradio-core"))]
    if not checks[0].ok:
        return checks
    code = "from gnuradio import cof; print(cof.__version__, 'in', cof.__path__[0])"
    checks.append(_ask("gr-cof imports", code, rebuild))
    if checks[-1].ok:
        checks.append(
            _ask("SIMD path", "from gnuradio import cof; print(cof.simd_path())", rebuild)
        )
        if checks[-1].found == "portable" and os.environ.get("GR_COF_SIMD") == "portable":
            checks[-1] = checks[-1]._replace(fix="For AVX2, unset GR_COF_SIMD.")
    checks.append(_blocks())
    for module in _NEEDED:
        code = f"import {module}; print(getattr({module}, '__version__', 'imports'))"
        checks.append(
            _ask(
                module,
                code,
                _install("python3-" + module.replace("_", "-"), _NEEDED[module]),
            )
        )
    plugin = _PACKAGE / "libcof-virtual-usrp.so"
    if not plugin.exists():
        return [
            *checks,
            Check(
                "Virtual USRP",
                True,
                "not built",
                f"To have it, build again with UHD 4.3 to 4.11: {_install('libuhd-dev', 'uhd')}",
            ),
        ]
    code = f"import ctypes; ctypes.CDLL({str(plugin)!r}); print('loads')"
    return [*checks, _ask("Virtual USRP", code, rebuild)]


def summary(checks: list[Check]) -> dict:
    return {
        "ok": all(check.ok for check in checks),
        "checks": [check._asdict() for check in checks],
    }


if __name__ == "__main__":
    results = examine()
    print(
        json.dumps(summary(results) | {"ok": False})
        if "--json" in sys.argv
        else "\n".join(map(str, results))
    )
    sys.exit(1)
