"""Settle the role of every column: the user's word first, then the format's hint, then inference."""

from typing import Any

import numpy as np

from halfwidth.warehouse.readers.options import Layout, ReadOptions
from halfwidth.warehouse.readers.tables import infer_labels, infer_time, infer_values, names, wide
from halfwidth.warehouse.readers.tables.column import Column
from halfwidth.warehouse.readers.tables.roles import Metric, Roles
from halfwidth.warehouse.readers.tables.table import Table
from halfwidth.warehouse.readers.tables.traits import looks_independent

# `replication: row` makes every row a replication of its own.
ROW = "row"


def assign_roles(table: Table, options: ReadOptions) -> Roles:
    hints = table.hints
    layout: Layout = options.columns or "metrics"
    guessed = options.columns is None and hints.values is None and hints.levels is None
    if guessed:
        layout = wide.find_layout(table, options)
    if layout == "observations" and hints.values is None:
        table = wide.stacked(table, options)
    ignored = {table.find(name) for name in hints.ignore}
    roles = Roles(table, free=[column for column in table.columns if column not in ignored])
    if layout != "metrics":
        _explain_layout(roles, layout, guessed)
    is_wide = layout not in ("metrics", "observations")

    open_roles = _claim_given(roles, options)
    if is_wide:
        wide.claim_columns(roles, layout, options)
    else:
        _claim_values(roles, options)
    labelled = any(metric.replication for metric in roles.metrics)
    if "replication" in open_roles and not labelled and hints.replication_label is None:
        infer_labels.find_replication(roles)
    if "metric" in open_roles:
        infer_labels.find_metric(roles)
        if labelled:
            _name_rows(roles)
    if "group" in open_roles:
        infer_labels.find_group(roles)
    if (
        "scenario" in open_roles
        and layout != "scenarios"
        and hints.factors is None
        and hints.scenario_label is None
    ):
        infer_labels.find_scenario(roles)
    if "replication" in open_roles:
        infer_labels.doubt_iteration(roles)
    if hints.factors is None and not is_wide:
        infer_labels.find_factors(roles)
    if "time" in open_roles and layout != "pairs" and (not roles.one_row_each or options.levels):
        infer_time.find_time(roles)
    if not roles.time and not roles.index and not roles.one_row_each:
        infer_time.find_index(roles)
    infer_time.split_at_restarts(roles, allowed="replication" in open_roles)
    if layout == "scenarios" and "replication" in open_roles and not roles.replication:
        _rows_of_scenarios(roles)

    listed = options.values is not None or table.hints.values is not None or table.hints.levels is not None
    if not listed and not is_wide:
        infer_values.find_values(roles)
    if not listed and options.levels is None and hints.kind is None and not roles.one_row_each:
        infer_values.find_levels(roles)
    for column in roles.free if is_wide and options.values is None else ():
        roles.left_out.setdefault("not one of the " + layout, []).append(column.name)
    _record(roles, open_roles)
    return roles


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
    if given["replication"] == ROW and not table.find(ROW):
        roles.replication = _row_numbers(roles)
    elif given["replication"]:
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


def _claim_values(roles: Roles, options: ReadOptions) -> None:
    table, hints = roles.table, roles.table.hints
    values, levels = options.values, options.levels
    # In a long table, or with groups, the user may name metrics rather than columns; those are chosen later.
    if values is not None and not all(map(table.find, values)) and _has_named_rows(roles, options):
        values = tuple(filter(table.find, values)) or None
    if levels and _has_named_rows(roles, options):
        levels = tuple(filter(table.find, levels))
    weighted = [table[name] for name in (hints.levels or () if levels is None else levels)]
    if values is None:
        hinted = (*(hints.values or ()), *(hints.levels or ()))
        derived = options.derive if hints.values is not None or hints.levels is not None else ()
        chosen = [table[name] for name in (*hinted, *derived)]
        chosen = [
            column
            for column in chosen
            if column not in (*roles.scenario, roles.replication, roles.time, *roles.group)
        ]
        weighted += [table[name] for name in hints.levels or () if options.levels]
    else:
        chosen = [table[name] for name in values]
        weighted = [column for column in weighted if levels is not None or column in chosen]
    for column in dict.fromkeys((*chosen, *weighted)):
        name = column.name if table.named or len(table.columns) > 1 else "value"
        roles.metrics.append(Metric(roles.claim(column), name, "level" if column in weighted else None))


def _has_named_rows(roles: Roles, options: ReadOptions) -> bool:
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


def _row_numbers(roles: Roles) -> Column:
    groups = roles.by([*roles.scenario, roles.metric, *roles.group])
    numbers = np.arange(groups.rows) - np.repeat(groups.bounds[:-1], groups.sizes) + 1
    if groups.order is not None:
        numbers[groups.order] = numbers.copy()
    return Column.of_numbers(ROW, numbers)


def _rows_of_scenarios(roles: Roles) -> None:
    if not roles.time and looks_independent(roles.groups, [metric.column for metric in roles.metrics]):
        roles.replication = _row_numbers(roles)
        roles.notes.append(
            "Each row was taken as a replication. If rows follow one run, set replication to false."
        )


def _explain_layout(roles: Roles, layout: Layout, guessed: bool) -> None:
    meaning = {
        "pairs": "pairs of time and value",
        "observations": "successive observations, with a row for each replication",
    }.get(layout, layout)
    sentence = (
        f"columns were taken as {meaning}. To overrule, set columns to metrics, replications or scenarios."
    )
    if guessed:
        roles.inferred["columns"] = layout
        if roles.table.named:
            roles.notes.append(f"The {sentence}")
        else:
            roles.warn(f"the file has no names, and its {sentence}")


def _record(roles: Roles, open_roles: set[str]) -> None:
    for key in ("scenario", "replication", "time", "metric", "group"):
        found = getattr(roles, key)
        if key == "group":
            # A group that is asked for always shows in the metric's name.
            found = [column for column in found if len(column.labels.names) > 1]
        if key in open_roles and found:
            columns = found if isinstance(found, list) else [found]
            if columns[0] in roles.table.columns or columns[0].name == ROW:
                roles.inferred[key] = columns[0].name if len(columns) == 1 else [c.name for c in columns]
