"""The product works where it is installed, and starts without its heavy libraries."""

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
