"""Saving a master with its cuts as an LP or MPS file."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from ..core.atomic import UNSAVED, check_writable, guarding, write_text
from ..core.errors import InputError
from ..core.options import Options
from ..core.usercode import note_code, split_reference
from ..solvers.program_text import ProgramText
from .final_master import FinalMaster
from .formulation import Formulation

_NO_SENSE = (
    "The master is a maximisation, which GLPK and CBC cannot tell from an MPS file. "
    "For them, save it as .lp."
)


def check_outputs(problem: object, options: Options, certificate: Path | None = None) -> None:
    """Refuse output paths that clash with each other, with the input or with the user's code."""
    with guarding(problem):
        for code in (options.model, options.dual_rule):
            if isinstance(code, str | PathLike) and ".py" in str(code):
                note_code(split_reference(str(code))[0])
        check_master_path(options.write_master)
        check_writable(certificate, "the certificate")


def check_master_path(path: str | PathLike[str] | None) -> None:
    if path is not None:
        if Path(path).suffix not in (".lp", ".mps"):
            raise InputError(f"cannot write the master to {path}: the name must end in .lp or .mps")
        check_writable(Path(path), "the master")


@contextmanager
def saving_master(formulation: Formulation) -> Iterator[None]:
    """Write the master after the search inside, however that ends, if the options ask for it."""
    try:
        yield
    finally:
        if (path := formulation.run.options.write_master) is not None:
            _write_master(formulation, path)


def _write_master(formulation: Formulation, path: str | PathLike[str]) -> None:
    """A file that cannot be written gives a warning, so that the run's result is not lost."""
    compiled, run = formulation.master.source, formulation.run
    final = formulation.final_master or FinalMaster(
        run, formulation.users_master(), formulation.subproblem.lower_bounds
    )
    program, sloped = final.program()
    columns = [variable.name for variable in compiled.variables]
    columns += [f"theta[{k}]" for k in range(program.cost.size - len(columns))]
    rows = [row.name for row in compiled.constraints] + [f"theta_bound[{k}]" for k in sloped]
    rows += [f"cut[{k}]" for k in range(program.row_lower.size - len(rows))]
    text = ProgramText(program, columns, rows, maximize=run.sign < 0)
    as_lp = Path(path).suffix == ".lp"
    if text.maximize and not as_lp:
        formulation.notes += (_NO_SENSE,)
    try:
        write_text(path, text.lp() if as_lp else text.mps())
    except InputError as error:
        run.warnings.append(f"{UNSAVED}: {error}")
