# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way to install, used from elsewhere with the checkout and the build out of reach."""

import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import BUILD, CONDA, ROOT, command, unavailable

PYTHON = (BUILD / "python-path").read_text().strip()
PREFIX = CONDA or "/usr/local"
SYSTEM = (CONDA,) if CONDA else ("/usr", "/etc", "/var/lib/dpkg", "/var/log", "/var/cache")
CLEAN = {"PYTHONPATH": "", "LD_LIBRARY_PATH": "", "GRC_BLOCKS_PATH": ""}
EXAMPLES = len(list((ROOT / "examples").glob("*.grc")))
USE = """
gr_cof doctor --json >doctor.json
gr_cof loopback --no-baseline
test $(ls {share}/gnuradio/examples/cof/*.grc | wc -l) = {count}
grcc {share}/gnuradio/examples/cof/07_self_check.grc
./cof_self_check.py
"""


def as_a_user(folder, script, overlay=False):
    """In a mount namespace of its own. With ``overlay``, installs go to a scratch layer."""
    unshare = ["unshare", "-m"] if os.geteuid() == 0 else ["unshare", "-rm"]
    steps = ["mkdir layers", "mount -t tmpfs none layers"]
    for target in SYSTEM * overlay:
        layer = f"$PWD/layers/{Path(target).name}"
        steps += [
            f"mkdir {layer} {layer}.work",
            f"mount -t overlay none {target} "
            f"-o lowerdir={target},upperdir={layer},workdir={layer}.work",
        ]
    probe = subprocess.run(
        [*unshare, "sh", "-ec", "\n".join([*steps, f"touch {PREFIX}/lib" * overlay])],
        cwd=folder,
        capture_output=True,
    )
    if probe.returncode:
        unavailable(f"this host allows no private mounts: {probe.stderr.decode().strip()}")
    hide = " && ".join(f"mount -t tmpfs none {shlex.quote(str(path))}" for path in (BUILD, ROOT))
    lines = "\n".join([*steps[1:], script.replace("HIDE", hide)])
    command(
        "env",
        "-i",
        f"HOME={folder}",
        f"PATH={PREFIX}/bin:/usr/bin:/bin:/usr/sbin:/sbin",
        *unshare,
        "sh",
        "-ec",
        lines,
        cwd=folder,
    )
    return json.loads((folder / "doctor.json").read_text())


def use(share):
    return "\nHIDE" + USE.format(share=share, count=EXAMPLES)


@pytest.mark.slow
def test_cmake_install(tmp_path):
    install = f"{shutil.which('cmake')} --install {shlex.quote(str(BUILD))}"
    assert as_a_user(tmp_path, install + use(f"{PREFIX}/share"), overlay=True)["ok"]


