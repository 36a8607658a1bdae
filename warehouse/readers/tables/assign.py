"""Settle the role of every column: the user's word first, then the format's hint, then inference."""

from typing import Any

from halfwidth.warehouse.readers.options import Layout, ReadOptions
from halfwidth.warehouse.readers.tables import (
    infer_labels,
    infer_scenario,
    infer_time,
    infer_values,
    names,
    wide,
)
from halfwidth.warehouse.readers.tables.infer_labels import ROW
from halfwidth.warehouse.readers.tables.roles import Metric, Roles
from halfwidth.warehouse.readers.tables.table import Table


def assign_roles(table: Table, options: ReadOptions) -> Roles:
    guessed = options.columns is None and not table.hints.lists_metrics
    layout = wide.find_layout(table, options) if guessed else options.columns or "metrics"
    if layout == "observations" and not table.hints.lists_metrics:
        table = wide.stacked(table, options)
    ignored = {table.find(name) for name in table.hints.ignore}
    roles = Roles(table, free=[column for column in table.columns if column not in ignored])
    if layout != "metrics" and guessed:
        _explain_layout(roles, layout)

    unsaid = _claim_given(roles, options)
    if layout in ("metrics", "observations"):
        listed = _claim_values(roles, options)
    else:
        wide.claim_columns(roles, layout, options)
        listed = True
    _find_labels(roles, options, layout, unsaid)
    if "time" in unsaid and layout != "pairs" and (not roles.one_row_each or options.levels):
        infer_time.find_time(roles)
    if not roles.time and not roles.index and not roles.one_row_each:
        infer_time.find_index(roles)
    infer_time.split_at_restarts(roles, allowed="replication" in unsaid)
    infer_labels.check_replications(roles)
    if not listed:
        infer_values.find_values(roles)
    if not table.named and len(roles.metrics) == 1:
        roles.metrics[0] = roles.metrics[0]._replace(name="value")
    if "replication" in unsaid and layout in ("metrics", "scenarios") and not table.hints.lists_metrics:
        infer_labels.find_row_replications(roles, scenario_columns=layout == "scenarios")
    wide_open = layout not in ("metrics", "observations") and options.values is None
    if (
        (wide_open or not listed)
        and options.levels is None
        and not table.hints.kind
        and not roles.one_row_each
    ):
        infer_values.find_levels(roles)
    for column in list(roles.free) if wide_open else ():
        roles.leave_out(column, f"not one of the {layout}")
    _record(roles, unsaid)
    return roles


def _find_labels(roles: Roles, options: ReadOptions, layout: Layout, unsaid: set[str]) -> None:
    hints = roles.table.hints
    in_columns = any(metric.replication for metric in roles.metrics)
    if "replication" in unsaid and not in_columns and hints.replication_label is None:
        infer_labels.find_replication(roles)
    if "metric" in unsaid:
        infer_labels.find_metric(roles)
        if in_columns:
            _name_rows(roles)
    if "group" in unsaid:
        infer_labels.find_group(roles)
    if hints.factors is None and options.scenario is not None:
        infer_scenario.check_given_scenario(roles)
    elif (
        hints.factors is None and "scenario" in unsaid and layout != "scenarios" and not hints.scenario_label
    ):
        infer_scenario.find_scenario(roles)
    if options.replication == ROW and not roles.replication:
        infer_labels.number_rows(roles)
    if "replication" in unsaid:
        infer_labels.doubt_iteration(roles)
    if hints.factors is None and layout == "metrics":
        infer_scenario.find_factors(roles)


