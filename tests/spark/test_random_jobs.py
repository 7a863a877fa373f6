"""Seeded random steps and queries are translated on one set of data, and then run on Spark on another."""

import os
import random
import runpy
from itertools import count, islice
from pathlib import Path

import pytest

import sasport
from sasport.cli import main
from sasport.data.files import open_file
from sasport.jobs.settings import Settings
from sasport.translation.program import translate_program
from sasport.translation.proof import Prover
from sasport.translation.proof.comparing import in_data_sets
from sasport.translation.spark import Spark
from tests.translated_steps import conftest as steps
from tests.translated_steps import test_random_steps
from tests.translation import test_random_queries as queries

ROUNDS = int(os.environ.get("SASPORT_ROUNDS", "4"))


def step(seed):
    writer = test_random_steps.Writer(seed)
    return f"{writer.step()}\nrun;", writer.outputs, steps.tables


def query(seed):
    text, made = queries.Writer(random.Random(seed)).statement()
    return f"proc sql; {text}; quit;", [made], lambda own: queries.random_tables(random.Random(own))


def store(tables):
    for name, rows in tables.items():
        sasport.write(rows, f"{name}.sas7bdat")


def spread_jobs(write, folder):
    """Leaves each job and its translation in the folder, and gives its outputs and a maker of inputs."""
    for seed in count():
        text, outputs, tables = write(seed)
        store(inputs := tables(0))
        loads = "".join(f"data {name}; set l.{name}; run;\n" for name in inputs)
        stores = "".join(f"data l.made_{name}; set {name}; run;\n" for name in outputs)
        (job := folder / "job.sas").write_text(f"libname l '.';\n{loads}{text}\n{stores}")
        with Prover(job, Settings(current=folder)).sas_run() as sas:
            translation = translate_program(job, sas.trace, target=Spark())
        if not (sas.trace.job.errors or any(each.reason or each.runs_on == "driver" for each in translation.steps)):
            (folder / "job.py").write_text(translation.modules["job.py"])
            yield seed, outputs, tables


@pytest.mark.parametrize("write", [step, query])
def test_they_equal_the_run_on_one_machine(jobs, folder, write):
    for seed, outputs, tables in islice(spread_jobs(write, folder), ROUNDS):
        store(next(each for each in map(tables, count(seed + 1)) if min(map(len, each.values())) > 5))
        code = main(["run", "job.sas", "--out", f"one{seed}"])
        own = runpy.run_path("job.py")["run"](jobs.spark, ["--out", f"spark{seed}"])
        both = Path("job.sas").read_text() + Path("job.py").read_text()
        assert (own == 2) == (code == 2), both
        for name in outputs * (code < 2):
            sides = (open_file(f"{side}{seed}/lib/l/made_{name}.sas7bdat") for side in ("one", "spark"))
            assert in_data_sets(*sides) is None, both
