"""Jobs that are translated to PySpark equal SAS when their rows lie in several parts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sasport
from sasport import cluster, sas
from sasport.cli import main
from sasport.cli.program import run_job

JOB = """\
libname mart 'mart';
proc format; value band . = 'none' low-<0 = 'low' other = 'high'; run;
proc sort data=mart.months out=months; by account descending month; run;
data months;
  set months;
  by account;
  if first.account then total = 0;
  total + amount;
  band = put(amount, band.);
  draw = ranuni(12345);
run;
data smooth;
  set months;
  by account;
  retain level;
  if first.account then level = 0;
  level = round(sum(level / 2, amount), 0.01);
run;
data both;
  merge smooth (in=has_months) mart.accounts;
  by account;
  is_known = has_months;
run;
proc sql;
  create table regions as select region, band, count(*) as n, max(level) as most from both group by region, band;
quit;
proc tabulate data=both missing; class region band; var total; table region, band*total*(n mean); run;
proc sgplot data=both; vbar region / response=total stat=mean; run;
data mart.history; set both; run;
proc sql; delete from mart.history where month = 2; quit;
%put deleted &sqlobs;
proc append base=mart.history data=both; run;
proc sql;
  insert into mart.history (account, region) select account, band from months where month = 1;
  update mart.history set total = total * 2, region = 'Elsewhere' where amount > 0;
  create table peers as
  select account, (select max(amount) from months as b where b.month = a.month) as most from months as a;
  create table spread as select month, median(amount) as mid, range(amount) as wide from months group by month;
  create table large as select account from months group by account having sum(amount) > 0;
quit;
data sums;
  set months;
  by account;
  owed + amount;
  if last.account then do; output; owed = 0; end;