def _claim_given(roles: Roles, options: ReadOptions) -> set[str]:
    """Returns the roles that neither the user nor the format spoke of."""
    table, hints = roles.table, roles.table.hints
    keys = ("scenario", "group", "replication", "time", "metric")
    said: dict[str, Any] = {key: getattr(options, key) for key in keys}
    given = {key: getattr(hints, key) if said[key] is None else said[key] for key in keys}
    roles.scenario = [roles.claim(table[name]) for name in given["scenario"] or ()]
    roles.group = [roles.claim(table[name]) for name in given["group"] or ()]
    roles.time = roles.claim(table[given["time"]]) if given["time"] else None
    roles.metric = roles.claim(table[given["metric"]]) if given["metric"] else None
    if given["replication"] and (given["replication"] != ROW or table.find(ROW)):
        roles.replication = roles.claim(table[given["replication"]])
    factors = [roles.claim(table[name]) for name in hints.factors or ()]
    factors = [c for c in factors if c not in (roles.replication, roles.time, *roles.scenario, *roles.group)]
    if options.scenario is not None:
        scenarios = roles.by(roles.scenario)
        mixed = [column for column in factors if not scenarios.fixes(column.labels)]
        if mixed := [column for column in mixed if not names.says(column.name, names.SEED)]:
            roles.warn(f'runs that differ in "{mixed[0].name}" are pooled, because scenario leaves it out.')
        factors = [column for column in factors if scenarios.fixes(column.labels)]
    roles.factors = factors
    return {key for key in keys if given[key] is None}


def _claim_values(roles: Roles, options: ReadOptions) -> bool:
    """Returns whether these are all the values, so that none is left to infer."""
    table, hints = roles.table, roles.table.hints
    values, levels = options.values, options.levels
    # In a long table, or with groups, the user may name metrics rather than columns; those are chosen later.
    if values is not None and not all(map(table.find, values)) and _has_named_rows(roles):
        values = tuple(filter(table.find, values)) or None
    if levels and _has_named_rows(roles):
        levels = tuple(filter(table.find, levels))
    weighted = [table[name] for name in (hints.levels or () if levels is None else levels)]
    if values is None:
        hinted = (*(hints.values or ()), *(hints.levels or ()))
        derived = options.derive if hints.lists_metrics else ()
        chosen = [table[name] for name in (*hinted, *derived)]
        chosen = [
            column
            for column in chosen
            if column not in (*roles.scenario, roles.replication, roles.time, *roles.group)
        ]
        weighted += [table[name] for name in hints.levels or () if options.levels]
    else:
        chosen = [table[name] for name in values]
        weighted = weighted if levels else []
        weighted += [table[name] for name in hints.levels or () if levels != () and table[name] in chosen]
    for column in dict.fromkeys((*chosen, *weighted)):
        roles.metrics.append(
            Metric(roles.claim(column), column.name, "level" if column in weighted else None)
        )
    return values is not None or hints.lists_metrics


def _has_named_rows(roles: Roles) -> bool:
    leads = (names.METRIC, names.LIKELY_METRIC, names.GROUP)
    return bool(roles.metric or roles.group) or any(
        names.says(c.name, *leads) and not c.numeric for c in roles.free
    )


def _name_rows(roles: Roles) -> None:
    """Beside columns of replications, a column of text that differs in every row names the statistics."""
    for column in roles.free if not roles.metric else ():
        scenario = names.says(column.name, names.SCENARIO, names.LIKELY_SCENARIO)
        if not column.numeric and not scenario and len(column.labels.names) == column.rows:
            roles.metric = roles.claim(column)
            return


def _explain_layout(roles: Roles, layout: Layout) -> None:
    meaning = {
        "pairs": "pairs of time and value",
        "observations": "successive observations, with a row for each replication",
    }.get(layout, layout)
    sentence = (
        f"columns were taken as {meaning}. To overrule, set columns to metrics, replications or scenarios."
    )
    roles.inferred["columns"] = layout
    if roles.table.named and layout != "observations":
        roles.notes.append(f"The {sentence}")
    else:
        roles.warn(f"the file has no names, and its {sentence}")


def _record(roles: Roles, unsaid: set[str]) -> None:
    for key in ("scenario", "replication", "time", "metric", "group"):
        found = getattr(roles, key)
        if key == "group":
            # A group that is asked for always shows in the metric's name.
            found = [column for column in found if len(column.labels.names) > 1]
        if key in unsaid and found:
            columns = found if isinstance(found, list) else [found]
            if columns[0] in roles.table.columns or columns[0].name == ROW:
                roles.inferred[key] = columns[0].name if len(columns) == 1 else [c.name for c in columns]
