"""A step's statements on pandas frames as statements on Spark's DataFrames."""

import ast
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sasport.translation.spark.known import Known, NotSpread, dotted, names_in
from sasport.translation.spark.ordered import HIDDEN, Ordered
from sasport.translation.spark.values import ANY_COLUMN, Value, chosen, no_form
from sasport.translation.terms import indented

# The helpers that `cluster` has under the same name, by how many of their first arguments are frames.
_OF_FRAMES = {
    **dict.fromkeys(["copy", "keep", "drop", "rename", "with_attributes", "alias", "distinct", "at_least_one_row"], 1),
    **dict.fromkeys(["attach", "union", "intersection", "difference"], 2),
    **dict.fromkeys(["stack", "merge"], 1000),
}
_DEEPEST = 3  # see `cluster.fenced`
_OTHER_FRAMES = ("sas.grid", "sas.sort", "sas.join", "sas.select", "sas.one_row", "sas.query")


class Statements(Ordered):
    def __init__(self, known: Known, lines: list[str], depth: int) -> None:
        self.source = "\n".join(lines).split("\n")
        self.tree = ast.parse("\n".join(lines))
        stores = (
            each for each in ast.walk(self.tree) if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)
        )
        super().__init__(known, {each.id for each in stores})
        self.before, self.keys, self.depth, self.starts, self.written, self.windows = [], None, depth, {}, set(), {}
        self.groups, self.firsts = {}, {}
        self._line = self._nesting = self._loops = 0
        self._depths = Counter[str]()

    def lines(self) -> list[str]:
        lines = _without_unused([*self._block(self.tree.body), *self._comments(len(self.source) + 1)])
        code = "\n".join(line for line in lines if not line.lstrip().startswith("#"))
        constants = (each.value for each in ast.walk(ast.parse(code)) if isinstance(each, ast.Constant))
        spent = list(dict.fromkeys(each for each in constants if isinstance(each, str) and each.startswith(HIDDEN)))
        for name in self.known.outputs * self._is_deep(frozenset([ANY_COLUMN])):
            if not lines[-1].startswith(tuple(f"{name} = cluster.{helper}(" for helper in (*_OF_FRAMES, "fenced"))):
                lines.append(f"{name} = cluster.fenced({name})")
        for name in self.known.outputs * bool(spent and not self.known.is_query):
            is_last = lines[-1].startswith(f"{name} = ") and isinstance(_value_of(lines[-1]), ast.Name | ast.Call)
            lines.append(f"{lines.pop() if is_last else f'{name} = {name}'}.drop({', '.join(map(repr, spent))})")
        return lines

    def argument(self, node: ast.expr) -> str:
        """A frame that is given to a procedure."""
        if self.known.special_missing and "[" in ast.unparse(node):
            raise NotSpread("Spark cannot tell special missing values apart.")
        return _plain(self.frame(node))

    def _comments(self, before: int) -> list[str]:
        lines, self._line = self.source[self._line : before - 1], max(self._line, before - 1)
        return [line.strip() for line in lines if line.lstrip().startswith("#")]

    def _block(self, body: Sequence[ast.stmt]) -> list[str]:
        lines = []
        for statement in body:
            lines += self._comments(statement.lineno)
            if isinstance(statement, ast.If | ast.For):
                lines += self._compound(statement)
                continue
            self._line = statement.end_lineno or 0
            own = self._simple(statement)
            lines += map(_plain, [*self.before, *own])
            self.before = []
        return lines

    def _compound(self, statement: ast.If | ast.For) -> list[str]:
        if isinstance(statement, ast.For):
            head = f"for {ast.unparse(statement.target)} in {_plain(self.scalar(statement.iter))}:"
            self.written |= {ANY_COLUMN} & set(_writes(statement))
        else:
            match statement.test:
                case ast.Call(ast.Attribute(mask, "any"), []):
                    test = self.value(mask)
                    head = f"if {_plain(f'cluster.any_row({test.frame}, {test.code})')}:"
                case _:
                    head = f"if {_plain(self.scalar(statement.test))}:"
        lines, self.before, windows = [*map(_plain, self.before), head], [], dict(self.windows)
        self._nesting += 1
        self._loops += isinstance(statement, ast.For)
        for word, body in (("", statement.body), ("else:", statement.orelse)):
            lines += [*filter(None, [word]), *indented(self._block(body))] if body else []
            self.windows = dict(windows)
        self._nesting -= 1
        self._loops -= isinstance(statement, ast.For)
        return lines

    def _simple(self, statement: ast.stmt) -> list[str]:
        if isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Call):
            return self._action(statement.value)
        if self.is_plain(statement) and not (isinstance(statement, ast.Assign) and self._is_frame(statement.value)):
            if isinstance(statement, ast.Assign) and isinstance(held := statement.targets[0], ast.Name):
                own = self.value(statement.value)
                self.scalars[held.id] = own if held.id not in self.scalars else Value(held.id, own.kind)
                if held.id in self.known.outputs:
                    raise no_form(statement.value)
            elif not isinstance(statement, ast.Assign | ast.Expr | ast.Raise | ast.Pass):
                raise NotSpread("It is a loop over rows.")
            return [ast.unparse(statement)]
        match statement:
            case ast.Assign([ast.Name(name)], value):
                return self._named(name, value, statement)
            case ast.Assign([ast.Subscript(ast.Name(frame), key)], value) if frame in self.frames:
                return self._stored(frame, key, self.value(value))
            case ast.Assign([ast.Subscript(ast.Attribute(ast.Name(frame), "loc"), ast.Tuple([mask, key]))], value):
                return self._stored(
                    frame, key, chosen([(self.value(mask), self.value(value))], self.column(frame, key))
                )
            case ast.Assign([ast.Tuple(names)], ast.Call(ast.Attribute(ast.Name(rng), "in_turn")) as call):
                return self._in_turn(list(map(ast.unparse, names)), rng, call)
            case ast.Assign([target], value) if self.is_plain(target):
                return [f"{ast.unparse(target)} = {self.scalar(value)}"]
        raise no_form(statement)

    def _action(self, call: ast.Call) -> list[str]:
        name = dotted(call.func)
        if name in ("sas.require_sorted", "sas.add_missing", "sas.require_new"):
            frame, rest = ast.unparse(call.args[0]), [*map(self.scalar, call.args[1:]), *self.keywords(call)]
            self._note_keys(call)
            code = f"cluster.{name[4:]}({', '.join([frame, *rest])})"
            return [code if name == "sas.require_new" else f"{frame} = {code}"]
        if name == "sas.look_up":
            self._looked_up(call)
            return []
        if name in ("sas.delete_rows", "sas.update_rows") and self.known.inputs:
            return [self._changed(name[4:], call)]
        if name == "sas.insert_rows" and self._is_frame(call.args[1]):
            arguments = [self.scalar(call.args[0]), self.frame(call.args[1]), *self.keywords(call)]
            return [f"cluster.insert_rows({', '.join(arguments)})"]
        return [self.scalar(call)]

    def _changed(self, helper: str, call: ast.Call) -> str:
        """The table that is changed is the first that the statement reads."""
        arguments = [self.scalar(call.args[0]), self.known.inputs[0]]
        where, values = [self.value(each.value) for each in call.keywords], {}
        if call.args[1:] and isinstance(settings := call.args[1], ast.Dict):
            values = dict(
                zip(map(ast.unparse, filter(None, settings.keys)), map(self.value, settings.values), strict=True)
            )
            arguments.append(f"{{{', '.join(f'{name}: {value.code}' for name, value in values.items())}}}")
        if any(each.frame not in ("", arguments[1]) for each in (*where, *values.values())):
            raise NotSpread("It matches the rows of two tables by their position.")
        return f"cluster.{helper}({', '.join([*arguments, *(f'where={each.code}' for each in where)])})"

    def _note_keys(self, call: ast.Call) -> None:
        for by in (each.value for each in call.keywords if each.arg == "by"):
            self.keys = []
            self.keys = self.keys_in(by) if isinstance(by, ast.List) and "*" not in ast.unparse(by) else []

    def _stored(self, frame: str, key: ast.expr, value: Value) -> list[str]:
        if value.frame not in ("", frame):
            raise NotSpread("It matches the rows of two tables by their position.")
        self.written |= (names := self.column(frame, key).reads)
        self._note_depth(names, value)
        return [f"{frame} = {frame}.withColumn({self.scalar(key)}, {value.column})"]

    def _note_depth(self, names: frozenset[str], value: Value) -> None:
        """Of how many statements the columns now rest on one another."""
        depth = _DEEPEST + 1 if self._loops else self._depth(value.reads) + 1
        for name in names:
            self._depths[name] = max(self._depths[name], depth)

    def _depth(self, reads: frozenset[str]) -> int:
        return max((x for name, x in self._depths.items() if name in reads or ANY_COLUMN in (name, *reads)), default=0)

    def _is_deep(self, reads: frozenset[str]) -> bool:
        return self._depth(reads) > _DEEPEST

    def _named(self, name: str, node: ast.expr, statement: ast.stmt) -> list[str]:
        function = dotted(node.func) if isinstance(node, ast.Call) else ""
        match node:
            case ast.Subscript(ast.Attribute(ast.Name(same), "loc"), ast.Attribute(_, "index")) if same == name:
                return []
            case ast.Call(ast.Attribute(ast.Name(frame), "pop"), [ast.Constant(str(flag))]):
                self.series[name] = Value(name, "truth", frame)
                return [f"{name} = F.col({HIDDEN + flag!r})"]
            case ast.Call() if function == "sas.Random":
                self.others.add(name)
                return [f"{name} = cluster.{ast.unparse(node).removeprefix('sas.')}"]
            case ast.Call(_, [ast.Name(frame), keys]) if function == "sas.group_by":
                self.groups[name] = frame
                self.others.add(name)
                return [f"{name} = cluster.group_by({frame}, {self._keys(keys, frame)})"]
            case ast.Call(_, [ast.Name(groups)]) if function == "sas.first_rows":
                self.firsts[name] = groups
                self.others.add(name)
                return []
            case _ if self._is_frame(node):
                code = self.frame(node)
                self.frames.add(name)
                self.series = {key: replace(x, frame=name) if code == x.frame else x for key, x in self.series.items()}
                return [] if code == name else [f"{name} = {code}"]
        value = self._looked_up(node) if isinstance(node, ast.Call) and function == "sas.look_up" else self.value(node)
        if not value.frame:
            self.scalars[name] = value
            return [f"{name} = {value.code}"]
        if isinstance(node, ast.Call) and function == "sas.first_in_group" and not self._nesting:
            self.starts[name] = self.keys_in(node.args[1])
        if self.known.is_query or not (value.has_window or self._is_outdated(name, value, statement)):
            self.series[name] = replace(value, code=name)
            return [f"{name} = {value.code}"]
        # A Column is a name, and not the values that the name has now.
        self.series[name] = replace(value, code=name, reads=frozenset([HIDDEN + name]), has_window=False)
        self._note_depth(self.series[name].reads, value)
        held = f"{value.frame} = {value.frame}.withColumn({HIDDEN + name!r}, {value.code})"
        return [held, f"{name} = F.col({HIDDEN + name!r})"]

    def _is_outdated(self, name: str, value: Value, statement: ast.stmt) -> bool:
        """Whether a column that it reads may change before its last use."""
        later = [each for each in ast.walk(self.tree) if isinstance(each, ast.stmt) and each.lineno > statement.lineno]
        uses = [each for each in later if name in names_in(each) and ".index]" not in ast.unparse(each)[-7:]]
        end = max((each.end_lineno or 0) + isinstance(each, ast.For) for each in [statement, *uses])
        changed = {key for each in later if each.lineno < end for key in _writes(each, until=end)}
        return bool(value.reads and changed and (ANY_COLUMN in (*changed, *value.reads) or changed & value.reads))

    def _in_turn(self, names: list[str], rng: str, call: ast.Call) -> list[str]:
        frame, kinds = ast.unparse(call.args[0]), ast.literal_eval(call.args[1])
        self.series |= {name: Value(name, "number", frame) for name in names}
        arguments = [frame, repr({HIDDEN + name: kind for name, kind in zip(names, kinds, strict=True)})]
        drawn = f"{frame} = {rng}.with_draws({', '.join([*arguments, *self.keywords(call)])})"
        return [drawn, f"{', '.join(names)} = {', '.join(f'F.col({HIDDEN + name!r})' for name in names)}"]

    def _looked_up(self, call: ast.Call) -> Value:
        frame, table = ast.unparse(call.args[0]), self.frame(call.args[1])
        where = [f"where={self.value(each.value).code}" for each in call.keywords if each.arg == "where"]
        rest = ", ".join([*self.keywords(call, but=("where",)), *where])
        self.written.add(ANY_COLUMN)
        return self.hoisted(frame, "found", f"cluster.look_up({frame}, {table}, found={{}}, {rest})", "truth")

    def _is_frame(self, node: ast.expr) -> bool:
        match node:
            case ast.Name(name):
                return name in self.frames
            case ast.Call(function) if dotted(function).startswith("sas."):
                return dotted(function)[4:] in _OF_FRAMES or dotted(function) in _OTHER_FRAMES
            case ast.Call(ast.Attribute(inner, "head" | "reset_index")) | ast.Subscript(
                ast.Attribute(inner, "loc" | "iloc")
            ):
                return self._is_frame(inner)
            case ast.Subscript(inner, key):
                return self._is_frame(inner) and not self.is_key(key)
        return False

    def frame(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name) if name in self.frames or name in self.firsts:
                return self.groups[self.firsts[name]] if name in self.firsts else name
            case ast.Call(ast.Attribute(inner, "reset_index")):
                return self.frame(inner)
            case ast.Call(ast.Attribute(inner, "head"), [count]):
                return self._between(inner, ast.Slice(None, count))
            case ast.Subscript(ast.Attribute(inner, "iloc") | inner, ast.Slice() as rows):
                return self._between(inner, rows)
            case ast.Subscript(ast.Attribute(inner, "loc"), ast.Lambda(ast.arguments(args=[given]), body)):
                return f"{self.frame(inner)}.where({self._within(given.arg, body, self.frame(inner))})"
            case ast.Subscript(ast.Name(name), mask) if (
                name in self.frames and (test := self.value(mask)).frame == name
            ):
                self.starts = {}
                if test.has_window:
                    test = self.hoisted(name, "kept", f"{name}.withColumn({{}}, {test.code})")
                return f"{f'cluster.fenced({name})' if self._is_deep(test.reads) else name}.where({test.code})"
            case ast.Call(function) if self._is_frame(node):
                return self._made(dotted(function)[4:], node)
        raise no_form(node)

    def _between(self, inner: ast.expr, rows: ast.Slice) -> str:
        start, stop = (self.scalar(each) if each else "" for each in (rows.lower, rows.upper))
        if stop == "0":
            return f"{self.frame(inner)}.limit(0)"
        ends = [f"{word}={code}" for word, code in (("start", start), ("stop", stop)) if code]
        return f"cluster.rows_between({', '.join([self.frame(inner), *ends])})"

    def _within(self, name: str, test: ast.expr, frame: str) -> str:
        """The body of a function of a frame. Where it asks for the frame's own columns, it is given `frame`."""
        own, hoists = f"rows_of_{name}", len(self.before)
        renamed = ast.parse(ast.unparse(test), mode="eval")
        for each in ast.walk(renamed):
            if isinstance(each, ast.Name) and each.id == name:
                each.id = own
        self.frames.add(own)
        value = self.value(renamed.body)
        if len(self.before) > hoists or value.frame != own:
            raise no_form(test)
        return value.code.replace(own, frame)

    def _keys(self, node: ast.expr, frame: str) -> str:
        values = list(map(self.value, node.elts)) if isinstance(node, ast.List) else [Value("", frame="?")]
        if any(each.frame not in ("", frame) for each in values):
            raise no_form(node)
        return f"[{', '.join(each.code for each in values)}]" if isinstance(node, ast.List) else ""

    def _made(self, helper: str, call: ast.Call) -> str:
        named = {each.arg: each.value for each in call.keywords}
        if helper == "query":
            arguments = list(map(self.scalar, call.args))
        elif helper == "grid":
            arguments = [ast.unparse(call.args[0]).replace("sas.count(", "cluster.count(")]
        elif helper in ("select", "one_row"):
            return self._selected(call, helper == "one_row", named)
        elif helper == "sort":
            frame = self.frame(call.args[0])
            arguments = [frame, self._keys(call.args[1], frame), *self.keywords(call)]
        elif helper == "join":
            arguments = self._joined(call, named)
        elif helper == "union" and "outer" in named and "by_name" not in named:
            raise NotSpread("It has an OUTER UNION without CORRESPONDING.")
        else:
            count = _OF_FRAMES[helper]
            arguments = [*map(self.frame, call.args[:count]), *map(self.scalar, call.args[count:])]
            arguments += self.keywords(call, but=("flags",))
            if "flags" in named:
                arguments.append(f"flags={[each and HIDDEN + each for each in _constant(named['flags'])]!r}")
            self._note_keys(call)
        return f"cluster.{helper}({', '.join(arguments)})"

    def _joined(self, call: ast.Call, named: dict[str | None, ast.expr]) -> list[str]:
        sides = list(map(self.frame, call.args))
        if "how" in named and ast.literal_eval(named["how"]) == "union":
            raise NotSpread("It has a UNION JOIN.")
        arguments = [*sides, *self.keywords(call, but=("on", "where"))]
        if isinstance(pairs := named.get("on"), ast.List):
            keys = (", ".join(self.value(key).code for key in x.elts) for x in pairs.elts if isinstance(x, ast.Tuple))
            arguments.append(f"on=[{', '.join(f'({each})' for each in keys)}]")
        if isinstance(test := named.get("where"), ast.Lambda):
            both = f"cluster.join({', '.join(f'{side}.limit(0)' for side in sides)})"
            arguments.append(f"where={self._within(test.args.args[0].arg, test.body, both)}")
        return arguments

    def _selected(self, call: ast.Call, is_one_row: bool, named: dict[str | None, ast.expr]) -> str:
        self.in_one_row = is_one_row
        if not isinstance(listed := call.args[-1], ast.List):
            raise no_form(call)
        items, values = [], []
        for item in listed.elts:
            if isinstance(item, ast.Call) and dotted(item.func) == "sas.computed":
                values.append(value := self.value(item.args[1]))
                self.in_one_row = False
                items.append(
                    f"sas.computed({', '.join([self.scalar(item.args[0]), value.code, *self.keywords(item)])})"
                )
                self.in_one_row = is_one_row
            else:
                items.append(self.scalar(item))
        values += [self.value(named["where"])] if "where" in named else []
        self.in_one_row = False
        arguments = [f"[{', '.join(items)}]", *self.keywords(call, but=("where",))]
        arguments += [f"where={values[-1].code}"] if "where" in named else []
        frames = {each.frame for each in values} - {""}
        if is_one_row and not frames:
            return f"cluster.from_pandas(sas.one_row({', '.join(arguments)}))"
        source = min(frames) if is_one_row else ast.unparse(call.args[0])
        source = self.firsts.get(source, source)
        if frames - {source} or not (is_one_row or source in self.frames or source in self.groups):
            raise NotSpread("It matches the rows of two tables by their position.")
        return f"cluster.select({', '.join([f'cluster.group_by({source[1:]})' if is_one_row else source, *arguments])})"


