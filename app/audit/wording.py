"""Stored evidence as plain sentences, for `explain` and the report."""

from collections.abc import Mapping
from typing import Any

from halfwidth.flows.summary import figures

_MOST_ITEMS = 8
# These are told in sentences of their own.
_TOLD_ELSEWHERE = ("overruled", "overrides", "reason", "author")


def about(metric: str | None, scenario: str | None) -> str:
    return " in ".join(filter(None, (metric, scenario))) or "the study"


def moment(iso: str) -> str:
    return f"{iso[:19].replace('T', ' ')} UTC"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 or noun == 'series' else 's'}"


def shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({figures.listing([f'{k}: {shown(v)}' for k, v in value.items()], _MOST_ITEMS)})"
    if isinstance(value, list):
        return f"[{figures.listing([shown(item) for item in value], _MOST_ITEMS)}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and not value.is_integer():
        # A mean on a large offset needs its decimals too.
        return f"{value:,.3f}" if 1e3 <= abs(value) < 1e12 else f"{value:.6g}"
    return figures.number(value)


def settings(named: Mapping[str, Any]) -> str:
    """Options, values or a test's details, without those that are empty."""
    return ", ".join(
        f"{name.replace('_', ' ')} {shown(value)}"
        for name, value in named.items()
        if value is not None and value != [] and name not in _TOLD_ELSEWHERE
    )


def particulars(values: Mapping[str, Any], options: Mapping[str, Any]) -> list[str]:
    """A result's values and options. A value that is a sentence gets a line of its own."""
    sentences = {k: v for k, v in values.items() if isinstance(v, str) and v.endswith(".") and " " in v}
    lists = {
        "values": settings({key: value for key, value in values.items() if key not in sentences}),
        "options": settings({key: value for key, value in options.items() if value is not False}),
    }
    lines = sentences | {name: f"{text}." for name, text in lists.items() if text}
    return [f"{name.replace('_', ' ').capitalize()}: {text}" for name, text in lines.items()]


def check_sentence(check: Mapping[str, Any]) -> str:
    """Such as "independence (batch size 40): statistic 0.5916, p = 0.277: pass."."""
    detail = settings(check["detail"])
    parts = [
        template.format(f"{check[key]:.3g}" if key == "p_value" else figures.number(check[key]))
        for key, template in (
            ("statistic", "statistic {}"),
            ("critical", "critical value {}"),
            ("p_value", "p = {}"),
        )
        if check[key] is not None
    ]
    head = f"{check['name']} ({detail})" if detail else check["name"]
    return ": ".join(filter(None, (head, ", ".join(parts), check["decision"]))) + "."


def place_of_cut(position: int | None, time: float | None) -> str:
    return f"{count(position or 0, 'observation')}{'' if time is None else f' (time {time:,.6g})'}"


def overruling(values: Mapping[str, Any], when: str) -> list[str]:
    """Who replaced a rule's cut, when, with what and why, and what the rule would have done."""
    record = values["overruled"]
    cut = place_of_cut(values.get("truncated"), values.get("truncated_time"))
    if own := values.get("cuts"):
        each = [f"{one['truncated']:,} of replication {one['replication']}" for one in own]
        rest = record["rule_truncated"]
        differing = [text for text, one in zip(each, own, strict=True) if one["truncated"] != rest]
        cut = figures.listing(differing or each, _MOST_ITEMS)
    rule = f"The {record['rule']} rule found no cut that it trusts."
    if record["rule_verdict"] == "ok":
        place = place_of_cut(record["rule_truncated"], record["rule_truncated_time"])
        rule = f"The {record['rule']} rule would have cut {place}."
    return [
        f"Overruled by {record['author'] or 'an unnamed user'} at {moment(when)}, to cut {cut}.",
        f"Reason given: {record['reason'] or 'none'}",
        f"{rule} It said: {record['rule_reason']}",
    ]
