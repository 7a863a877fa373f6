"""What depends on the order of the rows: idioms within BY groups as windows, and row numbers and draws as columns."""

import ast
from dataclasses import replace

from sasport.translation.spark.known import NotSpread, dotted
from sasport.translation.spark.summaries import Summaries
from sasport.translation.spark.values import ANY_COLUMN, Kind, Value, chosen, made, no_form

HIDDEN = "_sas_"
_OF_MATCHES = ("n", "sum", "mean", "min", "max")
_ACROSS_GROUPS = "A value passes from each row to the next, through all the rows."


class Ordered(Summaries):
    """`before` gains the lines that the statement in hand needs first. `keys` are those by which the frame is sorted.

    The first `depth` of them make groups that do not depend on each other. `starts` has the keys of each variable that
    marks the first row of every group, for as long as no row has been dropped. `written` are the changed columns.
    """

    before: list[str]
    keys: list[str] | None
    depth: int
    starts: dict[str, list[str]]
    written: set[str]
    windows: dict[tuple[str, ...], str]

    def hoisted(self, frame: str, wanted: str, code: str, kind: Kind = "number") -> Value:
        """A hidden column, which `code` adds to the frame. It has `{}` for the column's name."""
        if frame not in self.frames or frame in self.groups.values() or frame.startswith("rows_of_"):
            raise NotSpread("It numbers rows, draws or looks up within a condition on an input or within groups.")
        name = HIDDEN + self.known.local(wanted)
        self.before.append(f"{frame} = {code.replace('{}', repr(name), 1)}")
        return Value(f"F.col({name!r})", kind, frame, is_trim=True)

    def special(self, node: ast.expr) -> Value | None:
        if not isinstance(node, ast.Call):
            return self.summary(node)
        name, given = dotted(node.func), node.args
        named = {each.arg: each.value for each in node.keywords}
        if name == "sas.row_numbers":
            frame = ast.unparse(given[0])
            return self.hoisted(frame, "number", f"cluster.with_row_number({frame}, {{}})")
        if name in ("sas.first_in_group", "sas.last_in_group") and not named:
            code = f"cluster.{name[4:].removesuffix('_group')}({self.window(self.keys_in(given[1]))})"
            return Value(code, "truth", ast.unparse(given[0]), has_window=True)
        if name.startswith("sas.running_"):
            return self._running(name.removeprefix("sas.running_"), self.value(given[0]), named)
        if name == "sas.carry_forward":
            values, where = self.value(given[0]), self.value(named["where"])
            initial = f", initial={self.scalar(named['initial'])}" if "initial" in named else ""
            code = f"cluster.carry_forward({values.code}, {self._independent()}, where={where.code}{initial})"
            return self._windowed(code, values, where)
        if name == "sas.lag" and not named and len(given) == 1 and (own := self.value(given[0])).kind == "text":
            return self._windowed(f"F.lag({own}, default='').over({self._independent()})", own)
        if isinstance(node.func, ast.Attribute) and node.func.attr == "shift":
            own = self.value(node.func.value)
            if given:
                raise NotSpread(_ACROSS_GROUPS)
            return self._windowed(f"F.lag({own}).over({self._independent()})", own)
        if "rows" in named and isinstance(node.func, ast.Attribute):
            return self._draw(node, node.func, named["rows"])
        return self._match(node, named) or self.summary(node)

    def keys_in(self, node: ast.expr) -> list[str]:
        if self.keys is None:
            raise NotSpread("Its groups are runs of rows that are not sorted.")
        if not isinstance(node, ast.List) or any(isinstance(each, ast.Starred) for each in node.elts):
            raise NotSpread("A macro value lists its BY variables.")
        return list(map(self.scalar, node.elts))

    def window(self, keys: list[str]) -> str:
        fixed = [ast.literal_eval(key).lower() if key[0] == "'" else ANY_COLUMN for key in keys]
        if self.written and (ANY_COLUMN in (*fixed, *self.written) or self.written.intersection(fixed)):
            raise NotSpread("It may change a BY variable.")
        if tuple(keys) not in self.windows:
            self.windows[tuple(keys)] = name = self.known.local(f"by_{fixed[-1]}")
            self.before.append(f"{name} = cluster.window([{', '.join(keys)}])")
        return self.windows[tuple(keys)]

    def _independent(self) -> str:
        if not self.depth or not self.keys:
            raise NotSpread(_ACROSS_GROUPS)
        return self.window(self.keys[: self.depth])

    def _windowed(self, code: str, own: Value, *others: Value) -> Value:
        if any(each.has_window for each in (own, *others)):
            raise NotSpread("It has one window within another.")
        return replace(made(code, own.kind, own, *others), has_window=True, is_trim=own.is_trim)

    def _running(self, kind: str, amount: Value, named: dict[str | None, ast.expr]) -> Value:
        """Spark adds a window's rows in their order, as SAS does, but it must start from nothing."""
        restart = named.get("restart")
        if not isinstance(restart, ast.Name) or restart.id not in self.starts or kind not in ("sum", "max", "min"):
            raise NotSpread(_ACROSS_GROUPS)
        so_far, first = f"cluster.so_far({self.window(self.starts[restart.id])})", self.value(restart)
        if "where" in named:
            amount = chosen([(self.value(named["where"]), amount)], Value("np.nan"))
        start = self.value(named["start"]) if "start" in named else None
        code = f"F.{kind}({amount.column}).over({so_far})"
        if kind == "sum" and start and not start.is_missing:
            raise NotSpread("Its running total starts from another number than 0.")
        if kind == "sum" and amount.code in ("1", "1.0"):
            code = f"F.row_number().over({self.window(self.starts[restart.id])}).cast('double')"
        elif kind == "sum" and not start and not amount.is_sure:
            code = f"F.coalesce({code}, F.lit(0.0))"
        elif start and not start.is_missing:
            opening = f"F.first({start}).over({so_far})" if start.frame else start.column
            code = f"F.{'greatest' if kind == 'max' else 'least'}({opening}, {code})"
        return replace(self._windowed(code, amount, first, *filter(None, [start])), kind="number")

    def _draw(self, node: ast.Call, function: ast.Attribute, rows: ast.expr) -> Value:
        rng = ast.unparse(function.value).replace("sas.", "cluster.")
        where = None if isinstance(rows, ast.Name) and rows.id in self.frames else self.value(rows)
        frame, values = where.frame if where else ast.unparse(rows), list(map(self.value, node.args))
        if any(each.frame not in ("", frame) or each.code.startswith("*") for each in values):
            raise no_form(node)
        arguments = [repr(function.attr), *(each.code for each in values), *([f"where={where.code}"] if where else [])]
        return self.hoisted(frame, "draw", f"{rng}.with_draw({frame}, {{}}, {', '.join(arguments)})")

    def _match(self, node: ast.Call, named: dict[str | None, ast.expr]) -> Value | None:
        """A subquery after IN or EXISTS."""
        match node:
            case ast.Call(ast.Attribute(own, "isin"), [ast.Subscript(ast.Attribute(ast.Name(other), "iloc"))]):
                key = self.value(own)
                frame, on = key.frame, [f"({key.code}, 0)"]
            case ast.Call(function) if dotted(function) in ("sas.has_match", "sas.matching") and isinstance(
                pairs := named["on"], ast.List
            ):
                sides = [list(map(self.value, each.elts)) for each in pairs.elts if isinstance(each, ast.Tuple)]
                frame, other = (made("", "", *side).frame for side in zip(*sides, strict=True))
                on = [f"({first.code}, {second.code})" for first, second in sides]
            case _:
                return None
        arguments = f"{frame}, {{}}, {other}"
        if dotted(node.func) != "sas.matching":
            return self.hoisted(frame, "match", f"cluster.with_match({arguments}, on=[{', '.join(on)}])", "truth")
        value, statistic = self.value(node.args[0]), ast.literal_eval(named.get("statistic", "''"))
        if "distinct" in named or (statistic and (value.kind != "number" or statistic not in _OF_MATCHES)):
            raise NotSpread(f"Spark has no like of its subquery's {statistic.upper()}.")
        rest = [value.code, f"on=[{', '.join(on)}]", *self.keywords(node, but=("on",))]
        return self.hoisted(frame, "matching", f"cluster.with_matching({arguments}, {', '.join(rest)})", value.kind)
