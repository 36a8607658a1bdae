from pathlib import Path

import pytest
from cli import cli

DATA = "data:\n  files: absent.csv\n"


def steps(*lines):
    return DATA + "steps:\n" + "".join(f"  {line}\n" for line in lines)


CASES = {
    "unknown method": (
        steps("- task: batch", "- task: truncate", "  method: msr"),
        'bad.yaml:6: steps[1].method: unknown method "msr" for truncate. Did you mean "mser"?',
    ),
    "unknown task": (
        steps("- task: estimat"),
        'bad.yaml:4: steps[0].task: unknown task "estimat". Did you mean "estimate"?',
    ),
    "unknown option": (
        steps("- task: estimate", "  confidance: 0.9"),
        'bad.yaml:5: steps[0].confidance: unknown key "confidance". Did you mean "confidence"?',
    ),
    "unknown step key": (steps("- task: estimate", "  metod: student"), 'Did you mean "method"?'),
    "unknown section": (DATA + "step: []\n", 'bad.yaml:3: step: unknown key "step". Did you mean "steps"?'),
    "unknown role": (
        DATA + "  scenaro: a\n",
        'bad.yaml:3: data.scenaro: unknown key "scenaro". Did you mean "scenario"?',
    ),
    "unknown nested key": (
        steps("- task: truncate", "  overrides:", "    - {at: 5, reason: x, senario: A}"),
        'bad.yaml:6: steps[0].overrides[0].senario: unknown key "senario". Did you mean "scenario"?',
    ),
    "duplicate key": (
        DATA + "  files: b.csv\n",
        'bad.yaml:3: data.files: duplicate key "files", first given at bad.yaml:2',
    ),
    "percentage": (
        steps("- task: estimate", "  confidence: 95"),
        "bad.yaml:5: steps[0].confidence: 95 must be less than 1. Did you mean 0.95?",
    ),
    "percent sign": (steps("- task: stop", "  relative_precision: 5%"), "such as 0.05 for 5%"),
    "truth for a number": (
        steps("- task: stop", "  precision: true"),
        "bad.yaml:5: steps[0].precision: true is not a number",
    ),
    "missing option": (steps("- task: rank"), 'bad.yaml:4: steps[0]: "best" is required'),
    "backward chain": (
        steps("- task: batch", "- task: estimate", "- task: truncate"),
        'bad.yaml:6: steps[2].task: truncate cannot follow estimate. Move it before "estimate", '
        "or start a branch with `from: batch`",
    ),
    "repeated id": (
        steps("- task: estimate", "- task: estimate"),
        'bad.yaml:5: steps[1].task: the id "estimate" is taken',
    ),
    "unknown parent": (
        steps("- task: truncate", "- {task: estimate, from: trunc}"),
        'Did you mean "truncate"?',
    ),
    "later parent": (
        steps("- {task: variance, from: estimate}", "- task: estimate"),
        "does not come before this step",
    ),
    "missing partner": (
        steps("- {task: estimate, method: cooley}"),
        "needs an earlier step with `task: stop`",
    ),
    "two cuts": (
        steps("- {task: truncate, method: fixed, at: 1, at_time: 2}"),
        "give either `at` or `at_time`",
    ),
    "bare step": (
        steps("- estimate"),
        'bad.yaml:4: steps[0]: expected keys and values, but found "estimate"',
    ),
    "no data": ("steps:\n  - task: estimate\n", '"data" is required'),
    "cron": (DATA + "schedule: {cron: 61 * * * *}\n", "bad.yaml:3: schedule.cron:"),
    "interval": (DATA + "schedule: {every: often}\n", '"often" is not a duration'),
    "time zone": (DATA + "schedule: {every: 1h, timezone: Europe/Pariss}\n", 'Did you mean "Europe/Paris"?'),
    "tab": ("data:\n\tfiles: a.csv\n", "Indent with spaces, not tabs."),
    "fence": (f"```yaml\n{DATA}```\n", "Remove the Markdown fence"),
    "no-break space": ("name:\xa0x\n" + DATA, "no-break spaces"),
    "python tag": ("name: !!python/name:os.getcwd\n", "bad.yaml:1: a spec takes no YAML tags"),
    "two documents": (DATA + "---\n" + DATA, "bad.yaml:3: a file holds one spec"),
    "empty": ("", "but found nothing"),
}


@pytest.mark.parametrize("command", [["validate"], ["run", "--engine", "local"]], ids=lambda words: words[0])
@pytest.mark.parametrize(("text", "message"), CASES.values(), ids=CASES)
def test_a_bad_spec_is_refused_before_any_work(tmp_path, monkeypatch, command, text, message):
    monkeypatch.chdir(tmp_path)
    Path("bad.yaml").write_text(text, encoding="utf-8")
    outcome = cli(*command, "bad.yaml", expect=2)
    assert message in outcome.err
    assert outcome.out == ""
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("truncate.metrics=[wiat]", 'the data has no metric "wiat". Did you mean "wait"?'),
        ("truncate.overrides=[{scenario: Z, at: 5, reason: x}]", 'the data has no scenario "Z"'),
        ("truncate.overrides=[{replication: 9, at: 5, reason: x}]", 'the data has no replication "9"'),
    ],
)
def test_a_label_that_the_data_lacks_is_refused(project, assignment, message):
    assert message in cli("run", "spec.yaml", "--engine", "local", "--set", assignment, expect=2).err
    assert not (project / "halfwidth.duckdb").exists()
