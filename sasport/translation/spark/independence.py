"""Whether a DATA step gives the same if it starts afresh at any row, or at the first row of any BY group."""

import ast
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sasport.datastep.io.hashes import NOT_FOUND
from sasport.datastep.parsing import tree
from sasport.expressions import nodes
from sasport.runtime.functions.state import FUNCTIONS as JOB_FUNCTIONS
from sasport.sas import helpers
from sasport.translation.datastep import flow, tables
from sasport.translation.datastep.model import Step, Var
from sasport.translation.datastep.plain import actions, bodies, drops_rows, is_jump, is_never_run, parts, walk
from sasport.translation.front.code import Block
from sasport.translation.holes import has_hole
from sasport.translation.scope import Scope
from sasport.translation.spark.known import Known, NotSpread, dotted
from sasport.translation.spark.relocation import Spreading, is_fixed_by_the_job

_LAG = re.compile(r"(lag|dif)(\d*)")
_PORTABLE = {*helpers.__all__, "number", "integer", "value_list", "unquoted", "one_name", "call_own", "expect"}
_OF_PATTERNS = ("prxparse", "prxmatch", "prxchange", "forget_patterns")


def independence(block: Block, lines: list[str]) -> Spreading:
    """Raises NotSpread if its rows depend on each other through all the groups."""
    steps = [(scope, scope.surveyed) for scope in block.scopes if scope.surveyed]
    if not steps:
        raise NotSpread("It is a program of its own.")
    found = [_Analysis(scope, step).result() for scope, step in steps]
    code = ast.parse("\n".join(lines))
    _check_portable(code, Known.of(block, lines))
    if any(each != found[0] for each in found):
        raise NotSpread("Macro code chooses how it reads its rows.")
    frames, depth = found[0]
    keywords = {each.arg: each.value for each in ast.walk(code) if isinstance(each, ast.keyword)}
    listings = {
        ast.unparse(each.value) for each in ast.walk(code) if isinstance(each, ast.keyword) and each.arg == "by"
    }
    if not depth:
        return Spreading(frames, 0, [])
    if len(listings) > 1 or not isinstance(by := keywords.get("by"), ast.List) or "*" in listings.pop():
        raise NotSpread("A macro value lists its BY variables.")
    arguments = [f"by={ast.unparse(ast.List(by.elts[:depth]))}"]
    arguments += [f"descending={ast.unparse(keywords['descending'])}"] if "descending" in keywords else []
    if any(isinstance(each, ast.Name) and each.id in _assigned(code) for each in ast.walk(by)):
        raise NotSpread("A macro value lists its BY variables.")
    return Spreading(frames, depth, arguments)


def _assigned(code: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(code) if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)}


def _check_portable(code: ast.AST, known: Known) -> None:
    """An executor has the job's formats and functions, but not its files, macro variables and log."""
    fixed = {id(inner) for each in ast.walk(code) if is_fixed_by_the_job(each) for inner in ast.walk(each)}
    for node in (each for each in ast.walk(code) if id(each) not in fixed):
        module, _, name = dotted(node).partition(".")
        if module == "sas" and name not in _PORTABLE:
            raise NotSpread("It sets macro variables, or asks the job for something.")
        function = known.function(name) if module == "fn" and name not in _OF_PATTERNS else None
        if function and (not function.pure or function.name in JOB_FUNCTIONS):
            raise NotSpread(f"It calls {function.name}, which looks beyond its arguments.")


class _Carried(Exception):
    pass


class _Found(NamedTuple):
    frames: list[str]
    depth: int