run;
proc export data=both outfile='both.csv' replace; run;
"""
SMALL_JOB = """\
data mart.large; set mart.accounts; if account > 3; run;
data counted; set mart.large; total + account; run;
"""


@pytest.fixture
def mart(jobs):
    draw = np.random.default_rng(3)
    amounts = np.where(draw.random(60) < 0.2, np.nan, draw.normal(0, 9, 60).round(2))
    months = pd.DataFrame({"account": draw.integers(0, 7, 60), "month": draw.integers(1, 5, 60), "amount": amounts})
    accounts = pd.DataFrame({"account": [np.nan, 1, 2, 2, 5, 9], "region": ["N", "", "S", "N", "Île", "S"]})
    Path("mart").mkdir()
    sasport.write(months, "mart/months.sas7bdat")
    sasport.write(accounts, "mart/accounts.sas7bdat")


def test_every_step_is_spread_and_equal(jobs, mart, spark):
    settings = spark.conf.getAll
    assert {step["runs_on"] for step in jobs.translate(JOB)} == {"", "cluster"}
    assert spark.conf.getAll == settings


def test_a_step_on_the_driver_is_listed_and_stops_past_the_limit(jobs, mart, capsys):
    steps = jobs.translate(SMALL_JOB, "--lib", "mart=mart")
    assert [step["runs_on"] for step in steps] == ["cluster", "driver"]
    assert "On the driver: job.sas, line 2. `total` passes" in capsys.readouterr().out

    Path("lake/accounts.parquet").mkdir(parents=True)
    for name, numbers in (("a", range(500_000, 0, -1)), ("b", range(600_000, 1_200_000))):
        pd.DataFrame({"account": numbers}).to_parquet(f"lake/accounts.parquet/{name}.parquet")
    assert jobs.run("--lib", "mart=lake", "--in-place", "--memory", "64M") == 2
    assert "cannot be spread over the cluster, and the 1,099,997 rows" in jobs.errors()
    assert pd.read_parquet("lake/large.parquet")["account"].tolist()[499_996:499_998] == [4, 600_000]


def test_long_texts_and_joins_count_against_the_limit(jobs):
    def texts():
        cluster.begin(jobs.spark)
        cluster.to_pandas(cluster.adopt(jobs.spark.range(3000).selectExpr("repeat(string(id), 1000) as note")))

    def pairs():
        cluster.begin(jobs.spark)
        rows = pd.DataFrame({"x": np.arange(5000.0)})
        sas.join(sas.alias(rows, "a"), sas.alias(rows, "b"))

    for work in (texts, pairs):
        assert run_job(work, arguments=["--out", "out", "--memory", "64M"]) == 2
        assert "cannot be spread over the cluster" in jobs.errors()


def test_a_utf8_session_counts_bytes_on_the_executors(jobs):
    Path("mart").mkdir()
    job = """
    data mart.cut; set mart.accounts; length two $2 both $12;
      two = region; both = region || '|'; size = length(region); run;
    data mart.looped; set mart.accounts; do while (n < length(region)); n = sum(n, 1); end; run;
    """
    pd.DataFrame({"region": ["N", "", "S", "N", "Île"]}).to_parquet("mart/accounts.parquet")
    jobs.translate(job, "--lib", "mart=mart", "--option", "encoding=utf-8")
    assert jobs.run("--lib", "mart=mart") == 0
    assert sasport.read("out/lib/mart/cut.parquet").loc[4, ["two", "size"]].tolist() == ["Î", 4]
    assert sasport.read("out/lib/mart/looped.parquet").loc[4, "n"] == 4


def listings(jobs, *options):
    """On Spark and on one machine."""
    assert jobs.run(*options) == 0, jobs.errors()
    assert main(["run", "job.sas", "--out", "one", *options]) == 0
    return [Path(each, "job.lst").read_text() for each in ("out", "one")]


def test_many_rows_give_only_results_to_the_driver(jobs, mart, spark):
    """The rows lie in one file that is too large for a task to sort, and are far past the driver's limit."""
    job = """
    options nodate;
    data _null_; if 0 then set mart.months nobs=n; call symputx('n', n); stop; run;
    data _null_; set mart.months (obs=1); call symputx('first', account); run;
    title "&n rows from &first";
    proc freq data=mart.months; tables month; run;
    proc summary data=mart.months nway; class account; var amount; output out=totals sum=; run;
    proc means data=totals n sum; var amount _freq_; run;
    """
    spark.conf.unset("spark.sasport.partitions")
    jobs.translate(job, "--lib", "mart=mart")
    numbers = np.arange(1_000_500)
    Path("lake/months.parquet").mkdir(parents=True)
    rows = pd.DataFrame({"account": 9 + numbers * 7 % 500_000, "month": numbers % 3, "amount": numbers % 5 / 4})
    rows.to_parquet("lake/months.parquet/all.parquet", row_group_size=len(rows))
    on_spark, here = listings(jobs, "--lib", "mart=lake", "--memory", "64M")
    assert "1000500 rows from 9" in here
    assert on_spark == here


def test_a_scorecard_of_many_statements_with_a_cutoff(jobs, mart):
    bands = (
        f"if amount < {at} then score = score + {at}; else if month = 2 then score = score - 1; else score = score * 1;"
        for at in range(25)
    )
    jobs.translate(
        f"data kept; set mart.months; score = 0; {''.join(bands)} if score > 200; run;", "--lib", "mart=mart"
    )
    assert "by_rows" not in Path("py/job.py").read_text()


def test_special_missing_values_keep_their_letters(jobs):
    job = """
    data part1 part2; input k x @@; if k < 3 then output part1; else output part2; datalines;
    1 .A 1 5 2 .B 2 7 3 .Z 3 6
    ;
    data whole; set part:; run;
    data first; set whole (obs=3); by k; if first.k then seen = x; run;
    proc print data=whole (firstobs=2 obs=5); run;
    proc rank data=whole out=ranked; var x; ranks place; run;
    proc freq data=whole; tables x / missing; run;
    """
    jobs.translate(job)
