from datetime import timedelta

import pytest
from designs import SPEC
from hypothesis import given, settings
from hypothesis import strategies as st

from halfwidth.flows.spec.document import SpecError, read_document
from halfwidth.flows.spec.parse import load_spec, parse_spec
from halfwidth.flows.spec.schedule import parse_duration
from halfwidth.flows.spec.writing import as_yaml


def links(spec):
    return [(step.id, step.parent and step.parent.id, step.implicit) for step in spec.steps]


def test_branches_from_one_step_share_the_variance_added_for_them():
    spec = parse_spec(
        "data: {dataset: d}\nsteps: [{task: truncate}, {task: estimate}, {task: stop, from: truncate},"
        " {task: estimate, id: whole, from: data}]"
    )
    assert links(spec) == [
        ("truncate", None, False),
        ("variance", "truncate", True),
        ("estimate", "variance", False),
        ("stop", "variance", False),
        ("variance-2", None, True),
        ("whole", "variance-2", False),
    ]


def test_a_spec_without_steps_has_those_of_estimate_mean():
    assert [step.id for step in parse_spec("data: {dataset: d}").steps] == [
        "truncate",
        "variance",
        "estimate",
    ]


@pytest.mark.parametrize("key", ["estimate", "steps.estimate", "steps[4]", "steps.4"])
def test_set_names_a_step_by_id_or_position(key):
    assert parse_spec(SPEC, [f"{key}.confidence=0.99"]).steps[4].options.confidence == 0.99


def test_set_adds_removes_and_keeps_text():
    spec = parse_spec(
        SPEC,
        [
            "data.files=*.csv",
            "stop.relative_precision=",
            "stop.precision=1e-1",
            "name=a: b #1",
            "schedule.every=5m",
        ],
    )
    assert spec.data.files == ("*.csv",)
    assert (spec.steps[3].options.relative_precision, spec.steps[3].options.precision) == (None, 0.1)
    assert (spec.name, spec.schedule.every) == ("a: b #1", "5m")


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("estimate.confidence=2", "--set estimate.confidence=2: steps[4].confidence: 2 must be less than 1"),
        ("estimat.confidence=0.9", 'Did you mean "estimate"?'),
        ("confidence", "expected KEY=VALUE"),
        ("name.first=x", '"name" is a single value'),
    ],
)
def test_a_bad_set_is_named_as_the_place(assignment, message):
    with pytest.raises(SpecError) as caught:
        parse_spec(SPEC, [assignment])
    assert message in str(caught.value)


def test_labels_stay_as_typed_and_merges_work():
    data = read_document("a: &base {x: no, y: 007, z: 12:30}\nb: {<<: *base, x: 1e3}", "spec").data
    assert data == {"a": {"x": "no", "y": "007", "z": "12:30"}, "b": {"x": 1000.0, "y": "007", "z": "12:30"}}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "spec.yaml"
    path.write_bytes(SPEC.replace("study", "étude").replace("\n", "\r\n").encode(encoding))
    assert load_spec(path).name == "étude"
    assert links(load_spec(path)) == links(parse_spec(SPEC))


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("10m", 600), ("1h30m", 5400), ("2 days", 172_800)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == timedelta(seconds=seconds)


SCALARS = st.none() | st.booleans() | st.integers(-(10**20), 10**20) | st.floats(-1e300, 1e300) | st.text()
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=9), inner), max_leaves=8
)


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(VALUES)
def test_what_is_written_reads_back_the_same(value):
    assert read_document(f"key: {as_yaml(value)}", "spec").data == {"key": value}
