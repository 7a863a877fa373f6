"""Spark's columns as SAS variables and back. Labels, formats and lengths travel in each field's metadata."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sasport.data import frames, temporal
from sasport.data.model import Dataset, Variable
from sasport.errors import InputError, nearest
from sasport.values.encoding import counts_bytes

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame
    from pyspark.sql.types import StructField

METADATA_KEY = "sas"

_ATTRIBUTES = ("label", "format", "informat", "length")
_TEXTS = ("string", "char", "varchar")
_NUMBERS = ("double", "float", "long", "integer", "short", "byte", "decimal", "boolean", "void")
_KINDS: dict[str, temporal.Kind] = {
    "date": "date",
    "timestamp": "datetime",
    "timestamp_ntz": "datetime",
    "daytimeinterval": "time",
}


def is_spark_frame(data: object) -> bool:
    """Whether it is a DataFrame of classic Spark or of Spark Connect."""
    return type(data).__module__.startswith("pyspark.sql") and hasattr(data, "mapInArrow")


def column(name: str) -> "Column":
    """The column of exactly this name, dots and all."""
    from pyspark.sql import functions

    return functions.col("`" + name.replace("`", "``") + "`")


def fields_named(frame: "DataFrame", names: Iterable[str]) -> list["StructField"]:
    """The fields of these names, in any letter case, in the order of the frame."""
    wanted = {name.lower(): name for name in names}
    fields = [field for field in frame.schema.fields if field.name.lower() in wanted]
    found = [field.name.lower() for field in fields]
    for key, name in wanted.items():
        if key not in found:
            raise InputError(f"The data have no column {name}.", cure=nearest(name, frame.columns))
        if found.count(key) > 1:
            raise InputError(f"Two columns are named {name}, as SAS ignores case.", cure="Rename one of them.")
    return fields


def is_scalar(field: "StructField") -> bool:
    return field.dataType.typeName() in (*_TEXTS, *_NUMBERS, *_KINDS)


def kind_of(field: "StructField") -> temporal.Kind | None:
    return _KINDS.get(field.dataType.typeName())


def variable_of(field: "StructField") -> Variable:
    if not is_scalar(field):
        cause = f"The column {field.name} holds {field.dataType.simpleString()}, and a SAS variable is numbers or text."
        raise InputError(cause, cure="Cast it, or leave it out.")
    stored, kind = field.metadata.get(METADATA_KEY, {}), field.dataType.typeName()
    declared = frames.declared_variable(field.name, {f"{key}s": {field.name: stored[key]} for key in stored})
    return frames.typed(declared, kind in _TEXTS, kind=kind_of(field))


def as_sas_column(field: "StructField") -> "Column":
    """The field in one of the few types that `dataset_of` reads. A timestamp is what the session's clock showed."""
    kind, own = field.dataType.typeName(), column(field.name)
    if kind in _KINDS:
        return own.cast("timestamp_ntz") if kind == "timestamp" else own
    return own.cast("string") if kind in _TEXTS else own if kind in ("long", "decimal") else own.cast("double")


def dataset_of(variables: Sequence[Variable], arrays: Sequence[Any], n_rows: int) -> Dataset:
    """From Arrow arrays of `as_sas_column`."""
    from sasport.data.parquet import column_of, has_long_integers

    for variable, array in zip(variables, arrays, strict=False):
        if has_long_integers(array):
            cause = f"{variable.name} holds integers that are too long for a SAS number to keep every digit."
            raise InputError(cause, cure="Cast the column to string.")
    return Dataset(variables, map(column_of, variables, arrays), n_rows=n_rows)


def field_of(variable: Variable, kind: temporal.Kind | None = None) -> "StructField":
    from pyspark.sql import types

    by_kind = {"date": types.DateType, "datetime": types.TimestampNTZType, "time": types.DayTimeIntervalType}
    spark_type = types.StringType if variable.is_text else by_kind[kind] if kind else types.DoubleType
    attributes = {key: value for key in _ATTRIBUTES if (value := getattr(variable, key))}
    return types.StructField(variable.name, spark_type(), metadata={METADATA_KEY: attributes})


def arrays_of(batch: Dataset, kinds: Mapping[str, temporal.Kind] | None = None) -> list[Any]:
    """Arrow arrays of the types of `field_of`. The ordinary missing value is null, and a special one a tagged NaN."""
    import pyarrow as pa

    from sasport.data.parquet import array_of

    kinds = kinds or {}
    return [
        pa.array(temporal.to_numpy(batch[variable.name], "time"))
        if kinds.get(variable.name) == "time"
        else array_of(batch, variable, kinds.get(variable.name))
        for variable in batch.variables
    ]


def text_size(text: "Column") -> "Column":
    """Without its trailing blanks, as the session counts: in characters or in bytes."""
    from pyspark.sql import functions

    size: Column = (functions.octet_length if counts_bytes() else functions.length)(functions.rtrim(text))
    return size


def with_widths(frame: "DataFrame", variables: Sequence[Variable]) -> list[Variable]:
    """With each text as long as its longest value. The frame holds just these variables."""
    from pyspark.sql import functions

    texts = [at for at, variable in enumerate(variables) if variable.is_text]
    lengths = [functions.max(text_size(frame[at])) for at in texts]
    widths = dict(zip(texts, frame.agg(*lengths).first(), strict=True)) if texts else {}
    return [replace(each, length=max(each.length, widths.get(at) or 0)) for at, each in enumerate(variables)]
