"""A query's summary functions as Spark's aggregates and windows."""

import ast
from dataclasses import replace

from sasport.translation.spark.expressions import Expressions
from sasport.translation.spark.known import NotSpread, dotted
from sasport.translation.spark.values import Value, no_form

_AGGREGATES = {
    **{name: f"F.{name}({{0}})" for name in ("sum", "mean", "min", "max", "count", "median")},
    "std": "F.stddev_samp({0})",
    "var": "F.var_samp({0})",
    "nunique": "F.count_distinct({0})",
    "size": "F.count('*')",
}
_MERGED = ("sum", "mean", "std", "var", "css", "uss", "cv", "range", "stderr", "t", "probt", "sumwgt")
_PRESENT = "F.nullif({0}.cast('string'), F.lit(''))"  # of a number or a text


def _aggregate(method: str, values: Value, each_row: bool) -> str:
    return ("F.percentile({0}, 0.5)" if each_row and method == "median" else _AGGREGATES[method]).format(values.code)


class Summaries(Expressions):
    """`groups` has the frame of each variable that holds groups, and `firsts` the groups of each that holds their keys.

    A summary of each group is a Column over the groups' variable. `in_one_row`, one of all rows is over `*FRAME`.
    """

    groups: dict[str, str]
    firsts: dict[str, str]
    in_one_row = False

    def summary(self, node: ast.expr) -> Value | None:
        match node:
            case ast.Subscript(ast.Name(keys), key) if keys in self.firsts:
                return self._first(self.column(self.groups[self.firsts[keys]], key), keys)
            case ast.Call(function, [ast.Name(keys), key]) if dotted(function) == "sas.column" and keys in self.firsts:
                rows = ast.Name(self.groups[self.firsts[keys]])
                return self._first(self.value(ast.Call(function, [rows, key], [])), keys)
            case ast.Call(ast.Name("len"), [ast.Name(frame)]) if self.in_one_row and frame in self.frames:
                return Value("F.count('*')", "number", f"*{frame}")
            case ast.Call(function) if dotted(function) == "sas.summary":
                return self._engines(node)
            case ast.Call(ast.Attribute(subject, "transform"), [ast.Constant(str(method))]):
                return self._pandas(node, subject, method, each_row=True)
            case ast.Call(ast.Attribute(ast.Name(mask), "sum"), []) if (
                mask in self.series and (held := self.series[mask]).kind == "truth" and not self.in_one_row
            ):
                return Value(f"{held.frame}.where({held.code}).count()", "number")
            case ast.Call(ast.Attribute(subject, method), []) if method in _AGGREGATES:
                return self._pandas(node, subject, method, each_row=False)
        return None

    def _first(self, column: Value, keys: str) -> Value:
        return replace(column, code=f"F.first({column.code})", frame=self.firsts[keys])

    def _of_rows(self, node: ast.expr) -> Value:
        was, self.in_one_row = self.in_one_row, False
        found = self.value(node)
        self.in_one_row = was
        return replace(found, code=f"{found.two_valued}.cast('double')") if found.kind == "truth" else found

    def _pandas(self, node: ast.Call, subject: ast.expr, method: str, each_row: bool) -> Value:
        match subject:
            case ast.Name(groups) if groups in self.groups:
                values = Value("", frame=self.groups[groups])
            case ast.Subscript(ast.Name(groups), key) if groups in self.groups:
                values = self.column(self.groups[groups], key)
            case ast.Call(ast.Attribute(inner, "groupby"), [ast.Call(ast.Attribute(ast.Name(groups), "ngroup"))]):
                values = self._of_rows(inner)
            case _:
                groups, values = "", self._of_rows(subject)
        if method not in _AGGREGATES or not values.frame or (each_row and method == "nunique"):
            raise no_form(node)
        return self._over([_aggregate(method, values, each_row)], "{}", values, groups, each_row)

    def _over(self, forms: list[str], whole: str, values: Value, groups: str, each_row: bool) -> Value:
        """`whole` puts the aggregates together."""
        if groups and values.frame != self.groups[groups]:
            raise NotSpread("It matches the rows of two tables by their position.")
        if each_row:
            return Value(whole.format(*(f"{each}.over({groups}.window)" for each in forms)), "number", values.frame)
        if groups or self.in_one_row:
            return Value(whole.format(*forms), "number", groups or f"*{values.frame}")
        return Value(f"cluster.value_of({values.frame}, {whole.format(*forms)})", "number")

    def _engines(self, node: ast.Call) -> Value:
        statistic, values = ast.literal_eval(node.args[0]), self._of_rows(node.args[1])
        groups, flags = ast.unparse(node.args[2]) if node.args[2:] else "", {each.arg for each in node.keywords}
        each_row, present = "each_row" in flags, _PRESENT.format(values)
        if "distinct" in flags and statistic not in ("min", "max", "range"):
            if statistic != "n" or each_row:
                raise NotSpread(f"It has a {statistic.upper()} of distinct values.")
            return self._over([f"F.count_distinct({present})"], "{}", values, groups, False)
        if statistic in ("n", "nmiss"):
            counted = present if statistic == "n" else f"F.when({present}.isNull(), 1)"
            return self._over([f"F.count({counted})"], "{}", values, groups, each_row)
        if statistic in ("min", "max") and values.kind == "text" and (groups or self.in_one_row):
            form = f"F.{statistic}(F.nullif({values}, F.lit('')))"
            return replace(self._over([form], "F.coalesce({}, F.lit(''))", values, groups, each_row), kind="text")
        if not groups and statistic in _MERGED:
            return Value(f"cluster.summary({values.frame}, {statistic!r}, {values.code})", "number")
        if statistic == "range":
            return self._over([f"F.max({values.code})", f"F.min({values.code})"], "({} - {})", values, groups, each_row)
        if statistic in ("median", "std", "var") or (statistic in ("min", "max") and values.kind == "number"):
            return self._over([_aggregate(statistic, values, each_row)], "{}", values, groups, each_row)
        if statistic not in ("sum", "mean"):
            raise NotSpread(f"Spark has no like of its {statistic.upper()}.")
        total = f"{'F.sum' if each_row else f'{groups}.sum'}({values.code})"
        forms = [total] if statistic == "sum" else [total, f"F.count({values.code})"]
        return self._over(forms, "cluster.divide({}, {})" if forms[1:] else "{}", values, groups, each_row)
