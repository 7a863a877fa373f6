"""SAS's day and second counts to and from NumPy's dates and durations, a column at a time."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sasport.data.model import Array, Dataset, Source, Variable
from sasport.errors import Caution
from sasport.values.formats import temporal_kind
from sasport.values.formats.base import Kind as Kind
from sasport.values.missing import Floats, tags_of

DEFAULT_FORMATS: dict[Kind, str] = {"date": "DATE9.", "datetime": "DATETIME20.", "time": "TIME8."}

_EPOCH = np.datetime64("1960-01-01", "D")
_DAY = 86_400
_MICRO = 1_000_000
_FIRST_DAY, LAST_DAY = -715_509, 2_936_547  # the years 1 to 9999, which Python and Arrow can hold
_MARCH_4000, _MARCH_8000 = 745_154, 2_206_123  # SAS has no 29 February in those years
AFTER_LACKING_DAYS = _MARCH_4000 + 1, _MARCH_8000 + 2  # each 1 March, in the days since 1960 of other calendars


def kind_of(variable: Variable) -> Kind | None:
    """What a variable's format says that it holds."""
    return temporal_kind(variable.format) if variable.format and not variable.is_text else None


def in_unit(data: Dataset, units: Mapping[str, Kind]) -> Dataset:
    """With the named dates as datetimes at midnight, and datetimes as their dates, where `units` asks for the other.

    Any other column stays as it is: one with no such format is taken to be in the unit already.
    """
    for name, unit in units.items():
        if name in data and {kind_of(data.variable(name)), unit} == {"date", "datetime"}:
            values = data[name]
            converted = np.where(np.isnan(values), values, np.floor(values / _DAY) if unit == "date" else values * _DAY)
            variable = replace(data.variable(name), length=8, format=DEFAULT_FORMATS[unit], informat="")
            data = data.with_columns(Dataset([variable], [converted]))
    return data


def exact_kinds(source: Source, target: str, *, strict: bool = False) -> dict[str, Kind]:
    """The columns that another program can be given as dates, datetimes and times, with a warning for each that cannot.

    With `strict`, a time must lie within one day, and a date must be a whole day.
    """
    kinds = {variable.name: kind for variable in source.variables if (kind := kind_of(variable))}
    for batch in source.batches(list(kinds)) if kinds else ():
        for name, kind in list(kinds.items()):
            values = batch[name]
            is_off_clock = strict and kind == "time" and ((values < 0) | (values >= _DAY)).any()
            if found := "times outside one day" if is_off_clock else obstacle(values, kind, whole_days=strict):
                warn_of_obstacle(name, f"{target} {kind}", found)
                del kinds[name]
    return kinds


def warn_of_obstacle(name: str, target: str, found: str) -> None:
    message = f"{name} stays a column of SAS's own numbers: a {target} cannot hold its {found}."
    warnings.warn(message, Caution, stacklevel=2)


def obstacle(values: Floats, kind: Kind, *, whole_days: bool = True) -> str:
    """What the column holds that a date or a duration cannot; empty if there is nothing."""
    missing = np.isnan(values)
    if tags_of(values[missing]).any():
        return "special missing values"
    days = values[~missing] / (1 if kind == "date" else _DAY)
    if len(days) and not (days.min() >= _FIRST_DAY and days.max() < LAST_DAY + 1):
        return "values outside the years 1 to 9999"
    if kind != "date":
        return ""
    parts = days % 1 * (1 if whole_days else _DAY * 1000)  # a workbook's date may hide a time, in milliseconds
    return "fractions of a day" if (np.abs(parts - np.rint(parts)) > (0 if whole_days else 0.01)).any() else ""


def to_numpy(values: Floats, kind: Kind) -> Array:
    """Dates as datetime64[D], datetimes as datetime64[us], times as timedelta64[us]. Ask `obstacle` first.

    Dates that hold fractions of a day are given as datetimes.
    """
    missing = np.isnan(values)
    known = np.where(missing, 0.0, values)
    if kind == "date" and (known % 1).any():
        return to_numpy(np.round(values * _DAY, 3), "datetime")
    whole = np.floor(known).astype(np.int64)
    result: Array
    if kind == "date":
        result = _EPOCH + (whole + _skipped_days(whole)).astype("m8[D]")
    else:
        micro = whole * _MICRO + np.rint((known - whole) * _MICRO).astype(np.int64)
        if kind == "time":
            result = micro.astype("m8[us]")
        else:
            result = _EPOCH + (micro + _skipped_days(whole // _DAY) * _DAY * _MICRO).astype("m8[us]")
    result[missing] = "NaT"
    return result


def from_numpy(values: Array, kind: Kind) -> Floats:
    """The reverse of `to_numpy`, from any unit. A date's time of day becomes a fraction."""
    missing = np.isnat(values)
    if kind == "date":
        return from_numpy(values, "datetime") / _DAY
    seconds = values.astype("m8[s]" if kind == "time" else "M8[s]")
    fraction = (values - seconds) / np.timedelta64(1, "s")
    whole = (seconds if kind == "time" else seconds - _EPOCH).view(np.int64)
    if kind == "datetime":
        whole = whole - _leap_days(whole // _DAY) * _DAY
    return np.where(missing, np.nan, whole + fraction)


def sas_days(days: float) -> float:
    """From the days since 1960 that other calendars count."""
    return days - sum(days >= each for each in AFTER_LACKING_DAYS)


def _skipped_days(days: Array) -> Array:
    skipped: Array = (days >= _MARCH_4000).astype(np.int64) + (days >= _MARCH_8000)
    return skipped


def _leap_days(days: Array) -> Array:
    extra: Array = (days > _MARCH_4000).astype(np.int64) + (days > _MARCH_8000 + 1)
    return extra
