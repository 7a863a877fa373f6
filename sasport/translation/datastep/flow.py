"""Which values a pass through a step takes from the pass before, and so whether its rows depend on each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from struct import pack
from typing import NamedTuple

from sasport.datastep.io.hashes import NOT_FOUND
from sasport.datastep.parsing import tree
from sasport.expressions import nodes
from sasport.translation.datastep.model import Step, Var
from sasport.translation.datastep.plain import actions, bodies, drops_rows, is_jump, parts, walk
from sasport.translation.holes import has_hole
from sasport.values.missing import MISSING

Facts = Mapping[str, float]


class _Exposed(Exception):
    pass


def is_exposed(step: Step, body: Sequence[tree.Statement], var: Var, facts: Facts | None = None) -> bool:
    """Whether the body may use or write out the value that the variable had on entry. `facts` are known values."""
    writes_at_end = not step.has_output_statement and step.is_kept(var)

    def is_set_after(statements: Sequence[tree.Statement]) -> bool:
        """Also true if the end is never reached."""
        for statement in statements:
            effects = step.of(statement)
            is_written_out = isinstance(statement, tree.Output) and step.is_kept(var, statement)
            if effects.needs(var) or is_written_out or is_jump(statement, "link", "goto", "return"):
                raise _Exposed
            if var in effects.writes or is_jump(statement, "delete", "stop", "abort", "unsatisfied"):
                return True
            if isinstance(statement, tree.Subset) and outcome_of(statement.condition, facts or {}) is False:
                return True
            outcomes = [is_set_after(inner) for inner in reachable(statement, facts or {})]
            if isinstance(statement, tree.If) and all(outcomes):
                return True
        return False

    try:
        return not is_set_after(body) and writes_at_end
    except _Exposed:
        return True


def is_reset(step: Step, body: Sequence[tree.Statement], var: Var, facts: Facts) -> bool:
    """Whether the pass ends, by any way, with the variable as it was before the first pass."""
    initial = var.initial.value if var.initial else "" if var.is_text else MISSING

    def is_reset_after(statements: Sequence[tree.Statement], so_far: bool) -> bool:
        for statement in statements:
            if step.of(statement).changes(var):
                so_far = _gives(statement, var, initial)
            may_pass = isinstance(statement, tree.Subset) and outcome_of(statement.condition, facts)
            if isinstance(statement, tree.Subset | tree.Jump) and not (may_pass or so_far):
                raise _Exposed
            if isinstance(statement, tree.If):
                so_far = all([is_reset_after(inner, so_far) for inner in reachable(statement, facts)])  # noqa: C419
            elif inner := list(walk([statement]))[1:]:
                so_far = so_far and not any(step.of(each).changes(var) for each in inner)
                if not so_far and any(drops_rows(each) or is_jump(each, "return") for each in inner):
                    raise _Exposed
        return so_far

    try:
        return var.origin == "new" and not has_hole(var.name) and is_reset_after(body, False)
    except _Exposed:
        return False


def _gives(statement: tree.Statement, var: Var, constant: float | str | None) -> bool:
    match statement:
        case tree.Assignment(target=nodes.Name(), value=nodes.Number(value) | nodes.Text(value)):
            return not has_hole(value) and _spelt(value) == _spelt(constant)
        case tree.Routine(call=nodes.Call("missing", arguments)):
            is_named = any(isinstance(each, nodes.Name) and each.name.lower() == var.name.lower() for each in arguments)
            return is_named and _spelt(constant) in ("", _spelt(MISSING))
    return False


def _spelt(constant: float | str | None) -> str | bytes | None:
    """So that a missing value equals itself, and no other."""
    return constant.rstrip(" ") if isinstance(constant, str) else constant if constant is None else pack("d", constant)


def reachable(statement: tree.Statement, facts: Facts) -> list[tree.Body]:
    if not isinstance(statement, tree.If):
        return bodies(statement)
    found = []
    for test, body in statement.branches:
        decided = outcome_of(test, facts)
        found += [body] if decided is not False else []
        if decided:
            return found
    return [*found, statement.otherwise]


def _value(node: nodes.Node, facts: Facts) -> float | None:
    match node:
        case nodes.Name(name):
            return facts.get(name.lower())
        case nodes.Method(owner, name):
            return facts.get(f"{owner}.{name}()")
        case nodes.Number(value) if value == value and not has_hole(value):
            return value
        case nodes.Unary("not", operand):
            return None if (inner := _value(operand, facts)) is None else not inner
        case nodes.Comparison(sides, ("=" | "^=" as sign,)):
            left, right = (_value(each, facts) for each in sides)
            return None if left is None or right is None else (left == right) == (sign == "=")
    return None


def outcome_of(test: nodes.Node, facts: Facts) -> bool | None:
    return None if (value := _value(test, facts)) is None else bool(value)


def required_flags(test: nodes.Node) -> frozenset[str]:
    """The names in `a and b = 1`, and none for any other kind of test."""
    match test:
        case nodes.Name(name) | nodes.Comparison((nodes.Name(name), nodes.Number(1)), ("=",)):
            return frozenset([name.lower()])
        case nodes.Binary("and", left, right) if all(sides := [required_flags(left), required_flags(right)]):
            return sides[0] | sides[1]
    return frozenset()


def outlasts_lookup(step: Step, body: Sequence[tree.Statement], var: Var) -> bool:
    """`is_exposed`, where a look-up that every row makes counts as a change if it succeeds."""
    finder = next((each for each in body if var in step.of(each).may_write), None)
    match finder:
        case tree.Assignment(target=nodes.Name(name), value=nodes.Method(owner, "find")):
            code = step.variables[name.lower()]
            is_steady = sum(each.changes(code) for each in step.within(body)) == 1 and not is_exposed(step, body, code)
            return is_exposed(step, body, var, {name.lower(): NOT_FOUND} if is_steady else {})
        case tree.Subset(condition=test) | tree.If(branches=[(test, _), *_]):
            calls = [each for statement in walk(body) for each in parts(statement) if isinstance(each, nodes.Method)]
            owner = next((each.owner for each in parts(test) if isinstance(each, nodes.Method)), "")
            table = step.tables.get(owner)
            if (
                table
                and var.name.lower() in map(str.lower, table.values)
                and [x.owner for x in calls].count(owner) == 1
            ):
                return is_exposed(step, body, var, {f"{owner}.find()": NOT_FOUND})
    return is_exposed(step, body, var)


def outputs_come_last(step: Step, body: Sequence[tree.Statement]) -> bool:
    """Whether no row goes to a data set twice, and none changes or is dropped once it has been written."""

    def written_after(statements: Sequence[tree.Statement], written: set[str]) -> set[str]:
        for statement in statements:
            effects = step.of(statement)
            targets = set(map(str, step.targets(statement))) if isinstance(statement, tree.Output) else set()
            if (written and (effects.writes or effects.may_write or drops_rows(statement))) or targets & written:
                raise _Exposed
            written = written.union(targets, *(written_after(inner, written) for inner in bodies(statement)))
        return written

    try:
        written_after(body, set())
    except _Exposed:
        return False
    return True


def lingers(step: Step, read: tree.Read, body: Sequence[tree.Statement], var: Var) -> bool:
    """Whether a change to an input's variable may outlast its row, since no data set overwrites it in the next."""
    feeds = step.feeds_of(read)
    keys = {part.first.lower() for names, _ in read.by.items for part in names.parts}
    if len(feeds) == 1 or var.origin == "new" or var.name.lower() in keys:
        return False
    if var.initial or (step.has_named_holes and var.origin == "input"):
        return True
    if read.keyword == "merge":
        return bool(read.by) and is_exposed(step, body, var) and not _is_settled_at_once(step, body, var, keys)
    flags = [feed.ref.options.flag.lower() for feed in feeds]
    return any(
        is_exposed(step, body, var, {each: each == flag for each in flags if each})
        for feed, flag in zip(feeds, flags, strict=True)
        if feed not in var.feeds
    )


