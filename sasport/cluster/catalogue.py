"""A schema of Spark's catalogue as a library."""

from collections.abc import Callable

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import IntegralType, StructField

from sasport.cluster.adopting import adopted
from sasport.cluster.files import PART_BITS, quoted
from sasport.cluster.frames import col
from sasport.cluster.job import cluster
from sasport.cluster.libraries import SparkFolder
from sasport.cluster.parquet import Kinds, exact_kinds, stored_rows, write_folder
from sasport.cluster.spreading import table_in
from sasport.cluster.tables import TABLE_ORDER, Table
from sasport.cluster.values import finite
from sasport.cluster.workers import acting, failing
from sasport.data.manifest import PARQUET, ROW
from sasport.data.model import Source
from sasport.errors import ProgramError, UnsupportedError
from sasport.runtime.libraries import Stored
from sasport.spark.columns import field_of, kind_of, variable_of

_OVERWRITING = "spark.sql.sources.partitionOverwriteMode"


class Catalogue(SparkFolder):
    """The tables of `schema`. Without --in-place, what the job writes is Parquet under --out."""

    schema: str

    def _table(self, member: str) -> str:
        return f"{self.schema}.{quoted(member)}"

    def _has_table(self, member: str) -> bool:
        is_hidden = self.folder / member in self.files.deleted
        return not is_hidden and cluster().spark.catalog.tableExists(self._table(member))

    def members(self) -> list[str]:
        tables = (each.name.lower() for each in cluster().spark.catalog.listTables(self.schema) if not each.isTemporary)
        return sorted({*super().members(), *filter(self._has_table, tables)}, key=str.upper)

    def __contains__(self, member: str) -> bool:
        return super().__contains__(member) or self._has_table(member)

    def is_view(self, member: str) -> bool:
        return super().__contains__(member) and super().is_view(member)

    def open(self, member: str, encoding: str | None = None) -> Stored | None:
        stored = super().open(member, encoding)
        if not stored and self._has_table(member):
            stored = self.state.kept[member] = Stored(adopted(cluster().spark.table(self._table(member)), member))
        if stored and isinstance(stored.source, Table):
            stored.source.as_given = stored.source.as_given or TABLE_ORDER
        return stored

    def _file_of(self, member: str) -> str:
        return member + PARQUET

    @property
    def _is_changed_in_place(self) -> bool:
        return self.files.in_place and not self.options.read_only

    def save(self, member: str, stored: Stored) -> None:
        if not self._is_changed_in_place:
            super().save(member, stored)
            return
        if stored.descriptor.passwords or any(index.is_unique for index in stored.descriptor.indexes or ()):
            raise UnsupportedError("A password or a unique index on a table of Spark's catalogue")
        table = table_in(stored.source, in_order=True)
        columns = (col(each.name).alias(each.name, metadata=field_of(each).metadata) for each in table.variables)
        rows = _typed(table, exact_kinds(table)).select(*columns, ROW)
        self.state.kept.pop(member, None)
        with acting():
            rows.write.saveAsTable(self._table(member), mode="overwrite", overwriteSchema="true")

    def change(self, member: str, stored: Stored) -> None:
        old = self.open(member) if self._is_changed_in_place else None
        if not old or old.source.variables != stored.source.variables:
            super().change(member, stored)
        elif (cluster().spark.conf.get(_OVERWRITING) or "").lower() == "dynamic":
            cure = f"Set {_OVERWRITING} to static, or a partition that loses all its rows would stay."
            raise UnsupportedError("Changing the rows of a table under dynamic overwriting", cure=cure)
        else:
            self._insert(member, stored.source, overwrite=True)

    def append(self, member: str, new: Source, whole: Callable[[], Stored]) -> None:
        if self._is_changed_in_place:
            self._insert(member, new, overwrite=False)
        else:
            super().append(member, new, whole)

    def _insert(self, member: str, source: Source, overwrite: bool) -> None:
        """The table keeps its types, its partitioning and its grants."""
        spark, name, table = cluster().spark, self._table(member), table_in(source, in_order=True)
        fields = [each for each in spark.table(name).schema if each.name != ROW]
        wanted = {own.name: kind_of(field) for own, field in zip(table.variables, fields, strict=True)}
        kinds = {name: kind for name, kind in wanted.items() if kind in ("date", "datetime")}
        if lost := kinds.keys() - exact_kinds(table, kinds).keys():
            raise ProgramError(f"The column {min(lost)} of {self.schema}.{member} cannot hold the new values.")
        rows, start = _typed(table, kinds), 0
        with acting():
            if ROW in spark.table(name).columns and not overwrite:
                [[last]] = spark.table(name).agg(F.max(ROW)).collect()
                start = ((last or 0) >> PART_BITS) + 1 << PART_BITS
            nulls = _blank_as_null(spark.table(name), name) if overwrite else [x.name for x in fields if x.nullable]
            columns = {each.name: _fitted(each, each.name in nulls) for each in fields} | {ROW: F.col(ROW) + start}
            rows = rows.select(*(columns[each] for each in spark.table(name).columns))
            rows.agg(*(F.count(rows[at]) for at in range(len(rows.columns)))).collect()  # before any old row goes
            self.state.kept.pop(member, None)
            rows.write.insertInto(name, overwrite)

    def delete(self, member: str) -> None:
        super().delete(member)
        if self.files.in_place:
            cluster().spark.sql("DROP TABLE IF EXISTS IDENTIFIER(:name)", {"name": self._table(member)})
        else:
            self.files.deleted.add(self.folder / member)


