"""Which form each step takes in a translation to PySpark, and that the report says so. No Spark is started."""

from pathlib import Path

import pandas as pd
import pytest

import sasport
from sasport.jobs.settings import Settings
from sasport.translation.program import translate_program
from sasport.translation.proof import Prover
from sasport.translation.spark import Spark


def translated(folder: Path, step: str):
    rows = pd.DataFrame({"k": [1.0, 1, 2], "m": [1.0, 2, 1], "x": [5.0, 6, 7]})
    sasport.write(rows, folder / "t.sas7bdat")
    (job := folder / "job.sas").write_text(f"libname l '.';\n{step}\nrun;")
    with Prover(job, Settings(current=folder)).sas_run() as sas:
        assert not sas.trace.job.errors
        translation = translate_program(job, sas.trace, target=Spark())
    [found] = [each for each in translation.steps if each.runs_on]
    assert not found.reason
    return found, translation.modules["job.py"]


@pytest.mark.parametrize(
    ("step", "form"),
    [
        ("data l.o; set l.t; if x > 5 then y = log(x);", "withColumn("),
        ("data l.o; set l.t; by k; if first.k then s = 0; s + x;", "F.sum("),
        ("data l.o; set l.t; by k; p = lag(x); if first.k then p = .;", "F.lag("),
        ("data l.o; set l.t; u = ranuni(7);", "with_draw("),
        ("data l.o; set l.t; do while (x > 1); x = x / 2; output; end;", "cluster.by_rows("),
        ("data l.o; set l.t; by k; retain e; if first.k then e = x; e = e / 2 + x;", "cluster.by_groups("),
        ("data l.o; set l.t; by k; if first.k then n = 0; n + 1;", "F.row_number()"),
        ("data l.o; set l.t; by k; s + x; if last.k then do; output; s = 0; end;", "cluster.by_groups("),
        ("data l.o; set l.t; by k; retain e; e = max(e, x); if last.k then do; output; e = .; end;", "by_groups("),
        ("proc sql; insert into l.t select k, m, x * 2 from l.t;", "cluster.insert_rows("),
        ("proc sql; update l.t set x = 1;", "cluster.update_rows("),
        ("proc sql; create table l.o as select k, sum(x) as s from l.t group by k;", "cluster.group_by("),
        ("proc means data=l.t; class k; var x;", "procs.means("),
        ("proc transpose data=l.t out=l.o; by k; var x;", "procs.transpose("),
        ("proc sgplot data=l.t; vbar k / response=x;", "procs.sgplot("),
    ],
)
def test_a_step_is_spread(tmp_path, step, form):
    found, code = translated(tmp_path, step)
    assert (found.runs_on, found.why) == ("cluster", "")
    assert form in code
    assert "to_pandas" not in code


@pytest.mark.parametrize(
    ("step", "why"),
    [
        ("data l.o; set l.t; s + x;", "`s` passes from each row to the next"),
        ("data l.o; set l.t; by k; p = lag(x);", "LAG or DIF passes"),
        ("data l.o; set l.t; by k; p = lag2(x); if first.k then p = .;", "LAG or DIF passes"),
        ("data l.o; set l.t; by k; retain e 0; if first.k and x > 6 then e = 0; e = e / 2 + x;", "`e` passes"),
        ("data l.o; set l.t; by k; s + x; if last.k then do; output; s = 1; end;", "`s` passes"),
        ("data l.o; set l.t; by k; s + x; if x > 5; if last.k then do; output; s = 0; end;", "`s` passes"),
        ("data l.o; set l.t; by k; s + x; if last.k and x > 5 then s = 0;", "`s` passes"),
        ("data l.o; set l.t; by k; if last.k then s = 0; s + x;", "`s` passes"),
        ("data l.o; set l.t; by k; retain e 5; e = e + x; if last.k then call missing(e);", "`e` passes"),
        ("data l.o; set l.t; by k notsorted; if first.k then n = 0; n + 1;", "not sorted"),
        ("data l.o; set l.t; do while (x > 1); x = x * ranuni(1); end;", "random numbers"),
        ("proc univariate data=l.t; var x;", "only by BY groups"),
        ("proc sgplot data=l.t; vbar k / response=x stat=median;", "no form that merges"),
    ],
)
def test_a_step_that_cannot_be_spread_says_why(tmp_path, step, why):
    found, _ = translated(tmp_path, step)
    assert found.runs_on == "driver"
    assert why in found.why
