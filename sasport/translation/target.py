"""The library that a translation uses. Every step is first written for pandas, and a target may then rewrite it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sasport.translation.front.code import Block
    from sasport.translation.trace import Trace


class Target:
    """This one is pandas. `imports` replace those of `scope.IMPORTS`, and `main_parameters` are those of `main`.

    Unless it `reads_in_line`, each data set that a step reads has a variable.
    """

    name = "pandas"
    frame_type = "pd.DataFrame"
    imports: Mapping[str, str] = {}
    main_parameters: tuple[str, ...] = ()
    reads_in_line = True

    def opening(self, special_missing: bool, trace: "Trace") -> tuple[list[str], list[str]]:
        """The module's own constants, and the first lines of `main`."""
        return [], ["sas.allow_special_missing()"] * special_missing

    def ending(self, settings: list[str]) -> list[str]:
        """What starts the job. `settings` are the arguments of `run_job` that the translation keeps."""
        return ["if __name__ == '__main__':", f"    raise SystemExit(run_job({', '.join(['main', *settings])}))"]

    def rewritten(self, block: "Block", lines: list[str]) -> list[str]:
        """A block's lines, with those that read and store its data sets."""
        return lines

    def prepare_proof(self) -> None:
        """Starts what must be there while the Python is proved."""
        return
