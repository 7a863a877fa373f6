"""Where a procedure's step can run. The translator's report and the running job both ask here."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any, Literal, NamedTuple

from sasport.procedures.means.spec import ExtremeColumns, LeaderColumns
from sasport.syntax.names import DatasetRef
from sasport.syntax.tokens import Statement

MERGED = ("MEANS", "SUMMARY", "FREQ", "TABULATE", "CORR", "LOGISTIC", "GENMOD", "RANK")
_BY_GROUPS = (*MERGED, "TRANSPOSE", "UNIVARIATE", "STANDARD")
_STREAMED = ("CATALOG", "CONTENTS", "COPY", "DATASETS", "DELETE", "EXPORT", "IMPORT")
_DRAW_NO_ROWS = ("xaxis", "yaxis", "keylegend", "styleattrs", "inset")


class Way(NamedTuple):
    """`pieces`: each executor runs the procedure on its own rows. `merged`: each gives sums, which the driver joins.

    `streamed` rows pass through the driver a batch at a time, and so have no limit. `why` says what keeps it on the
    driver. `rows` is what it reads in place of DATA=. If it `may_move`, it leaves nothing but tables and data sets.
    """

    kind: Literal["pieces", "merged", "streamed", "driver"]
    why: str = ""
    rows: DatasetRef | None = None
    needs_order: bool = True
    may_move: bool = True

    @property
    def is_spread(self) -> bool:
        return not self.why


def _settings(value: Any) -> Iterator[tuple[str, Any]]:
    """Each field of a specification, and of those within it."""
    if is_dataclass(value) and not isinstance(value, DatasetRef | type):
        for each in fields(value):
            yield each.name, getattr(value, each.name)
            yield from _settings(getattr(value, each.name))
    elif isinstance(value, tuple | list):
        named: dict[str, Any] = getattr(value, "_asdict", dict)()
        yield from named.items()
        yield from (pair for each in value for pair in _settings(each))


def bars_of(spec: Any) -> Statement | None:
    """A chart's only plot, if all that it shows is a count, a sum or a mean for each category."""
    plots: list[Statement] = [each for each in spec.plots if each.keyword not in _DRAW_NO_ROWS]
    words = {token.text.lower() for each in plots for token in each.tokens}
    is_plain = len(plots) == 1 and not spec.input.by and not words & {"freq", "weight", "median"}
    return plots[0] if is_plain and plots[0].keyword in ("vbar", "hbar", "vline", "hline", "dot") else None


def way_of(name: str, spec: Any, special_missing: bool) -> Way:
    """Without a `spec`, as for a step that no run has reached, it goes by the name alone."""
    is_text = name == "EXPORT" and spec and spec.dbms != "xlsx" and not spec.outfile.lower().endswith(".xlsx")
    if name == "APPEND" or is_text:
        return Way("streamed")
    if name == "SGPLOT" and spec and not special_missing and bars_of(spec):
        return Way("merged")
    if name in _STREAMED:
        return Way("streamed", f"PROC {name} works on files, a batch of rows at a time.")
    if special_missing and (name == "SORT" or (name == "RANK" and not (spec and spec.input.by))):
        return Way("driver", "Spark cannot sort special missing values.")
    if name == "SORT":
        return Way("pieces")
    if name not in _BY_GROUPS:
        return Way("driver", f"PROC {name} has no form that merges over partitions.")
    if spec is None:
        return Way("merged") if name in MERGED else Way("driver", f"PROC {name} is spread only by BY groups.")
    return _of_statistics(name, spec)


def _of_statistics(name: str, spec: Any) -> Way:
    settings = [(field, value) for field, value in _settings(spec) if value]
    by_rows = any(field in ("order", "rorder") and value in ("data", "freq") for field, value in settings)
    used, is_model = {field for field, _ in settings}, name in ("LOGISTIC", "GENMOD")
    stays = is_model and bool(spec.store or spec.code)
    if name == "LOGISTIC" and spec.inmodel:
        if len(spec.score) != 1 or not spec.score[0].data or stays or used & {"fitstat", "outroc"}:
            return Way("driver", "Only one SCORE statement, without FITSTAT, OUTROC= or CODE, is spread.")
        return Way("pieces", rows=spec.score[0].data)
    if spec.input.by:
        if is_model and (stays or by_rows or used & {"score", "inest"}):
            return Way("driver", "Its BY groups share a stored model, an order of levels or another input.")
        return Way("pieces")
    if name not in MERGED:
        return Way("driver", f"PROC {name} is spread only by BY groups.")
    if name == "CORR" and spec.measures != ["pearson"]:
        return Way("driver", "A correlation of ranks needs all the rows in one place.")
    if name in ("MEANS", "SUMMARY") and (
        "id" in used
        or any(
            isinstance(each, ExtremeColumns | LeaderColumns)
            for _, value in settings
            if isinstance(value, tuple | list)
            for each in value
        )
    ):
        return Way("driver", "ID and its kin need the rows' numbers.")
    if name == "LOGISTIC" and (needing := sorted(used & {"influence", "roc", "aggregate", "scale", "fitstat"})):
        return Way("driver", f"{needing[0].upper()} needs all the rows in one place.")
    needs_order = by_rows or name == "RANK" or (is_model and bool(used & {"output", "score"}))
    return Way("merged", needs_order=needs_order, may_move=not stays)
