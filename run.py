"""Installs what is needed into .venv, then runs it. Needs only Python 3.11 or later.

python3 run.py [OPTIONS]    the dashboard, or any `doi-model` command
python3 run.py test         the tests; further arguments go to pytest
python3 run.py lint         ruff and mypy
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def succeeds(*command: str, quietly: bool = False) -> bool:
    output = subprocess.DEVNULL if quietly else sys.stderr
    try:
        return subprocess.call(command, cwd=ROOT, stdout=output, stderr=output) == 0
    except OSError:
        return False


def ensure_pip() -> None:
    """The environment starts without pip, which uv does not need."""
    has_pip = succeeds(PYTHON, "-m", "pip", "--version", quietly=True)
    if not has_pip and not succeeds(PYTHON, "-m", "ensurepip", quietly=True):
        sys.exit("This Python cannot install pip. Install its venv package (python3-venv on Debian), or uv.")


def install(extras: str) -> None:
    recipe = (ROOT / "requirements.txt").read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    stamp = ENVIRONMENT / f"installed{extras}-{hashlib.sha256(recipe).hexdigest()[:12]}"
    if stamp.exists():
        return
    print("Installing into .venv; this happens once.", file=sys.stderr)
    uv = [found] if (found := shutil.which("uv")) else [PYTHON, "-m", "uv"]
    if not Path(PYTHON).exists():
        venv.create(ENVIRONMENT, symlinks=os.name != "nt")
    pip, target = [PYTHON, "-m", "pip", "install", "--quiet"], ["--editable", f".{extras}"]
    if not found and not succeeds(*uv, "--version", quietly=True):
        ensure_pip()
        succeeds(*pip, "uv")
    if not succeeds(*uv, "pip", "install", "--quiet", "--compile-bytecode", "--python", PYTHON, *target):
        # uv does not read pip's settings, so behind some proxies only pip can reach the index.
        print("uv failed, so pip takes over.", file=sys.stderr)
        ensure_pip()
        if not succeeds(*pip, *target):
            sys.exit("The installation failed; the messages above say why. Mend that, and run this again.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("doi-model needs Python 3.11 or later.")
    command = arguments[0] if arguments else ""
    install("[dev]" if command in ("test", "lint") else "")
    if command == "test":
        side_by_side = ["-n", "2", "--dist", "loadfile", "--no-loadscope-reorder"]
        return subprocess.call([PYTHON, "-m", "pytest", *(arguments[1:] or side_by_side)], cwd=ROOT)
    if command == "lint":
        tools = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"])
        return max(subprocess.call([PYTHON, "-m", *tool], cwd=ROOT) for tool in tools)
    if os.name != "nt":  # so that a signal reaches the dashboard itself
        os.execv(PYTHON, [PYTHON, "-m", "doi_model", *arguments])
    return subprocess.call([PYTHON, "-m", "doi_model", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