def _typed(table: Table, kinds: Kinds) -> DataFrame:
    """With dates as dates, and the rows' order as a number."""
    folder = cluster().new_folder()
    if any(each.has_special_missing for each in write_folder(table, folder, kinds).files.values()):
        raise UnsupportedError("Special missing values in a table of Spark's catalogue")
    return stored_rows(folder)


def _blank_as_null(table: DataFrame, name: str) -> list[str]:
    """The columns that have nulls. It stops if to write the rows back would alter what the job has left alone."""
    fields = [each for each in table.schema if each.name != ROW]
    tests = (test for each in fields for test in (col(each.name).isNull(), _is_blank(each), _is_altered(each)))
    [found] = table.agg(*map(F.bool_or, tests)).collect()
    for field, has_null, has_blank, is_altered in zip(fields, found[::3], found[1::3], found[2::3], strict=True):
        if is_altered or (has_null and has_blank):
            cure = f"SAS cannot hold all that {field.name} holds. Change the rows with Spark's own SQL."
            raise UnsupportedError(f"Changing rows of the table {name}", cure=cure)
    return [field.name for field, has_null in zip(fields, found[::3], strict=True) if has_null]


def _is_blank(field: StructField) -> Column:
    return col(field.name) == "" if variable_of(field).is_text else F.lit(False)


def _is_altered(field: StructField) -> Column:
    """Whether a value differs once it has been SAS's."""
    own = col(field.name)
    if variable_of(field).is_text:
        is_padded = field.metadata.get("__CHAR_VARCHAR_TYPE_STRING", "").startswith("char")
        return own.endswith(" ") & (not is_padded)
    if kind_of(field) == "datetime":  # in a repeated hour, or too far off for a double to hold its microseconds
        is_fine = (F.year(own) > 2200) & (F.extract(F.lit("second"), own) % 1 != 0)
        return is_fine | (own.cast("timestamp_ntz").cast(field.dataType) != own)
    if kind_of(field) or field.dataType.typeName() == "boolean":
        return F.lit(False)
    return own.isNotNull() & ~finite(own.cast("double")).try_cast(field.dataType).eqNullSafe(own)


def _fitted(field: StructField, blank_as_null: bool) -> Column:
    """The column in the field's type. A decimal is rounded, as a database does; any other loss stops the job."""
    own = F.nullif(col(field.name), F.lit("")) if blank_as_null and variable_of(field).is_text else col(field.name)
    fitted = own.try_cast(field.dataType)
    fits = fitted.isNotNull()
    if isinstance(field.dataType, IntegralType) or field.dataType.typeName() == "boolean":
        fits = fits & (fitted.cast("double") == own)
    cause = f"A value does not fit the column {field.name}, which is {field.dataType.simpleString()}."
    return F.when(own.isNull() | fits, fitted).otherwise(failing(ProgramError(cause))).alias(field.name)
