import pytest
from pydantic import ValidationError

from halfwidth.warehouse.readers.options import ReadOptions


@pytest.mark.parametrize(
    "expression",
    [
        "open('out.csv')",
        "__import__('os')",
        "wait.real",
        "wait[0]",
        "(lambda: 1)()",
        "[x for x in wait]",
        "(x := 1)",
        "f'{wait}'",
        "abs(wait, 2)",
        "abs(x=wait)",
        "wait in other",
        "wait is None",
        "wait = 3",
        "-" * 500 + "1",
        "1+" * 2000 + "1",
        "",
    ],
)
def test_an_expression_holds_nothing_but_arithmetic(expression):
    for options in ({"filter": expression}, {"derive": {"x": expression}}):
        with pytest.raises(ValidationError):
            ReadOptions(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"scenarios": "a"},
        {"encoding": "base64"},
        {"delimiter": ",,"},
        {"header": -1},
        {"pattern": "run*.csv"},
        {"pattern": "{a}{a}"},
        {"table": "a", "query": "SELECT 1"},
        {"lookup_key": "a"},
        {"levels": "a", "time": False},
    ],
)
def test_options_that_cannot_work_are_refused(options):
    with pytest.raises(ValidationError):
        ReadOptions(**options)


def test_one_name_stands_for_a_list():
    options = ReadOptions(scenario="layout", values=[2, "wait"], delimiter="tab")
    assert (options.scenario, options.values, options.delimiter) == (("layout",), ("2", "wait"), "\t")