class _Analysis:
    """`body` is what a pass does once it has read its row: or, if loops read a group in each pass, all that it does."""

    def __init__(self, scope: Scope, step: Step) -> None:
        self.scope, self.step = scope, step
        self._check_statements()
        top = [each for each in actions(step.body) if not is_never_run(each)]
        self.loops = [each for each in top if isinstance(each, tree.Loop) and _group_read(each)]
        reads = [each for each in top if isinstance(each, tree.Read)] + [*filter(None, map(_group_read, self.loops))]
        if not reads or "point" in reads[0].options:
            raise NotSpread(
                "It makes its own rows, in one loop." if not step.feeds else "It chooses when to read a row."
            )
        self.main, self.feeds = reads[0], step.feeds_of(reads[0])
        self.reads = reads
        self.setup = [each for each in top if self._is_setup(each)]
        self.body = [each for each in top if each is not self.main and not any(each is x for x in self.setup)]
        self.keys = [part.first.lower() for names, _ in self.main.by.items for part in names.parts]
        self._check_reads(top)

    def _check_statements(self) -> None:
        step = self.step
        for statement in walk(step.body):
            if isinstance(statement, tree.Transfer | tree.File):
                is_input = statement.keyword in ("input", "infile")
                raise NotSpread("It reads text, a line after another." if is_input else "It writes lines in order.")
            if is_jump(statement, "stop", "abort", "link", "goto") or isinstance(statement, tree.Label):
                raise NotSpread(f"It has {getattr(statement, 'keyword', 'link').upper()}.")
            if step.of(statement).draws or (
                isinstance(statement, tree.Routine) and statement.call.name.startswith(("ran", "streaminit"))
            ):
                raise NotSpread("It draws random numbers in a loop over its rows.")
        if any(not each.methods <= {*tables.DEFINING, "find", "check"} for each in step.tables.values()):
            raise NotSpread("It changes a hash object, or walks through one.")
        if any(array.is_written and not array.elements for array in step.arrays.values()):
            raise NotSpread("It keeps values in a temporary array.")
        if not step.outputs:
            raise NotSpread("It makes no data set.")

    def _is_own(self, var: Var) -> bool:
        """Whether each row brings its value."""
        return any(feed in self.feeds for feed in var.feeds)

    def _is_setup(self, statement: tree.Statement) -> bool:
        """A block for the first pass, which leaves the same behind wherever that begins."""
        block = list(walk(tables.in_first_pass(statement) or ()))
        for each in block:
            effects = self.step.of(each)
            clears = isinstance(each, tree.Routine) and each.call.name == "missing"
            if isinstance(each, tree.Output | tree.Sum) or drops_rows(each) or effects.may_write:
                return False
            if any(var.role or var.origin == "unknown" or self._is_own(var) for var in effects.reads):
                return False
            for var in effects.writes:
                is_idle = clears and not var.initial and self._precedes_the_read(statement)
                if not (is_idle or (clears and var.origin == "new" and var in self._looked_up())) and (
                    self._is_own(var) or var.origin == "unknown" or not (var.is_retained or var.feeds)
                ):
                    return False
        return bool(block)

    def _precedes_the_read(self, statement: tree.Statement) -> bool:
        order = [id(each) for each in walk(self.step.body)]
        return order.index(id(statement)) < order.index(id(self.main))

    def _looked_up(self) -> list[Var]:
        return [var for each in self.step.effects.values() for var in each.may_write]

    def _check_reads(self, top: Sequence[tree.Statement]) -> None:
        step, main = self.step, self.main
        named = [[(feed.frame, feed.ref.options) for feed in step.feeds_of(read)] for read in self.reads]
        is_looped = len(self.loops) == len(self.reads) and all(each == named[0] for each in named)
        if self.reads[1:] and not (
            is_looped and all(read.by == main.by and read.where == main.where for read in self.reads)
        ):
            raise NotSpread("It reads from several places, each at its own pace.")
        for read in (each for each in walk(self.body) if isinstance(each, tree.Read)):
            if not any(read is each for each in self.reads) and not self._goes_through_all(read):
                raise NotSpread("It reads from several places, each at its own pace.")
        early = (each for each in self.body if not self.loops and self._precedes_the_read(each))
        if any(not isinstance(each, tree.Assignment) or step.of(each).reads for each in early):
            raise NotSpread("It looks at one row before it reads the next.")
        others = {
            feed.frame
            for feed in step.feeds
            if not any(feed.read is read for read in self.reads) and not self._is_model(feed.read)
        }
        others |= {table.source.frame for table in step.tables.values() if table.source}
        options = [feed.ref.options for feed in self.feeds]
        if others & {feed.frame for feed in self.feeds} or any(x.firstobs or x.obs is not None for x in options):
            raise NotSpread("It counts the rows of its input, or reads that twice.")
        if any(key in (*x.rename, *map(str.lower, x.rename.values())) for x in options for key in self.keys):
            raise NotSpread("It renames a BY variable.")
        if self.feeds[1:] and (not self.keys or main.by.not_sorted):
            raise NotSpread("It is a loop over the rows of several data sets, without BY.")
        marks = (var for var in step.variables.values() if var.role in ("count", "end"))
        if any("nobs" in read.options for read in self.reads) or any(
            effects.needs(var) for var in marks for effects in step.within(self.body)
        ):
            raise NotSpread("It counts all the rows, or looks for the last.")

    def _is_model(self, read: tree.Read) -> bool:
        return any(is_never_run(each) and any(x is read for x in walk([each])) for each in self.step.body)

    def _goes_through_all(self, read: tree.Read) -> bool:
        """As in `do k = 1 to n; set scenarios point=k nobs=n;`, which cannot miss."""
        point, count = (read.options.get(name, "").lower() for name in ("point", "nobs"))
        for loop in (each for each in walk(self.body) if isinstance(each, tree.Loop)):
            match loop.index, loop.ranges, actions(loop.body)[:1]:
                case nodes.Name(index), [(nodes.Number(1), nodes.Name(stop), None, None, None)], [first]:
                    if first is read and (index.lower(), stop.lower()) == (point, count):
                        return not self.step.variables[count].is_written
        return False

    def result(self) -> _Found:
        step, frames = self.step, list(dict.fromkeys(feed.frame for feed in self.feeds))
        marks = [
            var.name.partition(".")[2].lower()
            for var in step.variables.values()
            if var.role in ("first", "last") and var.is_read
        ]
        is_grouped = bool(self.keys) and not self.main.by.not_sorted
        if marks and not is_grouped:
            raise NotSpread("Its groups are runs of rows that are not sorted.")
        is_listed = any(part.kind != "name" for names, _ in self.main.by.items for part in names.parts)
        if is_listed or set(marks) - set(self.keys):
            raise NotSpread("A list gives its BY variables.")
        deepest = min((self.keys.index(key) + 1 for key in marks), default=len(self.keys) * is_grouped)
        carried = None
        for depth in range(deepest, -1 if not deepest else 0, -1):
            facts = {f"first.{key}": 1.0 for key in self.keys[depth - 1 :]} if depth and not self.loops else {}
            closing = {name.replace("first.", "last.", 1): 1.0 for name in facts}
            if not (carried := next(self._carried(facts, closing), None)):
                return _Found(frames, depth)
        raise NotSpread(f"{self.scope.readable(carried or '')} passes from each row to the next, through all the rows.")

    def _carried(self, facts: flow.Facts, closing: flow.Facts) -> Iterator[str]:
        """What a row that begins a group may still take from the rows before. `closing` holds in a group's last row."""
        step = self.step
        for at, statement in enumerate(self.body):
            if self._has_lag([statement]) and not self._is_spent(statement, self.body[:at], self.body[at + 1 :], facts):
                yield "The value of LAG or DIF"
        is_open = any(feed.is_open for feed in step.feeds if feed not in self.feeds)
        listed = (var for each in step.lists.values() for var in each.members)
        for var in dict.fromkeys([*step.variables.values(), *listed]):
            reads = [
                x for x in walk(self.body) if isinstance(x, tree.Read) and any(feed.read is x for feed in var.feeds)
            ]
            if not (reads or any(each.changes(var) for each in step.within(self.body))) or var.role not in (
                "",
                "hidden",
            ):
                continue
            if self._is_own(var) and not self.loops and (len(self.feeds) == 1 or self.main.keyword != "set"):
                continue
            lasts = (
                var.is_retained or var.feeds or (var.origin == "unknown" and (is_open or self.loops or self.feeds[1:]))
            )
            if has_hole(var.name) and any(each.is_retained and not each.role for each in step.variables.values()):
                lasts = True
            if (
                lasts
                and self._is_seen(var, self.body, {})
                and not (closing and flow.is_reset(step, self.body, var, closing))
                and (not facts or self._is_seen(var, self.body, facts, True))
            ):
                yield f"`{var.name}`"

    def _has_lag(self, found: Sequence[object]) -> bool:
        inner = (x for each in found for x in (walk([each]) if isinstance(each, tree.Statement) else [each]))
        return any(isinstance(x, nodes.Call) and _LAG.fullmatch(x.name) for each in inner for x in parts(each))

    def _is_spent(
        self,
        statement: tree.Statement,
        before: Sequence[tree.Statement],
        rest: Sequence[tree.Statement],
        facts: flow.Facts,
    ) -> bool:
        """Whether every row makes the LAG, and what it gives in a group's first row comes to nothing."""
        if not isinstance(statement, tree.Assignment) or not isinstance(statement.target, nodes.Name) or not facts:
            return False
        lags = [x for x in parts(statement.value) if isinstance(x, nodes.Call) and _LAG.fullmatch(x.name)]
        if any(x.name[3:] not in ("", "1") or self._has_lag(x.arguments) for x in lags) or any(
            drops_rows(each) or is_jump(each, "return") for each in walk(before)
        ):
            return False
        match statement.value:
            case nodes.Call("ifn" | "ifc", (nodes.Name(flag), then, _)) if facts.get(flag.lower()):
                return not self._has_lag([then])
        var = self.step.variables[statement.target.name.lower()]
        return not (var.is_retained or self._is_seen(var, rest, facts))

    def _is_seen(
        self, var: Var, body: Sequence[tree.Statement], facts: flow.Facts, by_later_rows: bool = False
    ) -> bool:
        """Whether the value that it has on entry may be used or written out; or, `by_later_rows`, outlast the pass."""
        step = self.step
        counts_at_end = by_later_rows or (not step.has_output_statement and step.is_kept(var))

        def is_set_after(statements: Sequence[tree.Statement], known: flow.Facts) -> bool:
            for each in statements:
                effects = step.of(each)
                if effects.needs(var) or (isinstance(each, tree.Output) and step.is_kept(var, each)):
                    raise _Carried
                if var in effects.writes or (isinstance(each, tree.Read) and self._refreshes(each, var)):
                    return True
                known = {**known, **(self._failure(each) if var in effects.may_write else {})}
                if (by_later_rows and drops_rows(each)) or (counts_at_end and is_jump(each, "return")):
                    raise _Carried
                if is_jump(each, "delete", "unsatisfied", "return"):
                    return True
                if isinstance(each, tree.Subset) and flow.outcome_of(each.condition, known) is False:
                    return True
                inner = flow.reachable(each, known) if isinstance(each, tree.If) else bodies(each)
                outcomes = [is_set_after(block, known) for block in inner]
                if (isinstance(each, tree.If) or any(each is loop for loop in self.loops)) and all(outcomes):
                    return True
                known = {name: value for name, value in known.items() if not name.endswith("()")}
            return False

        try:
            return not is_set_after(body, facts) and counts_at_end
        except _Carried:
            return True

    def _refreshes(self, read: tree.Read, var: Var) -> bool:
        feeds = self.step.feeds_of(read)
        holders = [feed for feed in feeds if feed in var.feeds]
        return bool(holders) and (len(holders) == len(feeds) or read.keyword == "merge")

    def _failure(self, statement: tree.Statement) -> flow.Facts:
        """A look-up that succeeds sets its variables, so only the way on from one that fails is followed."""
        finds = [each for each in parts(statement) if isinstance(each, nodes.Method)]
        if len(finds) != 1:
            return {}
        if (
            isinstance(statement, tree.Assignment)
            and statement.value is finds[0]
            and isinstance(statement.target, nodes.Name)
        ):
            code = self.step.variables[statement.target.name.lower()]
            is_steady = sum(each.changes(code) for each in self.step.effects.values()) == 1
            return {code.name.lower(): NOT_FOUND} if is_steady else {}
        return {f"{finds[0].owner}.find()": NOT_FOUND}


def _group_read(loop: tree.Statement) -> tree.Read | None:
    """The first statement of `do until (last.key); set ...; by ...; ... end;`, whose pass takes one whole group."""
    match getattr(loop, "ranges", None), actions(getattr(loop, "body", ()))[:1]:
        case [(None, None, None, None, nodes.Name(flag))], [tree.Read() as read]:
            keys = [f"last.{part.first}".lower() for names, _ in read.by.items for part in names.parts]
            leaves = any(drops_rows(x) or is_jump(x, "leave", "return", "skip") for x in walk([loop]))
            return read if keys[-1:] == [flag.lower()] and not leaves else None
    return None
