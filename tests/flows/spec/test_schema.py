from importlib.resources import files

import jsonschema
import pytest
import yaml
from cli import cli
from designs import SPEC

from halfwidth.flows.spec.model import STEP_KEYS
from halfwidth.tasks.registry import all_methods

SHIPPED = sorted(
    (path for path in files("halfwidth.specs").iterdir() if path.name.endswith(".yaml")), key=str
)


@pytest.fixture(scope="module")
def validator():
    schema = cli("schema").json
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_every_shipped_spec_fits_the_schema(validator, path):
    validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("confidence: 0.95", "confidence: 95"),
        ("confidence: 0.95", "confidance: 0.95"),
        ("task: batch", "task: bach"),
        ("task: truncate", "{task: truncate, method: msr}"),
        ("task: truncate", "{task: truncate, method: mser, at: 5}"),
        ("    best: min\n", ""),
        ("replication:", "replicate:"),
    ],
)
def test_the_schema_flags_what_validate_refuses(validator, right, wrong):
    assert validator.is_valid(yaml.safe_load(SPEC))
    assert not validator.is_valid(yaml.safe_load(SPEC.replace(right, wrong)))


def test_every_option_is_described_and_can_be_reached():
    for method in all_methods():
        for name, field in method.options.model_fields.items():
            assert field.description, (method.task, method.name, name)
            assert name not in STEP_KEYS, (method.task, method.name, name)
