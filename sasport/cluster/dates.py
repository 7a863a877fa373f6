"""Spark's dates and timestamps as SAS's numbers, and back. SAS has no 29 February in the years 4000 and 8000."""

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql.types import StructField

from sasport.data import temporal
from sasport.spark.columns import column, kind_of

NO_DATE = "sasport: a number is no date"

_DAYS_TO_1970 = 3653


def in_sas_units(field: StructField) -> Column:
    """A date as SAS's days, and a timestamp or an interval as its seconds. Any other column stays as it is."""
    own, kind = column(field.name), kind_of(field)
    if kind == "date":
        return _sas_days(own)
    if kind == "datetime":
        clock = own.cast("timestamp_ntz")  # Spark's differences of timestamps would heed summer time
        seconds = F.hour(clock) * 3600 + F.minute(clock) * 60 + F.second(clock)
        fraction = (F.extract(F.lit("second"), clock) % 1).cast("double")
        return _sas_days(clock.cast("date")) * 86_400 + seconds + fraction
    return own.cast("interval second").cast("decimal(38, 6)").cast("double") if kind else own


def _sas_days(date: Column) -> Column:
    days = F.unix_date(date) + _DAYS_TO_1970
    first, second = ((days >= day).cast("int") for day in temporal.AFTER_LACKING_DAYS)
    return (days - first - second).cast("double")


def as_date(days: Column) -> Column:
    """At a fraction, or a year before 1600 or after 9999, the query fails with `NO_DATE`."""
    first, second = ((days >= temporal.sas_days(day)).cast("int") for day in temporal.AFTER_LACKING_DAYS)
    date = F.date_from_unix_date(days.cast("int") + first + second - _DAYS_TO_1970)
    is_date = days.isNull() | (days.between(-131_487, temporal.LAST_DAY) & (days == F.rint(days)))
    return F.when(is_date, date).otherwise(F.raise_error(F.lit(NO_DATE)))
