"""What the translator of one step may ask of the program around it."""

import builtins
import keyword
import re
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from sasport.data.model import Variable
from sasport.sas.macros import Variables
from sasport.syntax.names import DatasetOptions, DatasetRef
from sasport.syntax.tokens import Statement
from sasport.translation.holes import STAND_IN, Hole, has_hole
from sasport.values.formats import Catalog

if TYPE_CHECKING:
    from sasport.translation.datastep.model import Step
    from sasport.translation.fcmp.calls import OwnCalls

# A module is imported if the code uses its name.
IMPORTS = {
    "datetime": "import datetime",
    "itertools": "import itertools",
    "math": "import math",
    "re": "import re",
    "contextlib": "import contextlib",
    "fn": "from sasport.sas import fn",
    "mx": "from sasport.sas import matrices as mx",
    "np": "import numpy as np",
    "pd": "import pandas as pd",
    "procs": "from sasport import procs",
    "sas": "from sasport import sas",
    "run_job": "from sasport.cli.program import run_job",
}
_RESERVED = {*IMPORTS, "cluster", "spark", "run", *keyword.kwlist, *dir(builtins), "main", "row", "rng", "l", "O", "I"}


class Untranslatable(Exception):
    """The step stays embedded. The argument is the reason, as a sentence for the report."""


def python_name(wanted: str, taken: Container[str] = ()) -> str:
    """`nReps` as `n_reps`, changed further if it is reserved or taken."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", wanted)
    name = re.sub(r"\W+", "_", name.lower(), flags=re.ASCII).strip("_") or "value"
    name = f"v{name}" if name[0].isdigit() else name
    name = f"{name}_" if name in _RESERVED else name
    number, candidate = 1, name
    while candidate in taken:
        number += 1
        candidate = f"{name.rstrip('_')}_{number}"
    return candidate


def macro_variable(name: str) -> str:
    """The code of one in the job's table."""
    name = name.lower()
    is_plain = re.fullmatch(r"[a-z]\w*", name, re.ASCII) and not (has_hole(name) or keyword.iskeyword(name))
    return f"sas.variables.{name}" if is_plain and not hasattr(Variables, name) else f"sas.variables[{name!r}]"


@dataclass
class Scope:
    """One for each step. `taken` holds the Python names that the step must leave alone.

    `catalog` has the formats that the job had defined by its end. `may_vary` says that its inputs may have other
    columns than those that are known. `changed` gains the tables that its own lines change in their library.
    `seen_names` has, in lower case, every column that an input had in any run.
    `special_missing` says that the job may meet .A and its kin. `own` writes the calls of the job's own functions.
    `surveyed` gains what a DATA step means, and `ran_as` the step's statements in each run of the job.
    `has_own_variables` is false in a macro without parameters, where SYMPUT may make a variable outside it.
    """

    frame_name: Callable[[DatasetRef], str] = lambda ref: python_name(ref.member)
    known_columns: Callable[[DatasetRef], Sequence[Variable] | None] = lambda ref: None
    taken: set[str] = field(default_factory=set)
    holes: dict[int, Hole] = field(default_factory=dict)
    catalog: Catalog = field(default_factory=Catalog)
    may_vary: bool = False
    special_missing: bool = False
    has_own_variables: bool = True
    variables_read: Container[str] = ()
    own: "OwnCalls | None" = None
    inputs: dict[str, DatasetRef] = field(default_factory=dict)
    outputs: dict[str, DatasetRef] = field(default_factory=dict)
    seen_names: set[str] = field(default_factory=set)
    changed: list[DatasetRef] = field(default_factory=list)
    declared: dict[str, Sequence[Variable]] = field(default_factory=dict)
    surveyed: "Step | None" = None
    ran_as: Sequence[Sequence[Statement]] = ()

    def reads(self, ref: DatasetRef) -> str:
        """The variable that holds the data set as it is stored: the step applies its options, and never changes it."""
        return self._noted(ref, self.inputs)

    def writes(self, ref: DatasetRef, columns: Sequence[Variable] | None = None) -> str:
        """The variable to which the step assigns the data set, after KEEP=, DROP=, RENAME= and WHERE=.

        It is that of `reads` if the names are the same. `columns` inform later steps that no run has reached.
        """
        name = self._noted(ref, self.outputs)
        self.outputs[name] = ref
        if columns is not None:
            self.declared[name] = columns
        return name

    def _noted(self, ref: DatasetRef, table: dict[str, DatasetRef]) -> str:
        if ref.options.genmax is not None or ref.options.gennum is not None:
            raise Untranslatable("It names a generation of a data set.")
        bare = replace(ref, options=DatasetOptions())
        name = self.frame_name(bare)
        self.taken.add(name)
        table.setdefault(name, bare)
        return name

    def columns(self, ref: DatasetRef) -> Sequence[Variable] | None:
        """Those of an input as it is stored, if known. One that a hole names is also listed by its stand-in."""
        return self.known_columns(ref)

    def local(self, wanted: str) -> str:
        """A name for the step's own use. Later steps may use it again."""
        name = python_name(self.readable(wanted), self.taken)
        self.taken.add(name)
        return name

    def holes_in(self, text: str) -> Iterable[Hole]:
        return (self.holes[int(index)] for index in STAND_IN.findall(text) if int(index) in self.holes)

    def readable(self, text: str) -> str:
        """With each stand-in replaced by a word from its expression, for a name or a comment."""

        def word(match: re.Match[str]) -> str:
            hole = self.holes.get(int(match[1]))
            words = [each for each in re.findall(r"[A-Za-z]\w*", hole.code if hole else "") if each not in _PLUMBING]
            return "_".join(each.strip("_") for each in words[:2]) or "value"

        return STAND_IN.sub(word, text)


_PLUMBING = {
    "sas",
    "variables",
    "f",
    "number",
    "str",
    "int",
    "join",
    "for",
    "in",
    "range",
    "strip",
    "one_name",
    "word",
    "call",
    "unquoted",
}
