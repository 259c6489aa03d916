"""The package as pip installs it, outside the checkout."""

import shutil
import sys
import zipfile
from pathlib import Path

from support import ROOT, VENV, environment, run
from support.wheel import installed_wheel, wheel

LOCATIONS = {"--sv": "", "--vpi-dir": "norvip.vpi", "--cmake-dir": "norvip-config.cmake"}


def fresh_environment(folder):
    """An empty virtual environment that can see the tests' pip and cocotb, after its own."""
    run([sys.executable, "-m", "venv", "--without-pip", folder])
    (packages,) = folder.glob("lib/*/site-packages")
    (tools,) = VENV.glob("lib/*/site-packages")
    (packages / "tools.pth").write_text(f"{tools}\n")
    (folder / "bin/cocotb-config").write_text(
        f'#!/bin/sh\nexec "{folder}/bin/python" -m cocotb_tools.config "$@"\n'
    )
    (folder / "bin/cocotb-config").chmod(0o755)
    return [folder / "bin/python", "-m", "pip", "install", "--quiet", "--ignore-installed"]


def assert_works(venv, folder):
    """Run the cocotb example and the command with what is in `venv`, and with no cargo."""
    env = {**environment(), "PATH": f"{venv}/bin:/usr/bin:/bin"}
    where = "import norvip, cocotbext.norvip as ext; print(norvip.__file__, ext.__file__)"
    files = run(["python", "-c", where], cwd=folder, env=env).stdout.split()
    assert [Path(name).is_relative_to(venv) for name in files] == [True, True]

    for name in ("cocotb", "spi"):
        shutil.copytree(ROOT / "examples" / name, folder / name)
    example = folder / "cocotb"
    assert "TESTS=5 PASS=5" in run("make TESTS=test_controller", cwd=example, env=env).output
    check = "norvip check flash.vcd --busy-scale 0.001 --part"
    run(f"{check} M45PE20-75", cwd=example, env=env)
    assert "error[fC]" in run(f"{check} M45PE20-25", cwd=example, env=env, status=1).output
    run(f"{check} M45PE21", cwd=example, env=env, status=2)

    for flag, inside in LOCATIONS.items():
        path = Path(run(["norvip", "config", flag], cwd=folder, env=env).stdout.strip()) / inside
        assert path.is_file()
        assert path.is_relative_to(venv)


def test_one_wheel_serves_every_python_and_every_route():
    assert "-cp39-abi3-" in wheel().name
    with zipfile.ZipFile(wheel()) as archive:
        names = set(archive.namelist())
        assert archive.read("norvip/share/lib/libnorvip.a").startswith(b"!<arch>")
        assert archive.read("norvip/share/lib/norvip.vpi").startswith(b"\x7fELF")
    assert {"norvip/py.typed", "cocotbext/norvip/py.typed", "norvip/_native.pyi"} <= names
    assert {"norvip/share/include/norvip.hpp", "norvip/share/norvip.core"} <= names
    assert "cocotbext/__init__.py" not in names


def test_installed_from_the_wheel(tmp_path):
    pip = fresh_environment(tmp_path / "venv")
    run([*pip, "--no-index", wheel()])
    assert_works(tmp_path / "venv", tmp_path)


def test_installed_from_a_git_url(tmp_path):
    """pip clones and builds the sources. Only the compiled dependencies are reused."""
    repository = tmp_path / "repository"
    for name in run("git ls-files --cached --others --exclude-standard").stdout.splitlines():
        if (ROOT / name).is_file():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    commit = "git -c user.name=test -c user.email=test@example.com commit -qm Snapshot"
    run(f"git init -q && git add . && {commit}", cwd=repository)

    pip = fresh_environment(tmp_path / "venv")
    env = {
        **environment(VENV / "bin"),
        "MATURIN_PEP517_ARGS": "--profile dev --compression-level 1",
        "CARGO_TARGET_DIR": str(ROOT / "target"),
        # This applies to our crates alone, so it keeps them apart from the checkout's builds.
        "CARGO_INCREMENTAL": "0",
    }
    run([*pip, "--no-index", "--no-build-isolation", f"git+{repository.as_uri()}"], env=env)
    shutil.rmtree(repository)
    assert_works(tmp_path / "venv", tmp_path)


def test_the_stubs_match_the_module(tmp_path):
    run([installed_wheel() / "python", "-m", "mypy.stubtest", "norvip"], cwd=tmp_path)