def _plain(code: str) -> str:
    """Without needless parentheses."""
    return ast.unparse(ast.parse(code))


def _value_of(assignment: str) -> ast.expr:
    return ast.parse(assignment.partition(" = ")[2], mode="eval").body


def _without_unused(lines: list[str]) -> list[str]:
    """A mark of each group's first row, which pandas needs to restart a total and a window does not."""
    for at, line in enumerate(lines):
        held = re.fullmatch(rf"(\w+) = F\.col\('{HIDDEN}\1'\)", line)
        is_mark = held and f".withColumn('{HIDDEN}{held[1]}', cluster.first_in(" in lines[at - 1]
        if held and is_mark and not re.search(rf"{held[1]}\b", "\n".join(lines[at + 1 :])):
            return _without_unused([*lines[: at - 1], *lines[at + 1 :]])
    return lines


def _constant(node: ast.expr) -> list[str]:
    try:
        return ast.literal_eval(node)  # type: ignore[no-any-return]
    except ValueError:
        raise NotSpread("A macro value names one of its IN= variables.") from None


def _writes(statement: ast.stmt, until: int = 1 << 30) -> Iterator[str]:
    """The columns that it changes before that line, in lower case."""
    for node in ast.walk(statement):
        if getattr(node, "lineno", 0) >= until:
            continue
        if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store):
            key = node.slice.elts[1] if isinstance(node.slice, ast.Tuple) else node.slice
            yield str(key.value).lower() if isinstance(key, ast.Constant) else ANY_COLUMN
        elif dotted(node) in ("sas.look_up", "sas.with_attributes", "sas.keep", "sas.drop", "sas.rename"):
            yield ANY_COLUMN
