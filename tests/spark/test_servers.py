"""The demo's job, with models added, on Spark's real servers. `make test-servers` runs these."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import sasport
from sasport.demo import write_project
from sasport.jobs.settings import Settings
from sasport.translation.program import translate_program
from sasport.translation.proof import Prover
from sasport.translation.spark import Spark
from tests.spark import servers
from tests.spark.servers import ENVIRONMENT, HOME, HOST, options, running

pytestmark = [pytest.mark.servers, pytest.mark.skipif(sys.platform != "linux", reason="It finds processes in /proc")]

MODELS = """
proc logistic data=applicants;
  class channel;
  model bad(event='1') = score channel;
  output out=scored p=pd;
run;
proc rank data=scored groups=5 out=ranked; var pd; ranks fifth; run;
proc freq data=ranked; tables fifth*reject; run;
proc genmod data=applicants; model derpr = score / dist=poisson; run;
data nobody; set applicants (obs=0); run;
data none; set applicants; if score < -1; run;
proc append base=none data=nobody; run;
"""
LOGGING = """
rootLogger.level = info
rootLogger.appenderRef.out.ref = out
appender.out.type = Console
appender.out.name = out
"""


def figures(listing):
    return re.sub(r"\d\d:\d\d \w+, \w+ \d+, \d{4}", "", listing.read_text())


@pytest.fixture
def expected(folder):
    """The listing on one machine. The job's translation is job.py."""
    write_project(folder)
    (job := folder / "job.sas").write_text((folder / "reject_inference.sas").read_text() + MODELS)
    with Prover(job, Settings(current=folder)).sas_run() as sas:
        translation = translate_program(job, sas.trace, target=Spark())
    assert [step for step in translation.steps if step.reason or step.runs_on == "driver"] == []
    Path("job.py").write_text(translation.modules["job.py"])
    sasport.run(job, out="one")
    listing = figures(Path("one/job.lst"))
    assert "Analysis of Maximum Likelihood Estimates" in listing
    return listing


def test_two_executor_processes_of_which_one_is_killed(folder, expected):
    Path("log4j2.properties").write_text(LOGGING)
    settings = {
        "spark.executor.cores": 1,
        "spark.sasport.partitions": 7,
        "spark.driver.extraJavaOptions": f"{servers.QUICK_JAVA} -Dlog4j2.configurationFile=log4j2.properties",
    }
    with servers.standalone(folder) as (master, worker):
        command = [HOME / "bin/spark-submit", "--master", master, *options(settings), "job.py", "--out", "out"]
        with running(command, log := folder / "driver.log") as driver:
            servers.kill_an_executor_in_a_task(worker, log, after=60)
            assert driver.wait(600) == 0
    assert "ExecutorLostFailure" in log.read_text()
    assert len(set(re.findall(r"Finished task .*\(executor (\d+)\)", log.read_text()))) >= 2
    assert figures(Path("out/job.lst")) == expected


def test_spark_connect(folder, expected):
    binding = {"spark.connect.grpc.binding.address": HOST, "spark.connect.grpc.binding.port": servers.free_port()}
    server = [HOME / "bin/spark-submit", "--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    settings, remote = binding | {"spark.sasport.partitions": 2}, "sc://{}:{}".format(*binding.values())
    with (
        servers.standalone(folder) as (master, _),
        running([*server, "--master", master, *options(settings)], folder / "server.log", "Connect server started"),
    ):
        subprocess.run(
            [sys.executable, "job.py", "--out", "out"], env=ENVIRONMENT | {"SPARK_REMOTE": remote}, check=True
        )
    assert figures(Path("out/job.lst")) == expected
