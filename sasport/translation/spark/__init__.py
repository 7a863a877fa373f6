"""The target PySpark. Each step's pandas code is rewritten, so that SAS is analysed in one place only.

A step becomes Spark's own operations if every part of it has such a form. Otherwise its pandas code stays as it is,
and runs on the executors if its rows or its groups do not depend on each other, and else on the driver.
"""

import ast
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from sasport.errors import SasportError
from sasport.procedures.registry import procedure
from sasport.translation.front.code import Block
from sasport.translation.spark import relocation
from sasport.translation.spark.independence import independence
from sasport.translation.spark.known import Known, NotSpread, parted
from sasport.translation.spark.statements import Statements
from sasport.translation.target import Target
from sasport.translation.trace import Trace

_MOST_ASSIGNMENTS = 150  # past these, Spark takes minutes to plan a step
_LENGTHS = "SAS_TEXT_LENGTHS"

# The proof's data are small, so a Spark that is started for it spends its time compiling.
_FOR_THE_PROOF = {
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.sql.codegen.wholeStage": "false",
}


class Spark(Target):
    name = "pyspark"
    frame_type = "DataFrame"
    main_parameters = ("spark: SparkSession | None = None",)
    reads_in_line = False
    imports: Mapping[str, str] = {
        "cluster": "from sasport import cluster",
        "procs": "from sasport.cluster import procs",
        "DataFrame": "from pyspark.sql import DataFrame",
        "SparkSession": "from pyspark.sql import SparkSession",
        "F": "from pyspark.sql import functions as F",
    }

    def opening(self, special_missing: bool, trace: Trace) -> tuple[list[str], list[str]]:
        lengths = _text_lengths(trace)
        arguments = [
            "spark",
            *["special_missing=True"] * special_missing,
            *[f"text_lengths={_LENGTHS}"] * bool(lengths),
        ]
        constants = ["# As in SAS. Parquet and Spark's tables do not declare them.", f"{_LENGTHS} = {lengths!r}"]
        return constants * bool(lengths), [f"cluster.begin({', '.join(arguments)})"]

    def ending(self, settings: list[str]) -> list[str]:
        return [
            "def run(spark: SparkSession | None = None, arguments: list[str] | None = None) -> int:",
            '    """Runs the job with the options of `sasport run`, writes its reports, and gives its exit code."""',
            f"    return run_job({', '.join(['main', *settings, 'arguments=arguments', 'spark=spark'])})",
            "",
            "",
            "if __name__ == '__main__':",
            "    raise SystemExit(run())",
        ]

    def prepare_proof(self) -> None:
        from sasport.cluster.job import spark_session

        spark_session(_FOR_THE_PROOF)

    def rewritten(self, block: Block, lines: list[str]) -> list[str]:
        if block.sas_text:
            _place(block, "It is left as SAS, which sasport runs a batch of rows at a time.")
            return lines
        loads, body, stores = parted(lines)
        known = Known.of(block, body)
        if block.procedure:
            body = _procedure(block, known, body)
        elif block.step and (block.inputs or block.outputs):
            body = _step(block, known, body)
        return [*(line.replace(" = sas.read", " = cluster.read", 1) for line in loads), *body, *stores]


def _text_lengths(trace: Trace) -> dict[str, dict[str, int]]:
    """Of the data sets that the job found in its libraries."""
    runs = (run for runs in trace.runs.values() for run in runs)
    variables = {name.lower(): each for run in runs for name, each in run.inputs.items()}
    found: dict[str, dict[str, int]] = {}
    made: set[str] = set()
    for step in trace.execution.session.steps:
        for name in (name.lower() for name, *_ in step.read if name.lower() not in made):
            library, _, member = name.partition(".")
            texts = {each.key: each.length for each in variables.get(name, ()) if each.is_text}
            if texts and library not in ("work", "dictionary", "sashelp", *trace.databases):
                found.setdefault(member, texts)
        made.update(name.lower() for name, *_ in step.written)
    return found


def _place(block: Block, why: str = "") -> None:
    """A step with several variants is on the driver if any is."""
    if block.step and block.step.runs_on != "driver":
        block.step.runs_on, block.step.why = "driver" if why else "cluster", why


def _step(block: Block, known: Known, lines: list[str]) -> list[str]:
    assert block.step
    reason = "Spark cannot tell special missing values apart."
    spreading, dependence = None, ""
    try:
        spreading = independence(block, lines)
    except NotSpread as obstacle:
        dependence = str(obstacle)
    if not known.special_missing and not (spreading and _assignments(ast.parse("\n".join(lines))) > _MOST_ASSIGNMENTS):
        try:
            native = Statements(known, lines, spreading.depth if spreading else 0).lines()
        except NotSpread as obstacle:
            reason = str(obstacle)
        else:
            _place(block)
            return native
    if spreading and not (known.special_missing and spreading.frames[1:]):
        _place(block)
        return relocation.on_executors(known, lines, spreading)
    reason = (dependence if block.step.kind == "DATA" else "") or reason
    _place(block, reason)
    return relocation.on_driver(known, lines, reason)


def _assignments(node: ast.AST) -> int:
    """How many columns the code sets, one after another, as far as its text tells."""
    count = sum(map(_assignments, ast.iter_child_nodes(node)))
    match node:
        case ast.For(iter=ast.Call(ast.Name("range"), [ast.Constant(int(start)), ast.Constant(int(stop))])):
            return count * (stop - start)
        case ast.For(iter=ast.List(items)):
            return count * len(items)
    return count + (isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store))


def _procedure(block: Block, known: Known, lines: list[str]) -> list[str]:
    from sasport.cluster.placing import way_of

    assert block.step
    why = way_of(block.procedure, _specification(block), known.special_missing).why
    has_rows = block.inputs or block.outputs or block.procedure not in ("FORMAT", "CATALOG", "PRINTTO", "OPTIONS")
    for at, line in enumerate(lines):
        statement = ast.parse(line)
        narrowed = [each for each in ast.walk(statement) if isinstance(each, ast.expr) and known.narrows_a_frame(each)]
        for node in (each for each in narrowed if not any(each is not x and each in ast.walk(x) for x in narrowed)):
            try:
                code = Statements(known, [], 0).argument(node)
            except NotSpread as obstacle:
                why, code = str(obstacle), relocation.narrowed_on_driver(known, node)
            lines[at] = lines[at].replace(ast.get_source_segment(line, node) or "", code, 1)
    if has_rows:
        _place(block, why)
    return lines


def _specification(block: Block) -> Any:
    """As the step last ran, if it did."""
    with suppress(SasportError):
        for statements in (each for scope in block.scopes for each in scope.ran_as[-1:]):
            return procedure(block.procedure).specification(statements)
    return None
