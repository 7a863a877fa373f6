"""The functions of `sasport.procs`, for a job on Spark: they take Spark's DataFrames, and give them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

from pyspark.sql import DataFrame

from sasport.cluster import procedures as _procedures
from sasport.cluster.frames import frame_of as _frame_of
from sasport.cluster.frames import table_of as _table_of
from sasport.cluster.spreading import table_in as _table_in
from sasport.errors import nearest as _nearest
from sasport.procedures import registry as _registry
from sasport.procs import _calls, _result


class _Frames(_result.Frames):
    def __init__(self, result: _result.Result) -> None:
        sources = _result.sources_of(result)
        super().__init__("data set", {name: each.load for name, each in sources.items()}, dates=False)
        self._frame = cache(lambda name: _frame_of(_table_in(sources[name])))


def _given(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _given(each) for key, each in value.items()}
    return _table_of(value) if isinstance(value, DataFrame) else value


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in _registry.PYTHON_NAMES:
        raise AttributeError(f"sasport.procs has no function {name}. {_nearest(name, _registry.PYTHON_NAMES)}".strip())
    procedure = _registry.procedure(_registry.PYTHON_NAMES[name])
    function = _calls.function(name, replace(procedure, run=partial(_procedures.run, procedure)))

    def call(*values: Any, **keywords: Any) -> _result.Result:
        if name == "sort" and values and isinstance(values[0], DataFrame):
            _table_of(values[0]).count_in_place()
        result = function(*map(_given, values), **_given(keywords))
        result.datasets = _Frames(result)
        return result

    call.__name__, call.__doc__ = name, function.__doc__
    return call
