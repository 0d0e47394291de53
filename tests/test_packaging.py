"""The product works where it is installed, and starts without its heavy libraries."""

import shutil
import site
import subprocess
import sys
import venv

import pytest

from support import ROOT, need_program, skip


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


def test_help_loads_nothing_heavy():
    code = "import sys; sys.argv[1:] = ['--help']; from hybridctl.console.entry import main; main()"
    log = run(sys.executable, "-X", "importtime", "-c", code).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"scipy", "sklearn", "textual", "numpy", "h5py", "pydantic"}


def test_an_editable_install_needs_no_symbolic_links(tmp_path):
    """Git on Windows checks a link out as a text file that holds its target."""
    clone, layers = tmp_path / "clone", ["console", "devices", "processing", "sessions"]
    for name in [".pkg", *layers]:
        shutil.copytree(ROOT / name, clone / name, symlinks=True)
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, clone)
    for layer in layers:
        (link := clone / ".pkg/hybridctl" / layer).unlink()
        link.write_text(f"../../{layer}")
    libraries = tmp_path / "libraries"
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    run(*pip, "--no-index", "--target", libraries, "--editable", clone)
    code = (
        f"import site, sys; site.addsitedir({str(libraries)!r}); "
        f"sys.path += {site.getsitepackages()}; sys.argv[1:] = ['protocols']; "
        "from hybridctl.console import entry; print(entry.__file__); entry.main()"
    )
    where, *listed = run(sys.executable, "-Sc", code, cwd=tmp_path).stdout.splitlines()
    assert where == str(clone / "console/entry.py")
    assert any(line.startswith("motor") for line in listed)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_records(tmp_path, source):
    if source == "wheel":  # by way of the sdist, so that is tested too
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        need_program("git")
        if not (ROOT / ".git").exists():
            skip("this is not a git checkout")
        package = f"git+{ROOT.as_uri()}"
    venv.create(tmp_path / "venv", symlinks=True)
    (libraries,) = tmp_path.glob("venv/lib/*/site-packages")
    pip = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--no-index"]
    run(*pip, "--wheel-dir", tmp_path / "built", package)
    python = tmp_path / "venv/bin/python"
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
    ]
    run(*install, *tmp_path.glob("built/*.whl"))
    # Borrow the dependencies. The editable install is not seen: its .pth file is not read.
    (libraries / "dependencies.pth").write_text("\n".join(site.getsitepackages()))

    where = run(python, "-c", "import hybridctl; print(hybridctl.__file__)", cwd=tmp_path).stdout
    assert where.startswith(str(libraries))
    line = "record -d sim --protocol motor --duration 5 --speed 50 -o s.h5"
    run(tmp_path / "venv/bin/hybridctl", *line.split(), cwd=tmp_path)
    assert (tmp_path / "s.h5").stat().st_size > 20_000
