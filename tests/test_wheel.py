"""The package as a user gets it: built from the tree and installed away from it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = {"app": "halfwidth"} | {
    name: f"halfwidth/{name}" for name in ("flows", "specs", "tasks", "warehouse")
}
CLUTTER = shutil.ignore_patterns("__pycache__", "*.duckdb*")


def call(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    copy = tmp_path_factory.mktemp("tree")
    for folder in PACKAGES:
        shutil.copytree(ROOT / folder, copy / folder, ignore=CLUTTER)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def test_the_wheel_holds_the_tree_and_runs_the_demo_beside_a_users_own_modules(tree, tmp_path):
    expected = {
        f"{package}/{path.relative_to(tree / folder).as_posix()}"
        for folder, package in PACKAGES.items()
        for path in (tree / folder).rglob("*")
        if path.is_file()
    }
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, tree, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name} == expected

    # The new environment borrows the dependencies. Their .pth files are not read, so the checkout is hidden.
    venv.create(tmp_path / "env")
    places = {"base": tmp_path / "env", "platbase": tmp_path / "env"}
    scripts, packages = (Path(sysconfig.get_path(name, "venv", places)) for name in ("scripts", "purelib"))
    call(
        sys.executable, "-m", "pip", "--python", tmp_path / "env", "install", "--no-deps", "--no-index", wheel
    )
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    folder = tmp_path / "project"
    (folder / "flows").mkdir(parents=True)
    for own in ("tasks.py", "warehouse.py", "flows/__init__.py"):
        (folder / own).write_text("raise SystemExit('the user\\'s own module was imported')")
    inside = {"cwd": folder, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    assert str(packages) in call(
        scripts / "python", "-c", "import halfwidth; print(halfwidth.__file__)", **inside
    )
    call(scripts / "halfwidth", "init", **inside)
    results = json.loads(call(scripts / "halfwidth", "run", "--json", **inside))["results"]

    # Dickinson 1983, Table 4.1.
    means = {r["scenario"]: r["values"]["estimate"] for r in results if r["step"] == "estimate"}
    assert means == pytest.approx({"one-slow": 2.00, "two-medium": 1.33, "three-fast": 1.20}, rel=0.05)
    assert (results[-1]["verdict"], results[-1]["values"]["best"]) == ("ok", "three-fast")
    query = "SELECT scenario, truncated, reason FROM truncation_decisions"
    decisions = json.loads(call(scripts / "halfwidth", "sql", query, "--json", **inside))
    assert [row["truncated"] > 0 and bool(row["reason"]) for row in decisions] == [True] * 3
