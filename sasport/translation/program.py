"""From a job's text to its Python."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path

from sasport.jobs.driver import deep_recursion
from sasport.runtime.log import is_secret
from sasport.translation.front import layout
from sasport.translation.front.code import Block, Item, all_blocks
from sasport.translation.front.context import OTHER_MODULES, Context, Decisions, Function
from sasport.translation.front.frames import Body, Flow, matches
from sasport.translation.front.gathering import Program, gather, program_text
from sasport.translation.front.routines import RoutineWriter
from sasport.translation.front.shape import Unit
from sasport.translation.front.steps import reason_of
from sasport.translation.front.tree import Reference, Routine, Span, Text, walk
from sasport.translation.model import Translation
from sasport.translation.target import Target
from sasport.translation.trace import Trace
from sasport.values.encoding import session_encoding

# Departures that frames and Python functions cannot tell. A program whose job met one declares it in every run.
_UNSEEN_IN_PYTHON = ("sql-join-order", "fcmp-text-length")


def translate_program(
    path: Path, trace: Trace, refused: Mapping[tuple[str, int], str] | None = None, target: Target | None = None
) -> Translation:
    """`refused` are steps to leave as SAS, by their file's name and their line, each with the reason."""
    target = target or Target()
    with deep_recursion(), session_encoding(trace.execution.settings.is_utf8):
        try:
            return _settled(path, trace, Decisions(dict(refused or {})), target)
        except Exception as error:
            return _ProgramWriter(_as_it_is(path, trace, reason_of(error)), trace, Decisions()).translation(target)


def _settled(path: Path, trace: Trace, decisions: Decisions, target: Target) -> Translation:
    """What is embedded bears on how the rest is written, so the job is translated until nothing more is learnt."""
    is_first = True
    while True:
        before = deepcopy(decisions)
        writer = _ProgramWriter(gather(path, trace, decisions.opaque), trace, decisions)
        if is_first:
            decisions.frames, is_first = writer.frame_parameters(), False
        if decisions == before:
            return writer.translation(target)


def _as_it_is(path: Path, trace: Trace, reason: str) -> Program:
    texts = {each: program_text(each, trace) for each in (trace.execution.settings.autoexec, path) if each}
    units = [Unit(Span(str(file), text, 0, len(text), 1), [], reason=reason) for file, text in texts.items()]
    return Program([Routine(units[-1].span, path.stem, [*units], is_macro=False)])


class _ProgramWriter:
    def __init__(self, program: Program, trace: Trace, decisions: Decisions) -> None:
        self.program, self.decisions = program, decisions
        self.context = Context(program, trace, decisions)
        self.constants: list[Block] = []
        self.bodies: dict[Routine, Body] = {}
        for routine in (each for each in program.routines if each.kind in ("steps", "text")):
            self._write(routine)

    def _write(self, routine: Routine) -> None:
        function, is_main = Function(routine, self.context), routine is self.program.files[0]
        writer = RoutineWriter(function, self.constants)
        wanted = (
            each for each in self.program.libraries if each.kind == "opaque" or each.name in self.decisions.needed
        )
        try:
            definitions: list[Item] = [writer.defined_as_sas(each) for each in wanted] if is_main else []
            self.bodies[routine] = Body(function, [*definitions, *writer.body()])
        except Exception as error:
            if not routine.is_macro:
                raise
            self.decisions.opaque[routine.span.file, routine.span.start] = reason_of(error)

    def frame_parameters(self) -> set[tuple[str, int, str]]:
        """Those that only name a data set to read, which every call gives and the macro does not change."""
        found = set()
        for routine, body in self.bodies.items():
            variables, blocks = self.context.variables, list(all_blocks(body.items))
            changes = [
                each for block in blocks for each in (*block.changes, *(frame.pattern for frame in block.outputs))
            ]
            for name in routine.parameters if not any(block.call for block in blocks) else ():
                uses = {node for node in walk(routine.body) if isinstance(node, Reference) and node.key == name}
                given = variables.values([Reference(routine.span, [Text(routine.span, name)])], routine).some
                is_plain = uses and uses <= body.function.frame_uses and not body.function.is_shared(name)
                is_changed = any(matches(each.lower().removeprefix("work."), changes) for each in given)
                if is_plain and not is_changed and variables.is_always_given(routine, name) and "" not in given:
                    found.add((routine.span.file, routine.span.start, name))
        return found

    def translation(self, target: Target) -> Translation:
        context = self.context
        flow = Flow(self.bodies, context.filled_by_ods, holds=not context.changes_reading)
        main, texts = self.program.files[0], {context.main_module: list[str]()}
        own_constants, opening = target.opening(context.special_missing, context.trace)
        for routine in sorted(self.bodies, key=lambda each: (not each.is_macro, each.span.file, each.span.start)):
            lines = texts.setdefault(context.modules[routine], [])
            if routine is main:
                met = {each.name for each in context.trace.job.departures}
                opening += [f"sas.depart({name!r})" for name in _UNSEEN_IN_PYTHON if name in met]
                self.bodies[main].items[:0] = [Block(opening)] * bool(opening)
            if layout.has_code(self.bodies[routine]):
                lines += layout.function_text(self.bodies[routine], flow, target)
        imports = {name: f"import {name}" for name in texts if name != context.main_module}
        constants = [
            line for block in self.constants for line in (*[""] * bool(block.comments), *block.comments, *block.lines)
        ]
        texts[context.main_module][:0] = [*own_constants, "", ""] * bool(own_constants)
        if constants and len(texts) > 1:
            texts[context.settings_module] = constants
            imports |= {name: f"from {context.settings_module} import {name}" for name in context.constants.values()}
        else:
            texts[context.main_module][:0] = [*constants, "", ""]
        texts[context.main_module] += target.ending(self._kept_settings())
        modules = {}
        for name, lines in texts.items():
            is_settings = name == context.settings_module
            text = layout.module_text(
                self._docstring(name),
                lines,
                {} if is_settings else {**imports, **target.imports},
                name in OTHER_MODULES,
            )
            modules[f"{name}.py"] = layout.without_marks(
                f"{name}.py", layout.formatted(name, text, texts), context.steps
            )
        order = {routine.span.file: at for at, routine in reversed(list(enumerate(self.program.routines)))}
        return Translation(modules, sorted(context.steps, key=lambda step: (order.get(step.file, 0), step.line)))

    def _docstring(self, module: str) -> str:
        files = dict.fromkeys(
            Path(each.span.file).name for each, name in self.context.modules.items() if name == module
        )
        return f"Translated from {', '.join(files)}." if files else "The values that the job sets once."

    def _kept_settings(self) -> list[str]:
        settings = self.context.trace.execution.settings
        options = {name: value for name, value in settings.options.items() if not is_secret(name, str(value))}
        given = {"sas_release": settings.release, "locale": settings.locale, "options": options}
        return [f"{name}={value!r}" for name, value in given.items() if value]
