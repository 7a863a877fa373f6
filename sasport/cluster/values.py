"""SAS's operators and conversions on Spark's columns, in which null is the missing number and text is never null.

Each takes columns or single values. What Spark cannot do to the last digit is done by the engine, on the executors.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from pyspark.sql import Column
from pyspark.sql import functions as F

from sasport import sas
from sasport.cluster.labels import labelled
from sasport.cluster.workers import applied, failing
from sasport.errors import AssumptionError, ProgramError
from sasport.jobs.hosted import current_session
from sasport.values.encoding import counts_bytes

Value = Any  # a number, a text, or a Column of either


def lit(value: Value) -> Column:
    """A value as a column. NaN and None are the missing number."""
    if isinstance(value, Column):
        return value
    if isinstance(value, str | bool | np.bool_):
        return F.lit(value if isinstance(value, str) else bool(value))
    return F.lit(None).cast("double") if value is None or value != value else F.lit(float(value))


def missing() -> Column:
    """The missing number."""
    return lit(None)


def holds(condition: Column) -> Column:
    """True or false, where a comparison with a missing number gives null."""
    return F.coalesce(condition, F.lit(False))


def finite(number: Column) -> Column:
    """Missing where it is no real number."""
    return F.nanvl(F.nullif(F.nullif(number, F.lit(math.inf)), F.lit(-math.inf)), missing())


def eq(left: Value, right: Value) -> Column:
    """Whether they are equal, or both missing."""
    return lit(left).eqNullSafe(lit(right))


def ne(left: Value, right: Value) -> Column:
    return ~eq(left, right)


def lt(left: Value, right: Value) -> Column:
    """Whether the left is less than the right. A missing number is less than any other."""
    return F.coalesce(lit(left) < lit(right), lit(right).isNotNull())


def le(left: Value, right: Value) -> Column:
    return F.coalesce(lit(left) <= lit(right), lit(left).isNull())


def gt(left: Value, right: Value) -> Column:
    return lt(right, left)


def ge(left: Value, right: Value) -> Column:
    return le(right, left)


def is_true(number: Value) -> Column:
    """A number is true unless it is 0 or missing."""
    return holds(lit(number) != 0)


def is_in(value: Value, choices: Sequence[Any]) -> Column:
    """Whether it equals one of the choices, among which there may be missing values and trailing blanks."""
    known = [each.rstrip(" ") if isinstance(each, str) else float(each) for each in choices if each == each]
    own = F.rtrim(lit(value)) if known and isinstance(known[0], str) else lit(value)
    return F.coalesce(own.isin(known), F.lit(len(known) < len(choices))) if known else own.isNull() & bool(choices)


def divide(dividend: Value, divisor: Value) -> Column:
    """Missing where the divisor is 0."""
    return F.try_divide(lit(dividend), lit(divisor))


def power(base: Value, exponent: Value) -> Column:
    """Missing where the result is no real number."""
    return finite(F.pow(lit(base), lit(exponent)))


def add(total: Value, amount: Value) -> Column:
    """A sum that passes over a missing operand."""
    return F.coalesce(lit(total) + lit(amount), lit(total), lit(amount))


def lesser(left: Value, right: Value) -> Column:
    """The less of two values, where a missing one is the least."""
    return F.when(le(left, right), lit(left)).otherwise(lit(right))


def greater(left: Value, right: Value) -> Column:
    return F.when(ge(left, right), lit(left)).otherwise(lit(right))


def bernoulli(uniform: Column, probability: Value) -> Column:
    """1 with that probability and else 0, from draws of `Random.with_draws`."""
    chance = lit(probability)
    cause = "A probability is missing or outside 0 to 1. SAS makes no draw for it, so later draws would differ."
    return F.when(chance.between(0, 1), (uniform < chance).cast("double")).otherwise(failing(AssumptionError(cause)))


def pad(text: Value, length: int) -> Column:
    """With the trailing blanks that SAS keeps in a variable of that length."""
    size = F.octet_length if counts_bytes() else F.length
    return F.concat(lit(text), F.repeat(F.lit(" "), int(length) - size(lit(text))))


def fit(text: Value, length: int) -> Column:
    """As a variable of that length holds it: cut, and without trailing blanks."""
    if counts_bytes():
        return F.rtrim(F.make_valid_utf8(F.substring(lit(text).cast("binary"), 1, int(length)).cast("string")))
    return F.rtrim(F.substring(lit(text), 1, int(length)))


def by_the_engine(name: str, kind: str, *arguments: Value, **keywords: Any) -> Column:
    """The helper of `sasport.sas` that has this name. `kind` is the type of its result."""
    if not any(isinstance(each, Column) for each in arguments):
        return lit(getattr(sas, name)(*arguments, **keywords))
    return applied(partial(_call, name, keywords), kind, *arguments)


def _call(name: str, keywords: dict[str, Any], *arguments: Any) -> Any:
    return getattr(sas, name)(*arguments, **keywords)


def _engines(name: str, kind: str) -> Callable[..., Column]:
    def helper(*arguments: Value, **keywords: Any) -> Column:
        return by_the_engine(name, kind, *arguments, **keywords)

    helper.__doc__ = f"As `sas.{name}`."
    return helper


like, contains, compare_starts = (_engines(name, "boolean") for name in ("like", "contains", "compare_starts"))
fit_whole, replace_part, to_text = (_engines(name, "string") for name in ("fit_whole", "replace_part", "to_text"))
to_number = _engines("to_number", "double")


def put(value: Value, format: str, align: str = "", length: int = 0) -> Column:
    """As `sas.put`. A format of the job's that gives every value a fixed label becomes a chain of conditions."""
    cases = labelled(value, format, length) if isinstance(value, Column) and not align else None
    return chosen(cases) if cases else by_the_engine("put", "string", value, format, align, length)


def parse(text: Value, informat: str) -> Column:
    """As `sas.parse`. The labels of a chain of conditions are read once, on the driver."""
    if isinstance(text, Column) and (cases := vars(text).get("cases")):
        try:
            return chosen([(condition, sas.parse(label, informat)) for condition, label in cases])
        except ProgramError:  # it may be a label that no row has
            pass
    is_text = current_session().catalog.informat(informat).is_text
    return by_the_engine("parse", "string" if is_text else "double", text, informat)


def chosen(cases: Sequence[tuple[Column, Value]]) -> Column:
    """The value beside the first condition that holds. The last needs none."""
    result: Any = F
    for condition, value in cases[:-1]:
        result = result.when(condition, lit(value))
    found: Column = result.otherwise(lit(cases[-1][1])) if cases[1:] else lit(cases[0][1])
    vars(found)["cases"] = cases
    return found
