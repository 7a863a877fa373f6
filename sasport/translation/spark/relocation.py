"""A step's pandas code as it stands, in a function that the executors call, or on rows that come to the driver."""

import ast
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeGuard

from sasport.translation.front.code import comment_lines, indented
from sasport.translation.spark.known import Known, dotted

_CLOCKS = ("fn.today", "fn.date", "fn.time", "fn.datetime")


class Spreading(NamedTuple):
    """The `frames` can be cut wherever one of the first `depth` keys changes, or without a depth anywhere."""

    frames: list[str]
    depth: int
    arguments: list[str]


def is_fixed_by_the_job(node: ast.AST) -> bool:
    """A macro variable or the clock, which is read once, on the driver."""
    match node:
        case ast.Attribute(inner, name, ast.Load()) if dotted(inner) == "sas.variables":
            return name not in ("set", "local", "declare", "exists")
        case ast.Subscript(inner, ast.Constant(), ast.Load()):
            return dotted(inner) == "sas.variables"
    return isinstance(node, ast.Call) and dotted(node.func) in _CLOCKS


def _replaced(lines: list[str], tree: ast.AST, texts: Mapping[int, str]) -> list[str]:
    """`texts` are by the identity of a node of the tree."""
    found = [line.encode() for line in "\n".join(lines).split("\n")]
    nodes = [each for each in ast.walk(tree) if id(each) in texts and isinstance(each, ast.expr)]
    for node in sorted(nodes, key=lambda each: (each.lineno, each.col_offset), reverse=True):
        line = found[node.lineno - 1]
        found[node.lineno - 1] = line[: node.col_offset] + texts[id(node)].encode() + line[node.end_col_offset :]
    return [line.decode() for line in found]


def on_executors(known: Known, lines: list[str], spreading: Spreading) -> list[str]:
    tree = ast.parse("\n".join(lines))
    fixed = {id(each): ast.unparse(each) for each in ast.walk(tree) if is_fixed_by_the_job(each)}
    names = {code: known.local(code.split(".")[-1].removeprefix("variables")) for code in dict.fromkeys(fixed.values())}
    body = _replaced(lines, tree, {node: names[code] for node, code in fixed.items()})
    whole = [name for name in known.inputs if name not in spreading.frames]
    function, outputs = known.local(f"make_{known.outputs[0]}"), ", ".join(known.outputs)
    parameters = ", ".join(f"{name}: pd.DataFrame" for name in (*spreading.frames, *whole))
    returns = f"tuple[{', '.join(['pd.DataFrame'] * len(known.outputs))}]" if known.outputs[1:] else "pd.DataFrame"
    arguments = [function, *spreading.frames, *spreading.arguments, *[f"whole=[{', '.join(whole)}]"] * bool(whole)]
    return [
        *(f"{name} = {code}" for code, name in names.items()),
        f"def {function}({parameters}) -> {returns}:",
        *indented([*body, f"return {outputs}"]),
        "",
        f"{outputs} = cluster.{'by_groups' if spreading.depth else 'by_rows'}({', '.join(arguments)})",
    ]


def on_driver(known: Known, lines: list[str], reason: str) -> list[str]:
    """An input keeps its variable for later steps, so its rows get another."""
    tree = ast.parse("\n".join(lines))
    local = {name: name if name in known.outputs else known.local(f"{name}_here") for name in known.inputs}
    fetched, texts = [], dict[int, str]()
    for name, own in local.items():
        uses = [each for each in ast.walk(tree) if isinstance(each, ast.Name) and each.id == name]
        counts = {id(each): each.args[0] for each in ast.walk(tree) if _counts_rows(each, name) and own != name}
        uses = [each for each in uses if not any(each is counted for counted in counts.values())]
        texts |= dict.fromkeys(counts, f"cluster.stored_rows({name})") | dict.fromkeys(map(id, uses), own)
        stop = _rows_read(tree, uses) if own != name else None
        rows = name if stop is None else f"cluster.rows_between({name}, stop={stop})" if stop else f"{name}.limit(0)"
        fetched.append(f"{own} = cluster.to_pandas({rows})")
    return [
        *comment_lines(f"On the driver. {reason}"[:200]),
        *fetched,
        *_replaced(lines, tree, texts),
        *(f"{name} = cluster.from_pandas({name})" for name in known.outputs),
    ]


def _counts_rows(node: ast.AST, frame: str) -> TypeGuard[ast.Call]:
    return isinstance(node, ast.Call) and ast.unparse(node) == f"sas.stored_rows({frame})"


def _rows_read(tree: ast.AST, uses: Sequence[ast.Name]) -> int | None:
    """How many of a frame's first rows these uses of it need; None if they may need all."""
    stops: dict[int, int] = {}
    for node in ast.walk(tree):
        match node:
            case ast.Subscript(ast.Attribute(frame, "iloc"), ast.Slice(upper=ast.Constant(int(stop)))):
                stops[id(frame)] = stop
            case ast.Call(function, frames) if dotted(function) == "sas.Row":  # it takes only their columns
                stops |= dict.fromkeys(map(id, frames), 0)
    return max((stops[id(each)] for each in uses), default=0) if all(id(each) in stops for each in uses) else None


def narrowed_on_driver(known: Known, node: ast.expr) -> str:
    tree = ast.parse(text := ast.unparse(node))
    named = (each for each in ast.walk(tree) if isinstance(each, ast.Name) and each.id in known.inputs)
    [code] = _replaced([text], tree, {id(each): f"cluster.to_pandas({each.id})" for each in named})
    return f"cluster.from_pandas({code})"
