"""One real local Spark for all these tests, bound to the loopback address. The data are made up."""

import json
import os
import runpy
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sasport
from sasport import spark as sas_spark
from sasport.cli import main
from sasport.translation.proof import ALTERATIONS


def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("spark"))  # with --dist loadgroup, one worker starts Spark
            item.add_marker(pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas"))


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "spark.driver.maxResultSize": "400k",  # less than any two columns of the loans: collecting them would fail
        "spark.local.dir": str(tmp_path_factory.mktemp("spark")),
        "spark.sql.adaptive.enabled": "false",  # or it would join the few rows of a shuffle into one partition
        "spark.sql.codegen.wholeStage": "false",  # compiling each query takes longer than these few rows do
        "spark.sql.shuffle.partitions": "3",
        "spark.sql.session.timeZone": "Europe/Prague",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()


@pytest.fixture(scope="session")
def loans_file(tmp_path_factory):
    count, random = 60_000, np.random.default_rng(7)
    age, income = random.integers(18, 70, count).astype(float), random.lognormal(10, 0.5, count)
    region = random.choice(["North", "South", "West", "Île"], count)
    region[-50:] = "Late"  # a level that only the last partition holds
    risk = 0.6 - 0.04 * age - 0.00002 * income + 0.5 * (region == "West")
    bad = random.random(count) < 1 / (1 + np.exp(-risk))
    score = 600 - 40 * risk + random.normal(0, 10, count)
    frame = pd.DataFrame(
        {
            "id": random.permutation(count).astype(float),
            "age": age,
            "income": np.where(random.random(count) < 0.03, np.nan, income),
            "region": region,
            "product": random.choice(["Card", "Loan", ""], count, p=[0.5, 0.49, 0.01]),
            "opened": (pd.Timestamp("2021-01-01") + pd.to_timedelta(random.integers(0, 1000, count), "D")).date,
            "w": random.choice([0.5, 1.25, 3.1], count),
            "bad": bad.astype(float),
            "score": score,
            "outcome": np.where(random.random(count) < 1 / (1 + np.exp((score - 650) / 25)), np.nan, bad),
        }
    )
    frame.attrs["labels"] = {"income": "Yearly income"}
    sasport.write(frame, path := tmp_path_factory.mktemp("loans") / "loans.sas7bdat")
    return path


@pytest.fixture(scope="session")
def loans(loans_file):
    return sasport.read(loans_file)


@pytest.fixture(scope="session")
def parted(spark, loans_file):
    """The loans on Spark, by number of partitions."""
    frames = {count: sas_spark.read(loans_file, partitions=count).cache() for count in (1, 2, 7)}
    assert [frame.rdd.getNumPartitions() for frame in frames.values()] == [1, 2, 7]
    return frames


@dataclass
class Jobs:
    """Translates job.sas to PySpark in the current folder, and runs the translation."""

    spark: object
    capsys: object

    def translate(self, text, *options):
        Path("job.sas").write_text(text)
        code = main(["translate", "job.sas", "--to", "pyspark", "--out", "py", *options])
        results = json.loads(Path("py/results.json").read_text())
        assert (code, results["proof"], results["target"]) == (0, "equal", "pyspark"), results["trials"]
        assert [step for step in results["steps"] if step["status"] != "translated"] == []
        return results["steps"]

    def run(self, *options):
        return runpy.run_path("py/job.py")["run"](self.spark, ["--out", "out", *options])

    def errors(self):
        return " ".join(self.capsys.readouterr().err.split())


@pytest.fixture
def jobs(spark, folder, monkeypatch, capsys):
    """Each data set lies in two parts. The proof runs on the job's own data alone, to save time."""
    for name in list(ALTERATIONS):
        monkeypatch.delitem(ALTERATIONS, name)
    spark.conf.set("spark.sasport.partitions", "2")
    yield Jobs(spark, capsys)
    for name in spark.conf.getAll:
        if name.startswith("spark.sasport."):
            spark.conf.unset(name)
