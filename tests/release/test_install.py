"""The product, installed away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from browser import chromium, chromium_path, go, new_page, press, see, server
from conftest import skip_or_fail

ROOT = Path(__file__).parents[2]


def uv(*arguments):
    subprocess.run([sys.executable, "-m", "uv", "--quiet", *map(str, arguments)], check=True)


@pytest.mark.parametrize("route", ["wheel", pytest.param("git", marks=pytest.mark.study)])
def test_the_installed_command_fits_and_serves(route, tmp_path, monkeypatch):
    if not os.environ.get("CI") and route == "wheel":
        pytest.skip("this installs from the package index; set CI=true to run it")
    if not chromium_path():
        skip_or_fail("Chromium is not installed")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        uv("build", "--wheel", "--out-dir", tmp_path, ROOT)
        source = next(tmp_path.glob("*.whl"))
    uv("venv", "--python", sys.executable, tmp_path / "env")
    uv("pip", "install", "--python", tmp_path / "env", source)
    command = tmp_path / "env" / "bin" / "doi-model"
    shutil.copy(ROOT / "sample_data" / "synthetic_households_units.csv", tmp_path / "units.csv")
    fit = [
        command,
        "fit",
        "units.csv",
        "--outcome",
        "y",
        "--treatment",
        "z",
        "--group",
        "household",
        "--draws",
        "50",
        "--warmup",
        "50",
        "--json",
    ]
    newly_compiled, from_cache = (
        json.loads(subprocess.check_output([*fit, *extra], cwd=tmp_path))
        for extra in (["--netcdf", "draws.nc"], [])
    )
    assert newly_compiled["n_units"] == 1200
    assert newly_compiled == from_cache
    with server(tmp_path, command=[command], cwd=tmp_path) as (address, _), chromium() as browser:
        page = new_page(browser)
        page.goto(f"{address}/effects")
        press(page, "Fit the example")
        see(page, "Treating a unit")
        go(page, "Simulation lab")
        press(page, "Run the study")
        see(page, "↓ CSV")