@pytest.mark.slow
def test_under_another_prefix_the_doctors_fixes_work(tmp_path):
    command("cmake", "--install", BUILD, "--prefix", tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    done = command(moved / "bin/gr_cof", "doctor", "--json", status=1, env=CLEAN)
    fixes = [check["fix"] for check in json.loads(done.stdout)["checks"] if not check["ok"]]
    assert [fix.partition("=")[0] for fix in fixes] == [
        "export PYTHONPATH",
        "export GRC_BLOCKS_PATH",
    ]
    script = "\n".join([*fixes, f"PATH={moved}/bin:$PATH"])
    assert as_a_user(tmp_path, script + use(moved / "share"))["ok"]


def test_installing_again_removes_a_withdrawn_example_and_keeps_a_users_copy(tmp_path):
    (examples := tmp_path / "share/gnuradio/examples/cof").mkdir(parents=True)
    for name in "05_ofdm.grc", "00_demo_mine.grc":
        (examples / name).touch()
    command("cmake", "--install", BUILD, "--prefix", tmp_path)
    assert (examples / "00_demo_mine.grc").exists() and not (examples / "05_ofdm.grc").exists()


def test_the_doctor_speaks_when_the_module_is_broken(tmp_path):
    command("cmake", "--install", BUILD, "--prefix", tmp_path)
    for library in tmp_path.rglob("libgnuradio-cof.so*"):
        library.unlink()
    site = next(tmp_path.rglob("_doctor.py")).parents[2]
    done = command(
        tmp_path / "bin/gr_cof", "doctor", status=1, env=CLEAN | {"PYTHONPATH": str(site)}
    )
    assert "FAIL  gr-cof imports" in done.stdout and "libgnuradio-cof" in done.stdout


@pytest.mark.debian
@pytest.mark.timeout(900)
@pytest.mark.slow
def test_debian_package(tmp_path):
    package = command(ROOT / "run", "package", timeout=800).stdout.strip()
    depends = command("dpkg-deb", "-f", package, "Depends").stdout
    assert all(name in depends for name in ("libgnuradio-runtime", "libuhd", "python3-scipy"))
    script = f"dpkg -i {shlex.quote(package)}" + use("/usr/share")
    script += "dpkg -r gr-cof\ntest ! -e /usr/lib/python3/dist-packages/gnuradio/cof"
    assert as_a_user(tmp_path, script, overlay=True)["ok"]


@pytest.mark.debian
@pytest.mark.timeout(900)
@pytest.mark.slow
def test_pip_install_leaves_numpy_and_pybind11_alone(tmp_path):
    source, venv = tmp_path / "source", tmp_path / "venv"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".git", "build*", "dist"))
    for words in "init -q", "add -A", "-c user.name=test -c user.email=test commit -qm test":
        command("git", *words.split(), cwd=source)
    command(PYTHON, "-m", "venv", "--system-site-packages", venv)
    # Laid out like our own build, so that ccache has most of it.
    cached = {
        "CXX": os.environ.get("CXX", "c++"),
        "TMPDIR": str(tmp_path),
        "CCACHE_BASEDIR": str(tmp_path),
        "CCACHE_SLOPPINESS": "pch_defines,time_macros",
        "SKBUILD_BUILD_DIR": "build",
        "SKBUILD_CMAKE_DEFINE": f"COF_WERROR={os.environ.get('GR_COF_WERROR', 'OFF')}",
    }
    command(venv / "bin/pip", "install", f"git+file://{source}", env=CLEAN | cached, timeout=800)
    shutil.rmtree(source)
    assert not [
        *venv.glob("lib/*/site-packages/numpy*"),
        *venv.glob("lib/*/site-packages/pybind11*"),
    ]
    assert list(venv.glob("lib/*/site-packages/gnuradio/cof/py.typed"))
    script = f". {venv}/bin/activate\nexport GRC_BLOCKS_PATH=$VIRTUAL_ENV/share/gnuradio/grc/blocks"
    assert as_a_user(tmp_path, script + use(venv / "share"))["ok"]


def test_the_doctors_fixes_name_this_systems_installer(tmp_path):
    (tmp_path / "scipy.py").write_text("raise ImportError")
    paths = {"PYTHONPATH": f"{tmp_path}:{os.environ['PYTHONPATH']}"}
    checks = json.loads(command("gr_cof", "doctor", "--json", status=1, env=paths).stdout)["checks"]
    fix = "conda install -c conda-forge scipy" if CONDA else "apt install python3-scipy"
    assert [check["fix"] for check in checks if not check["ok"]] == [fix]


@pytest.mark.parametrize("why", ["COF_VIRTUAL_USRP is off", "not this 9.0"])
@pytest.mark.slow
def test_the_virtual_usrp_is_left_out_with_a_message(why, tmp_path):
    (tmp_path / "uhd").mkdir()
    (tmp_path / "uhd/stream.hpp").write_text("#error another UHD")
    (tmp_path / "uhd.pc").write_text(
        f"Name: UHD\nDescription: x\nVersion: 9.0\nCflags: -I{tmp_path}"
    )
    words = ["-DCOF_VIRTUAL_USRP=OFF"] * ("off" in why) + ["-G", "Ninja", "-Werror=deprecated"]
    folder, found = tmp_path / "build", {"PKG_CONFIG_PATH": str(tmp_path)}
    done = command("cmake", "-S", ROOT, "-B", folder, *words, env=found)
    assert why in done.stdout and "Warning" not in done.stderr
    targets = command("ninja", "-C", folder, "-t", "targets", "all").stdout
    assert "_native" in targets and "libcof-virtual-usrp" not in targets