def _is_settled_at_once(step: Step, body: Sequence[tree.Statement], var: Var, keys: set[str]) -> bool:
    """Whether its only change is like `if amount = . then amount = 0`, which comes to the same if done twice."""
    writers = [each for each in walk(body) if step.of(each).changes(var)]
    top = next((each for each in body if any(x.needs(var) or x.changes(var) for x in step.within([each]))), None)
    if len(writers) != 1 or top is None or not isinstance(writer := writers[0], tree.Assignment):
        return False
    value = writer.value
    if isinstance(value, nodes.Call) and value.name in ("coalesce", "coalescec") and len(value.arguments) == 2:
        is_constant = _is_name(value.arguments[0], var) and isinstance(value.arguments[1], nodes.Number | nodes.Text)
    else:
        is_constant = isinstance(value, nodes.Number | nodes.Text)
    if not is_constant or var not in step.of(writer).writes:
        return False
    if top is writer:
        return True
    effects = step.of(top)
    is_direct = isinstance(top, tree.If) and any(each is writer for each in top.branches[0][1])
    is_alone = not any(step.of(each).needs(var) for each in walk([top]) if each is not top and each is not writer)
    is_steady = all(
        each is var or each.role == "flag" or (each.name.lower() in keys and not each.is_written)
        for each in effects.reads
    )
    return is_direct and is_alone and is_steady and effects.is_pure and _only_constants(step, top, var)


