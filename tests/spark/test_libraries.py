"""What a job on Spark reads from folders of Parquet and from the catalogue, and what it leaves there."""

import datetime
import json
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import sasport
from sasport.cli import main
from sasport.cluster import parquet

OPEN_END = datetime.date(9999, 12, 31)
ENDS = [OPEN_END, datetime.date(2031, 5, 17), None, datetime.date(1959, 12, 31), OPEN_END]
JOB = """
proc sort data=lake.loans out=loans; by product descending id; run;
data lake.result;
  set loans;
  is_open = ends = '31dec9999'd;
  is_late = seen = '31dec9999:23:59:59'dt;
  if id = 2 then product = 'MORTGAGE';
run;
proc means data=lake.result max maxdec=0; var ends; run;
"""


def loans():
    seen = [datetime.datetime(9999, 12, 31, 23, 59, 59), *[datetime.datetime(2026, 3, 29, 2, 30, 0, 500_000)] * 4]
    return pd.DataFrame({"id": [1, 2, 3, 4, 5], "product": list("BABAB"), "ends": ENDS, "seen": seen})


def as_folder(rows, place):
    Path(place).mkdir(parents=True)
    for name, part in (("a", rows[:2]), ("b", rows[2:])):
        part.to_parquet(f"{place}/{name}.parquet", index=False)


@pytest.fixture
def translated(jobs):
    """Proved on SAS's own file, in which `product` has room for 8 characters. Parquet does not say so."""
    Path("sample").mkdir()
    sample = loans()
    sample.attrs = {"lengths": {"product": 8}}
    sasport.write(sample, "sample/loans.sas7bdat")
    jobs.translate(JOB, "--lib", "lake=sample")
    assert main(["run", "job.sas", "--lib", "lake=sample", "--out", "sas"]) == 0
    return jobs


def test_a_stored_folder_is_plain_parquet_that_equals_the_run_on_one_machine(translated):
    as_folder(loans(), "lake/loans.parquet")
    assert translated.run("--lib", "lake=lake") == 0
    result = pq.read_table("out/lib/lake/result.parquet").to_pydict()
    assert list(result) == ["id", "product", "ends", "seen", "is_open", "is_late"]
    assert (result["id"], result["product"]) == ([4, 2, 5, 3, 1], ["A", "MORTGAGE", "B", "B", "B"])
    assert result["ends"] == [ENDS[at] for at in (3, 1, 4, 2, 0)]
    assert (result["is_open"], result["is_late"]) == ([0, 0, 1, 0, 1], [0, 0, 0, 0, 1])
    assert "2936547" in Path("out/job.lst").read_text()  # SAS's number for 31DEC9999
    assert sasport.reconcile("sas/lib", "out/lib").counts["match"] == 30
    assert sasport.reconcile("sas/lib/lake/result.sas7bdat", "out/lib/lake/result.parquet").verdict == "identical"


def test_too_many_rows_to_sort_keep_their_order_in_a_column(translated, monkeypatch):
    monkeypatch.setattr(parquet, "SORTED_ROWS", 2)
    as_folder(loans(), "lake/loans.parquet")
    assert translated.run("--lib", "lake=lake", "--in-place") == 0
    assert not json.loads(Path("lake/result.parquet/_sasport.json").read_text())["in_order"]
    pd.testing.assert_frame_equal(sasport.read("lake/result.parquet"), sasport.read("sas/lib/lake/result.sas7bdat"))

    translated.translate("data lake.ids; set lake.result; n = _n_; format ends; run;", "--lib", "lake=lake")
    assert translated.run("--lib", "lake=lake") == 0
    ids = sasport.read("out/lib/lake/ids.parquet")
    assert (ids["id"].tolist(), ids["ends"].max()) == ([4, 2, 5, 3, 1], 2936547)


@pytest.mark.parametrize("in_place", [[], ["--in-place"]])
def test_a_member_that_was_replaced_is_read_anew(jobs, in_place):
    as_folder(loans(), "lake/parts.parquet")
    loans().to_parquet("lake/single.parquet", row_group_size=2)
    job = "".join(
        f"data lake.{name}; set lake.{name}; id = id * 10; run; proc append base=lake.all data=lake.{name}; run;\n"
        for name in ("parts", "single")
    )
    jobs.translate(job + "proc delete data=lake.parts; run; %put %sysfunc(exist(lake.parts));", "--lib", "lake=lake")
    assert jobs.run("--lib", "lake=lake", *in_place) == 0
    lake = Path("lake" if in_place else "out/lib/lake")
    assert pd.read_parquet(lake / "all.parquet")["id"].tolist() == [10, 20, 30, 40, 50] * 2
    assert (lake / "single.parquet").is_file()
    assert Path("lake/parts.parquet").exists() != bool(in_place)


@pytest.fixture
def catalogue(jobs, spark):
    spark.sql("create database risk")
    spark.sql(
        "create table risk.history (id int, owed decimal(9, 2), ends date, ym int) using parquet partitioned by (ym)"
    )
    spark.sql("insert into risk.history values (3, 1.5, date '9999-12-31', 1), (1, 2.5, null, 1), (3, 4, null, 2)")
    spark.conf.set("spark.sasport.library.risk", "risk")
    yield
    spark.sql("drop database risk cascade")


def test_tables_of_the_catalogue_keep_their_types_and_are_sorted_for_by(jobs, catalogue, spark):
    job = """
    data new; id = &id; owed = 7.126; ends = '01feb2030'd; ym = 3; format ends date9.; run;
    proc append base=risk.history data=new; run;
    proc sql; delete from risk.history where ym = 2; quit;
    data risk.last; set risk.history; by id; if last.id; run;
    proc means data=risk.history noprint; by id; var owed; output out=risk.sums sum=owed; run;
    """
    Path("sample").mkdir()
    sample = pd.DataFrame({"id": [1, 2], "owed": [1.0, 2], "ends": [OPEN_END] * 2, "ym": [1, 2]})
    sasport.write(sample, "sample/history.sas7bdat")
    spark.conf.unset("spark.sasport.library.risk")
    jobs.translate(job, "--lib", "risk=sample", "--set", "id=2")
    spark.conf.set("spark.sasport.library.risk", "risk")
    before = spark.table("risk.history").schema

    assert jobs.run("--set", "id=2") == 0
    assert (spark.table("risk.history").count(), spark.catalog.tableExists("risk.last")) == (3, False)
    assert jobs.run("--set", "id=2.5", "--in-place") == 2
    assert "does not fit the column id, which is int" in jobs.errors()

    assert jobs.run("--set", "id=2", "--in-place") == 0, jobs.errors()
    history = spark.table("risk.history")
    assert history.schema == before
    ends = datetime.date(2030, 2, 1)
    assert sorted(map(tuple, history.collect())) == [
        (1, Decimal("2.5"), None, 1),
        (2, Decimal("7.13"), ends, 3),
        (3, Decimal("1.5"), OPEN_END, 1),
    ]
    assert [row.ends for row in spark.table("risk.last").orderBy("_sas_row").collect()] == [None, ends, OPEN_END]
    assert [row.owed for row in spark.table("risk.sums").orderBy("_sas_row").collect()] == [2.5, 7.13, 1.5]
