import gzip
import hashlib
from importlib.resources import files

import audited
import pytest
from cli import cli

import halfwidth


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return audited.demo(tmp_path_factory.mktemp("explain"))


def explain(warehouse, *arguments, expect=0):
    return cli("explain", "latest", *arguments, "--warehouse", warehouse, expect=expect)


def test_an_answer_is_traced_through_every_test_to_the_files_hash(demo):
    shipped = files("halfwidth.specs").joinpath("data/repair-shop.csv.gz").read_bytes()
    text = explain(demo, "--scenario", "two-medium").out
    assert f"repair-shop.csv, SHA-256 {hashlib.sha256(gzip.decompress(shipped)).hexdigest()}" in text
    told = explain(demo, "--scenario", "two-medium", "--json").json["results"]
    assert [result["step"] for result in told] == [
        "batch",
        "truncate",
        "variance",
        "stop",
        "estimate",
        "rank",
    ]
    for result in told:
        assert all(sentence in text for sentence in (result["reason"], *result["workings"]))
    assert told[0]["checks"]
    for check in told[0]["checks"]:
        assert (
            f"(batch size {check['detail']['batch_size']})" in text and f"p = {check['p_value']:.3g}" in text
        )
    assert "sojourn in one-slow" not in text


def test_an_overruled_cut_comes_before_everything_else(demo):
    text = explain(demo).out
    opening = text[: text.index("data:")]
    rule = halfwidth.open_run(warehouse=demo).results[3].values["overruled"]["rule_truncated"]
    assert "CUT OVERRULED: sojourn in one-slow" in opening
    assert "Overruled by reviewer at 20" in opening and audited.OVERRIDE["reason"] in opening
    assert f"would have cut {rule} observations" in opening


def test_a_step_brings_only_those_that_lead_to_it(demo):
    told = explain(demo, "--step", "truncate", "--json").json
    assert {result["step"] for result in told["results"]} == {"batch", "truncate"}
    text = halfwidth.open_run(warehouse=demo).explain(step="truncate")
    assert f"{text}\n" == explain(demo, "--step", "truncate").out


@pytest.mark.parametrize(
    ("option", "wrong", "right"),
    [("--scenario", "one-slo", "one-slow"), ("--metric", "sojorn", "sojourn"), ("--step", "rnk", "rank")],
)
def test_a_misspelt_name_gets_a_suggestion(demo, option, wrong, right):
    assert f'Did you mean "{right}"?' in explain(demo, option, wrong, expect=2).err


def test_labels_are_printed_as_typed_and_only_the_overruled_replication_is_named(tmp_path):
    warehouse = audited.varied(tmp_path)
    text = explain(warehouse).out
    assert all(f"\nwait in {label}\n" in text for label in audited.HOSTILE)
    level = explain(warehouse, "--scenario", "=1+1", "--metric", "queue", "--step", "truncate").out
    (line,) = [line for line in level.splitlines() if "Overruled by" in line]
    assert "to cut 150 observations" in line and line.count("replication") == 1


def test_a_long_study_shows_its_overruled_series_and_says_what_is_left_out(tmp_path):
    steps = [{"task": "truncate", "overrides": [{"scenario": "s19", "at": 5, "reason": "odd"}]}]
    frame = audited.output({f"s{i}": 3 for i in range(20)}, replications=1, length=3)
    warehouse = audited.run(tmp_path, frame, steps).warehouse.path
    text = explain(warehouse).out
    assert "\nwait in s19\n" in text and "8 more are left out" in text
    assert explain(warehouse, "--all").out.count("\nwait in s") == 20