def _only_constants(step: Step, top: tree.Statement, var: Var) -> bool:
    """If the test looks at the variable, it holds in a group's first row alone, so nothing else may hang on it."""
    return var not in step.of(top).reads or sum(len(actions(body)) for body in bodies(top)) == 1


def _is_name(node: object, var: Var) -> bool:
    return isinstance(node, nodes.Name) and node.name.lower() == var.name.lower()


class Accumulation(NamedTuple):
    statement: tree.Statement
    kind: str
    amount: nodes.Node


@dataclass
class Running:
    """A retained variable that `resets` set afresh and then an accumulation changes, before anything looks at it."""

    resets: list[tree.Statement]
    accumulation: Accumulation | None


def running(step: Step, body: Sequence[tree.Statement], var: Var) -> Running | None:
    statements = list(walk(body))
    places = [at for at, each in enumerate(statements) if step.of(each).changes(var)]
    writers = [statements[at] for at in places]
    accumulation = None if var.is_text else _accumulation(writers[-1], var)
    resets = writers[:-1] if accumulation else writers
    looped = {id(inner) for each in statements if isinstance(each, tree.Loop) for inner in walk([each])}
    before = statements[: places[-1] + (accumulation is None)]
    if (
        any(id(each) in looped or var not in step.of(each).writes for each in writers)
        or not all(isinstance(each, tree.Assignment) for each in resets)
        or any(step.of(each).needs(var) or isinstance(each, tree.Output) for each in before)
        or any(map(drops_rows, statements[places[0] : places[-1]]))
    ):
        return None
    return Running(resets, accumulation)


def _accumulation(statement: tree.Statement, var: Var) -> Accumulation | None:
    match statement:
        case tree.Sum(value=amount):
            found = [("sum", amount)]
        case tree.Assignment(value=nodes.Binary("+" | "*" as sign, left, right)):
            kind = "strict_sum" if sign == "+" else "product"
            found = [(kind, other) for own, other in ((left, right), (right, left)) if _is_name(own, var)]
        case tree.Assignment(value=nodes.Call("sum" | "max" | "min" as kind, (first, second))):
            pairs = ((first, second), (second, first))
            found = [(kind, other) for own, other in pairs if _is_name(own, var) and isinstance(other, nodes.Node)]
        case _:
            return None
    if not found or any(_is_name(part, var) or isinstance(part, nodes.Of) for part in parts(found[0][1])):
        return None
    return Accumulation(statement, *found[0])


def remembered(step: Step, body: Sequence[tree.Statement], var: Var) -> Var | None:
    """The input's variable that every row ends by copying into this one, if there is such a one."""
    last = [each for each in body if any(effects.changes(var) for effects in step.within([each]))][-1]
    if (
        not isinstance(last, tree.Assignment)
        or not isinstance(last.value, nodes.Name)
        or (var.initial and var.initial.value == var.initial.value)
    ):
        return None
    source = step.variables.get(last.value.name.lower())
    before = body[: next(at for at, each in enumerate(body) if each is last)]
    if (
        source is None
        or source.is_written
        or step.has_named_holes
        or source.origin != "input"
        or any(map(drops_rows, walk(before)))
    ):
        return None
    return source if source.is_text == var.is_text and var in step.of(last).writes else None
