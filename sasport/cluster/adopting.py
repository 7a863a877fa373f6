"""Rows that another program has made, as a data set: a DataFrame, a table of the catalogue, a folder of Parquet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import LongType, StructField

from sasport.cluster.dates import in_sas_units
from sasport.cluster.files import address
from sasport.cluster.frames import col, frame_of
from sasport.cluster.job import cluster
from sasport.cluster.ordering import in_turn
from sasport.cluster.spreading import table_in
from sasport.cluster.tables import ANY_ORDER, TABLE_ORDER, Table, as_parted
from sasport.cluster.workers import acting
from sasport.data.frames import EXACT_INTEGERS
from sasport.data.manifest import ROW, data_files
from sasport.data.model import Header, Source, Variable
from sasport.data.parquet import is_ours
from sasport.data.parquet_folder import ParquetFolder
from sasport.errors import InputError
from sasport.runtime.sources import project
from sasport.spark.columns import METADATA_KEY, fields_named, kind_of, text_size, variable_of


def adopt(frame: DataFrame, order: Sequence[str] = ()) -> DataFrame:
    """Any DataFrame as a data set, in the `order` of some columns. Without one, BY sorts it."""
    return frame_of(adopted(frame, row=in_turn(*map(col, order), F.monotonically_increasing_id()) if order else None))


def adopted(frame: DataFrame, member: str = "", row: Column | None = None) -> Table:
    """The rows are copied when they are first needed, since a table may change, and a query give another order."""
    frame = frame if row is None else frame.drop(ROW)
    if ROW in frame.columns and frame.schema[ROW].dataType == LongType():  # rows that others have added come last
        frame = frame.withColumn(ROW, F.coalesce(ROW, F.monotonically_increasing_id() + 2**62))
    table = _converted(frame, member, F.monotonically_increasing_id() if row is None else row)
    table.is_fleeting = True
    table.as_given = "" if row is not None else TABLE_ORDER if ROW in frame.columns else ANY_ORDER
    return table


def of_folder(folder: Path, member: str) -> Source:
    """In the order of the files' names, and of the rows in each."""
    paths, spark = data_files(folder), cluster().spark
    is_flat = all(path.parent == folder for path in paths)
    if is_flat and is_ours(paths[0]):  # Spark would lose their attributes and their special missing values
        return table_in(ParquetFolder(folder, folder.name))
    with acting():
        frame = spark.read.option("mergeSchema", True).parquet(address(folder))
    if not is_flat:
        return _converted(frame, member, in_turn(F.col("_metadata.file_path"), F.col("_metadata.row_index")))
    # A number for each file costs less to carry than its name.
    starts = spark.createDataFrame(
        [(path.name, at << 40) for at, path in enumerate(paths)], "_sas_file string, _sas_start long"
    )
    name = F.col("_metadata.file_name")
    if any(quote(path.name) != path.name for path in paths):
        name = F.url_decode(F.replace(name, F.lit("+"), F.lit("%2B")))
    marked = frame.select("*", name.alias("_sas_file"), F.col("_metadata.row_index").alias("_sas_index"))
    # Once Spark knows that the names are distinct, it leaves the join out of a query that needs no order.
    distinct = starts.groupBy("_sas_file").agg(F.min("_sas_start").alias("_sas_start"))
    joined = marked.join(F.broadcast(distinct), "_sas_file", "left")
    return _converted(frame, member, F.col("_sas_start") + F.col("_sas_index"), joined)


def with_known_lengths(source: Source, member: str) -> Source:
    return project(source, source.names, [_lengthened(each, member) for each in source.variables], source.header)


def _lengthened(variable: Variable, member: str) -> Variable:
    """For a text that declares no length. One of a member that the translation never met is known by its name alone."""
    known = cluster().text_lengths
    members = [known[member]] if variable.key in known.get(member, ()) else known.values()
    lengths = [each[variable.key] for each in members if variable.key in each and variable.is_text]
    return replace(variable, length=max([variable.length, *lengths]))


def _converted(frame: DataFrame, member: str, row: Column, marked: DataFrame | None = None) -> Table:
    """One pass finds the lengths of the texts, and any integer that a SAS number cannot hold.

    `marked` is the frame with the further columns that `row` needs.
    """
    fields = fields_named(frame, [name for name in frame.columns if name != ROW])
    variables = list(map(variable_of, fields))
    sized = [
        F.max(text_size(col(each.name)) if variable.is_text else F.abs(col(each.name).cast("double")))
        if variable.is_text or each.dataType.typeName() in ("long", "decimal")
        else F.lit(0)
        for each, variable in zip(fields, variables, strict=True)
    ]
    with acting():
        [[count, *sizes]] = frame.agg(F.count("*"), *sized).collect()
    for at, (field, variable, size) in enumerate(zip(fields, variables, sizes, strict=True)):
        if variable.is_text:
            declared = variable if "length" in field.metadata.get(METADATA_KEY, ()) else _lengthened(variable, member)
            variables[at] = replace(variable, length=max(declared.length, size or 0))
        elif (size or 0) >= EXACT_INTEGERS:
            cause = f"{variable.name} holds integers that are too long for a SAS number to keep every digit."
            raise InputError(cause, cure="Cast the column to string.")
    columns = (_as_sas(each, variable).alias(each.name) for each, variable in zip(fields, variables, strict=True))
    plan = (frame if marked is None else marked).select(
        *columns, (F.col(ROW) if ROW in frame.columns else row).alias(ROW)
    )
    return Table(variables, Header(), plan=as_parted(plan), count=count)


def _as_sas(field: StructField, variable: Variable) -> Column:
    own = col(field.name)
    if variable.is_text:
        return F.coalesce(F.rtrim(own.cast("string")), F.lit(""))
    if kind_of(field):
        return in_sas_units(field)
    number = own.cast("double")
    return F.when(F.abs(number) < math.inf, number) if field.dataType.typeName() in ("double", "float") else number
