import os
import random
import subprocess
import sys

import numpy as np
import pytest
from cli import finish
from studies import Study, warned

from halfwidth.flows.simulator.model import find_model
from halfwidth.flows.spec.parse import load_spec


def mean(outcome):
    return outcome.results("estimate")["default"]["values"]["estimate"]


def test_keywords_get_the_settings_and_the_shared_generators_are_seeded(tmp_path):
    model = """
    import random, numpy
    def model(rate, /, unset=7, **rest):
        note(rate, unset, rest, random.random(), numpy.random.random(), os.getcwd())
        return random.random()
    """
    study = Study(tmp_path, model, parameters={"rate": 2, "mix": [1, 2]}, grid={"rule": ["fifo"]}, length=9)
    assert study.run().json["warnings"] == []
    rate, unset, rest, first, second, folder = study.diary[0]
    seed = rest.pop("seed")
    assert (rate, unset, rest) == (2, 7, {"mix": [1, 2], "rule": "fifo", "length": 9})
    assert (first, second) == (random.Random(seed).random(), np.random.RandomState(seed).random())
    assert tmp_path.samefile(folder)


def test_a_model_that_cannot_be_seeded_is_reported(tmp_path):
    study = Study(tmp_path, "import numpy\ndef model(): return numpy.random.default_rng().random()")
    assert warned(study.run(), "cannot be repeated")


def test_an_endless_iterator_is_stopped_at_the_length(tmp_path):
    study = Study(tmp_path, "def model(rng):\n while True: yield rng.random()", length=25)
    study.run()
    assert {call["observations"] for call in study.stored_calls} == {25}


def test_an_edit_is_seen_even_if_the_files_size_and_time_stay(tmp_path):
    model = """
    def model(rng):
        from helper import LEVEL
        return LEVEL + float(open("shift.txt").read()) + rng.random()
    """
    study = Study(tmp_path, model, depends_on="shift.txt")
    helper, shift = tmp_path / "helper.py", tmp_path / "shift.txt"
    shift.write_text("0")
    helper.write_text("LEVEL = 10")
    os.utime(helper, (1e9, 1e9))
    subprocess.run([sys.executable, "-m", "py_compile", helper], check=True)
    first = mean(study.run())
    helper.write_text("LEVEL = 20")
    os.utime(helper, (1e9, 1e9))
    assert mean(study.run()) == pytest.approx(first + 10)
    shift.write_text("5")
    assert mean(study.run()) == pytest.approx(first + 15)


def test_a_file_that_changes_under_the_model_spoils_nothing(tmp_path):
    model = "def model(rng):\n open('rates.txt', 'a').write('1')\n return rng.random()"
    study = Study(tmp_path, model, depends_on="rates.txt")
    (tmp_path / "rates.txt").write_text("1")
    assert "rates.txt changed while the simulator was running" in study.run(expect=1).err
    assert study.stored_calls == []


@pytest.mark.parametrize(
    "function", ["shop.lines.main:Model.run", "shop/lines/main.py:Model.run", "queue:run"]
)
def test_models_are_found_from_the_specs_folder(tmp_path, function):
    lines = tmp_path / "shop" / "lines"
    lines.mkdir(parents=True)
    for name, text in {
        "../__init__.py": "",
        "../rates.py": "LEVEL = 40",
        "__init__.py": "",
        "main.py": "from .. import rates\nclass Model:\n def run(rng): return rates.LEVEL + rng.random()",
        "../../queue.py": "from shop.lines.main import Model\nrun = Model.run",
    }.items():
        (lines / name).write_text(text)
    study = Study(tmp_path, function=function)
    assert 40 < mean(study.run()) < 41
    spec = load_spec(study.spec)
    before = find_model(spec, spec.data.simulator).sha256
    (lines / "../rates.py").write_text("LEVEL = 50")
    assert find_model(spec, spec.data.simulator).sha256 != before


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        ("", {"function": "modle.py:model"}, 'Did you mean "model.py"?'),
        ("", {"function": "no.such.module:model"}, 'no module "no.such.module"'),
        ("def modle(): pass", {}, 'has no function "model". Did you mean "modle"?'),
        ("import not_installed_here", {}, "No module named 'not_installed_here'"),
        ("def model(:", {}, "SyntaxError"),
        ("def model(servers): pass", {"parameters": {"server": 1}}, 'needs the argument "servers"'),
        ("import itertools\ndef model(): return itertools.repeat(1)", {}, "stop at a `length`"),
        ("def model(length): pass", {}, "Give `length`"),
        ("def model(seed): return 1", {"length": 5}, "has no argument `length`"),
    ],
)
def test_a_model_that_does_not_fit_the_spec_is_bad_input(tmp_path, model, keys, message):
    error = Study(tmp_path, model, **keys).run(expect=2).err
    assert message in error
    assert "data.simulator.function" in error


def test_prints_of_any_kind_leave_the_json_whole(tmp_path):
    model = """
    print("loading")
    def model(rng):
        print("x" * 100_000)
        os.write(1, b"as compiled code would\\n")
        return rng.random()
    """
    assert 0 < mean(finish(Study(tmp_path, model).start())) < 1


def run_script(tmp_path, text):
    (tmp_path / "script.py").write_text(f"import halfwidth\n{text}")
    return subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )


def test_a_script_needs_no_main_guard(tmp_path):
    Study(tmp_path, "def model(rng): return rng.random()")
    done = run_script(tmp_path, "halfwidth.run('study.yaml', engine='local', workers=2)\nprint('once')")
    assert (done.returncode, done.stdout) == (0, "once\n"), done.stderr


def test_a_script_that_is_its_own_model_is_told_to_have_one(tmp_path):
    Study(tmp_path, function="__main__:model")
    model, run = "def model(rng): return rng.random()\n", "halfwidth.run('study.yaml', engine='local')"
    assert 'under `if __name__ == "__main__":`' in run_script(tmp_path, model + run).stderr
    assert run_script(tmp_path, f"{model}if __name__ == '__main__': {run}").returncode == 0
