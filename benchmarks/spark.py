"""A month's scoring and staging of accounts, translated to PySpark, beside the same work written directly in it.

Each runs under spark-submit in one JVM of 1 GB, which is driver and executor, from Parquet to Parquet.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyspark

import sasport
from benchmarks.harness import Limit, Trial, timed
from benchmarks.translating import OWN_DATA_ONLY

ACCOUNTS, ROWS_IN_A_FILE = 50_000_000, 1_000_000
JOB = """\
proc format;
  value age_band low-<25 = '1' 25-<35 = '2' 35-<50 = '3' other = '4';
  invalue age_woe '1' = -0.6 '2' = -0.1 '3' = 0.2 '4' = 0.7;
run;

data scored (drop=woe_age usage);
  set mart.accounts;
  woe_age = input(put(age, age_band.), age_woe.);
  usage = min(balance / credit, 1.5);
  pd = 1 / (1 + exp(4.5 + 0.9 * woe_age - 1.2 * usage - 0.3 * (product = 'CARD')));
  score = round(600 + 20 / log(2) * log((1 - pd) / pd / 50));
run;

proc sort data=scored; by account; run;
proc sort data=mart.before out=before; by account; run;

data mart.staged;
  merge scored (in=is_open) before;
  by account;
  if is_open;
  length reason $12;
  if days_late > 90 then do; stage = 3; reason = 'Default'; end;
  else if last_stage = 3 and probation > 0 then do; stage = 3; reason = 'Probation'; end;
  else if days_late > 30 then do; stage = 2; reason = 'Late'; end;
  else if pd / first_pd > 2.5 then do; stage = 2; reason = 'Riskier'; end;
  else stage = 1;
run;

proc summary data=mart.staged nway missing;
  class last_stage stage;
  var balance score;
  output out=migration (drop=_type_ rename=(_freq_=accounts)) sum(balance)=balance mean(score)=score;
run;

proc export data=migration outfile='migration.csv' dbms=csv replace;
run;
"""
DIRECT = """\
import math

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

spark = SparkSession.builder.getOrCreate()
age, pd, late = F.col("age"), F.col("pd"), F.col("days_late")
woe = F.when(age < 25, -0.6).when(age < 35, -0.1).when(age < 50, 0.2).otherwise(0.7)
usage = F.least(F.col("balance") / F.col("credit"), F.lit(1.5))
reason = (
    F.when(late > 90, "Default")
    .when((F.col("last_stage") == 3) & (F.col("probation") > 0), "Probation")
    .when(late > 30, "Late")
    .when(pd / F.col("first_pd") > 2.5, "Riskier")
)
(
    spark.read.parquet("mart/accounts.parquet")
    .withColumn("pd", 1 / (1 + F.exp(4.5 + 0.9 * woe - 1.2 * usage - 0.3 * (F.col("product") == "CARD").cast("int"))))
    .withColumn("score", F.round(600 + 20 / math.log(2) * F.log((1 - pd) / pd / 50)))
    .join(spark.read.parquet("mart/before.parquet"), "account", "left")
    .withColumn("reason", reason)
    .withColumn("stage", F.when(reason.isin("Default", "Probation"), 3).when(reason.isNotNull(), 2).otherwise(1))
    .write.parquet("out/staged")
)
figures = F.count("*").alias("accounts"), F.sum("balance").alias("balance"), F.mean("score").alias("score")
migration = spark.read.parquet("out/staged").groupBy("last_stage", "stage").agg(*figures)
migration.orderBy("last_stage", "stage").toPandas().to_csv("migration.csv", index=False)
"""
SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.log.level": "ERROR",
    "spark.ui.enabled": "false",
}


def _tables(start: int, stop: int) -> dict[str, pd.DataFrame]:
    """In no order. One account in twenty is new this month."""
    draw, count = np.random.default_rng(start), stop - start
    numbers = np.arange(start, stop) * 7919.0 % 1_000_000_007
    accounts = {
        "account": numbers,
        "product": draw.choice(["CARD", "LOAN", "MORT"], count),
        "opened": np.datetime64("2010-01-01") + draw.integers(0, 6000, count),
        "age": draw.integers(18, 80, count) * 1.0,
        "balance": draw.gamma(2, 3000, count).round(2),
        "credit": draw.integers(5, 30, count) * 1000.0,
        "days_late": draw.choice([0.0, 15, 45, 120], count, p=[0.88, 0.06, 0.04, 0.02]),
        "first_pd": draw.beta(2, 100, count) + 0.001,
    }
    before = {
        "account": draw.permutation(numbers),
        "last_stage": draw.choice([1.0, 2, 3], count, p=[0.85, 0.12, 0.03]),
        "probation": draw.integers(0, 4, count) * 1.0,
    }
    return {
        "accounts": pd.DataFrame(accounts).astype({"opened": "date32[pyarrow]"}),
        "before": pd.DataFrame(before).iloc[count // 20 :],
    }


def _lay_out(folder: Path, count: int) -> None:
    (folder / "sample").mkdir()
    for name, rows in _tables(0, 500).items():
        sasport.write(rows, folder / f"sample/{name}.sas7bdat")
    for start in range(0, count, ROWS_IN_A_FILE):
        for name, rows in _tables(start, min(start + ROWS_IN_A_FILE, count)).items():
            (place := folder / f"mart/{name}.parquet").mkdir(parents=True, exist_ok=True)
            rows.to_parquet(place / f"{start:012}.parquet", index=False)
    (folder / "month.sas").write_text(JOB)
    (folder / "direct.py").write_text(DIRECT)


def measure(trial: Trial) -> Iterator[Limit]:
    def call(*command: object) -> None:
        names = {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(home)}
        subprocess.run(list(map(str, command)), cwd=trial.folder, env=os.environ | names, check=True, stdout=sys.stderr)

    def submitted(*program: str) -> pd.DataFrame:
        settings = (word for name, value in SETTINGS.items() for word in ("--conf", f"{name}={value}"))
        call(home / "bin/spark-submit", "--master", "local[*]", "--driver-memory", "1g", *settings, *program)
        shutil.rmtree(trial.folder / "out")
        migration = pd.read_csv(path := trial.folder / "migration.csv")
        path.unlink()
        return migration

    count, home = trial.scaled(ACCOUNTS), Path(pyspark.__file__).parent
    _lay_out(trial.folder, count)
    call(sys.executable, "-c", OWN_DATA_ONLY, "translate", "month.sas", "--to", "pyspark", "--lib", "mart=sample")
    expected, direct = timed(lambda: submitted("direct.py"))
    found, ours = timed(lambda: submitted("translation/month.py", "--lib", "mart=mart", "--out", "out"))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-8)
    work = f"scoring and staging {count:,} accounts on Spark, over the time of the same written in PySpark"
    yield Limit(work, ours.wall / direct.wall, "×", must=2, detail=f"{ours}; PySpark {direct}")
