"""A bar chart of many rows, drawn from one row for each bar."""

from dataclasses import replace
from typing import Any

from pyspark.sql import functions as F

from sasport.cluster.files import HIDDEN, missing_of
from sasport.cluster.frames import col
from sasport.cluster.placing import bars_of
from sasport.cluster.tables import Table
from sasport.data.manifest import ROW
from sasport.data.model import Variable
from sasport.procedures.graphics.settings import Settings
from sasport.syntax.cursor import Cursor
from sasport.syntax.tokens import Statement

_COUNT = Variable(f"{HIDDEN}count")


def condensed(spec: Any, table: Table) -> tuple[Any, Table]:
    """The rows' count and mean response for each category, and the chart that takes that count for FREQ=."""
    plot = bars_of(spec)
    assert plot
    cursor = Cursor.of(plot)
    roles, rest = cursor.until("/"), cursor.until()
    options = Settings.of(rest[1:])
    named = {options.group.text.lower(), *(token.text.lower() for token in roles)}
    keys, rows = [each for each in table.variables if each.key in named], table.frame()
    others = {each: missing_of(each) for each in table.variables if each not in keys}
    for response in (each for each in others if each.key == options.response.text.lower() and not each.is_text):
        rows, others[response] = rows.where(col(response.name).isNotNull()), F.mean(col(response.name))
    figures = (value.alias(each.name) for each, value in (others | {_COUNT: F.count("*")}).items())
    plan = rows.groupBy(*(col(each.name) for each in keys)).agg(*figures, F.min(ROW).alias(ROW))
    weighted = Statement([*plot.tokens, *Cursor.of_text(f"{'' if rest else '/'} freq={_COUNT.name}", "a plot").tokens])
    plots = tuple(weighted if each is plot else each for each in spec.plots)
    return replace(spec, plots=plots), Table([*table.variables, _COUNT], replace(table.header, sorted_by=()), plan=plan)
