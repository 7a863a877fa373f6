"""What a job on Spark reads from folders of Parquet and from the catalogue, and what it leaves there."""

import datetime
import json
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import sasport
from sasport import cluster
from sasport.cli import main
from sasport.cli.program import run_job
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


def test_seeded_draws_on_rows_that_have_no_order_depart(jobs):
    def drawing(order):
        cluster.begin(jobs.spark)
        cluster.Random().with_draw(cluster.adopt(jobs.spark.range(3), order), "u", "ranuni", 7)

    assert run_job(lambda: drawing([]), arguments=["--out", "out"]) == 1
    assert "sql-join-order" in jobs.errors()
    assert run_job(lambda: drawing(["id"]), arguments=["--out", "out"]) == 0


def test_a_date_with_a_fraction_stays_a_number(jobs):
    as_folder(loans(), "lake/loans.parquet")
    jobs.translate("data lake.noon; set lake.loans; ends = ends + 0.5; run;", "--lib", "lake=lake")
    assert jobs.run("--lib", "lake=lake") == 0
    assert "ends stays a column of SAS's own numbers" in jobs.errors()
    assert pd.read_parquet("out/lib/lake/noon.parquet")["ends"][3] == -0.5


def test_delete_leaves_the_other_rows_of_a_table_as_they_were(jobs, catalogue, spark):
    def delete():
        cluster.begin(spark)
        cluster.delete_rows("risk.notes", cluster.read("risk.notes"), where=cluster.col("id") == 1)

    spark.sql("create table risk.notes (id long, note string, code char(3), owed decimal(30, 4)) using parquet")
    spark.sql("insert into risk.notes values (1, 'a', 'x', 1), (2, null, 'y', 0.1234), (3, 'c', null, null)")
    before = spark.table("risk.notes").where("id > 1").orderBy("id").collect()
    assert run_job(delete, arguments=["--out", "out", "--in-place"]) == 0, jobs.errors()
    assert spark.table("risk.notes").orderBy("id").collect() == before

    spark.sql("insert into risk.notes values (1, 'a', 'x', 1), (4, 'd', 'z', 12345678901234.5678)")
    assert run_job(delete, arguments=["--out", "out", "--in-place"]) == 3
    assert "SAS cannot hold all that owed holds" in jobs.errors()
    assert spark.table("risk.notes").count() == 4
