"""Translating a job from start to end: its run, its Python, the proof, and the files that are written."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from sasport.data.digest import sha256
from sasport.data.provenance import check_replaceable, publishing
from sasport.data.run_record import RecordedFile
from sasport.errors import InputError, UnsupportedError
from sasport.jobs.settings import Settings
from sasport.render.clock import now
from sasport.translation.evidence import (
    PAGE,
    RESULTS,
    Evidence,
    Proof,
    StepEvidence,
    Trial,
    UntakenBranch,
    read_evidence,
)
from sasport.translation.front.layout import LINE_LENGTH
from sasport.translation.model import Step, Translation
from sasport.translation.program import translate_program
from sasport.translation.proof import ALTERATIONS, OWN_DATA, Prover
from sasport.translation.proof.probes import Key, Program
from sasport.translation.proof.python_side import Findings
from sasport.translation.proof.sas_side import SasSide
from sasport.translation.report import page, pytest_file
from sasport.translation.target import Target
from sasport.version import VERSION

_MOST_RETRIES = 6
_LACKS_DATA = re.compile(
    r"Physical file does not exist|File (?!WORK\.)\S+\.DATA does not exist|Libref \w+ is not assigned"
    r"|.* is a Windows path|.* lies outside the folders"
)


def translate(program: Path, settings: Settings, target: Target | None = None) -> Evidence:
    """Writes the Python, its proof and its pytest file to `settings.out`."""
    out, prover, target = settings.out, Prover(program, settings), target or Target()
    check_replaceable([out / RESULTS, out / PAGE, out / f"{program.stem}.py"], "translate")
    earlier = _earlier_modules(out, program)
    with prover.sas_run() as sas:
        if lack := _lack_of_data(sas):
            attempt = _Attempt(_without_data(prover, target), list(ALTERATIONS))
        else:
            target.prepare_proof()
            attempt = _best_attempt(prover, sas, target)
        files, departures, masked = sas.session.files, sas.trace.job.departures, sas.session.log.masked
        inputs = [RecordedFile(files.shown(path), sha256(path)) for path in files.read]
    translation, findings = attempt.translation, attempt.findings
    modules = [
        RecordedFile(name, hashlib.sha256(_encoded(text)).hexdigest()) for name, text in translation.modules.items()
    ]
    steps, outcomes = _judged(translation.steps, findings)
    evidence = Evidence(
        job=program.stem,
        program=str(program),
        sasport=VERSION,
        created=now().isoformat(),
        proof=_proof(attempt.differs, bool(findings)),
        missing_data=lack,
        steps=steps,
        trials=outcomes,
        branches_not_reached=attempt.untaken,
        departures=departures,
        inputs=inputs,
        modules=modules,
        target=target.name,
    )
    texts = translation.modules | {
        RESULTS: evidence.to_json(),
        PAGE: page(evidence, translation, masked),
        f"test_{re.sub(r'[^0-9A-Za-z]', '_', program.stem)}.py": pytest_file(
            program, modules[0].path, settings, attempt.trials
        ),
    }
    if not any((out / name).exists() for name in ("ruff.toml", ".ruff.toml", "pyproject.toml")):
        texts["ruff.toml"] = f"line-length = {LINE_LENGTH}\n"
    with publishing(out, "translate", names=earlier) as draft:
        for name, text in texts.items():
            (draft / name).write_bytes(_encoded(text))
    return evidence


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "replace")


@dataclass
class _Attempt:
    """A translation, the trials on altered inputs that suit it, and what each trial found."""

    translation: Translation
    trials: list[str]
    findings: dict[str, Findings] = field(default_factory=dict)
    untaken: list[UntakenBranch] = field(default_factory=list)

    @property
    def differs(self) -> bool:
        return any(each.differences for each in self.findings.values())

    def faults(self) -> dict[Key, str]:
        """The step that differs first in each trial, if it is Python. Later ones may only follow from it."""
        translated = {(Path(step.file).name, step.runs_at) for step in self.translation.steps if not step.reason}
        firsts = ((next(iter(found.differences), None), trial) for trial, found in reversed(self.findings.items()))
        return {key: f"Its Python differed from SAS on {trial}." for key, trial in firsts if key and key in translated}


def _best_attempt(prover: Prover, sas: SasSide, target: Target) -> _Attempt:
    """A step whose Python fails the proof is left as SAS, if the whole then passes."""
    refused: dict[Key, str] = {}
    first = attempt = _proved(prover, sas, translate_program(prover.source, sas.trace, target=target))
    for _ in range(_MOST_RETRIES):
        if not (faults := attempt.faults()).keys() - refused.keys():
            break
        refused |= faults
        attempt = _proved(prover, sas, translate_program(prover.source, sas.trace, refused, target))
    return first if attempt.differs else attempt


def _proved(prover: Prover, sas: SasSide, translation: Translation) -> _Attempt:
    with TemporaryDirectory() as scratch:
        for name, text in translation.modules.items():
            Path(scratch, name).write_bytes(_encoded(text))
        python = Program(Path(scratch, next(iter(translation.modules))))
        attempt = _Attempt(translation, prover.trials_for(sas, python), {OWN_DATA: prover.compare(sas, python)})
        if not attempt.differs:
            attempt.findings |= {trial: prover.altered(trial, python) for trial in attempt.trials}
    attempt.untaken = _untaken(python)
    return attempt


def _lack_of_data(sas: SasSide) -> str:
    """The error that says so, if the job lacks an input. Any other is raised."""
    for error in sas.trace.job.errors[:1]:
        if not _LACKS_DATA.match(error.cause) or re.search(r"(?i)\.sas\b", error.cause):
            raise error
        return str(error)
    return ""


def _without_data(prover: Prover, target: Target) -> Translation:
    """The steps that need no data still show their columns."""
    with prover.sas_run(replace(prover.settings, keep_going=True)) as sas:
        for error in sas.trace.job.errors:
            if isinstance(error, UnsupportedError):
                raise error
        return translate_program(prover.source, sas.trace, target=target)


def _earlier_modules(out: Path, program: Path) -> list[str]:
    """Those of this job's last translation, which are out of date unless they are written again."""
    if not (out / RESULTS).is_file():
        return []
    earlier = read_evidence(out)
    if earlier.job != program.stem:
        raise InputError(f"{out} holds the translation of {earlier.program}.", cure="Choose another --out.")
    return [Path(module.path).name for module in earlier.modules]


def _proof(differs: bool, has_run: bool) -> Proof:
    return "differs" if differs else "equal" if has_run else "not run"


def _judged(steps: Sequence[Step], findings: Mapping[str, Findings]) -> tuple[list[StepEvidence], list[Trial]]:
    runs: dict[int, Counter[str]] = defaultdict(Counter)
    differences: dict[int, dict[str, str]] = defaultdict(dict)
    by_key = defaultdict(list)
    for at, step in enumerate(steps):
        by_key[Path(step.file).name, step.runs_at].append(at)

    def holders(key: Key | None) -> list[int]:
        """Steps may share a line, and an embedded one may hold many."""
        if key is None or key in by_key:
            return by_key[key] if key else []
        same_file = ((at, step) for at, step in enumerate(steps) if Path(step.file).name == key[0])
        return [at for at, step in same_file if 0 <= key[1] - step.line <= step.sas.count("\n")]

    trials = []
    for name, found in findings.items():
        for key, count in found.compared.items():
            for at in holders(key):
                runs[at][name] += count
        for place, difference in found.differences.items():
            for at in holders(place):
                differences[at].setdefault(name, difference)
        homeless = next((text for place, text in found.differences.items() if not holders(place)), "")
        compared = sum(name in each for each in runs.values())
        proof = _proof(bool(found.differences), bool(compared) or not found.ending)
        trials.append(Trial(name, proof, compared, found.ending, homeless))
    evidence = [
        StepEvidence(
            step.file,
            step.line,
            step.status,
            _proof(bool(differences[at]), bool(runs[at])),
            step.kind,
            step.reason,
            step.module,
            step.python_lines[0],
            dict(runs[at]),
            differences[at],
            step.runs_on,
            step.why,
        )
        for at, step in enumerate(steps)
    ]
    return evidence, trials


def _untaken(python: Program) -> list[UntakenBranch]:
    branches = (branch for number, branch in enumerate(python.branches) if number not in python.taken)
    return [UntakenBranch(*branch) for branch in sorted(set(branches))]
