"""Checking a certificate against an instance. The checking itself is all in `checker.py`."""

from os import PathLike
from typing import Any

from .. import checker
from ..core.errors import CertificateError, InputError
from ..core.instance import Instance
from ..core.question import reduced
from ..core.verdict import Verdict, identity, obstacle, statement, verdict_on

_ADVICE = "Give the file and the reading flags that the solve had"


def verify(instance: Instance, certificate: str | PathLike[str]) -> Verdict:
    """Check a certificate in exact arithmetic, with none of the solver's code.

    Args:
        instance: The problem, read as it was for the solve.
        certificate: The file that ``solve(..., certificate=)`` wrote.

    Returns:
        What the certificate proves about this instance.

    Raises:
        CertificateError: The file is missing or damaged, is for another instance, or does not
            prove its claim.
    """
    if isinstance(instance, str | PathLike) or not isinstance(certificate, str | PathLike):
        raise InputError("verify takes an Instance and a path; try bp.verify(bp.read(file), path)")
    try:
        if reason := obstacle(instance):
            raise checker.Invalid(f"no certificate is about a problem with {reason}")
        instance = reduced(instance)
        with open(certificate, "rb") as file:
            proven = checker.check(statement(instance), file, lambda head: _compare(instance, head))
    except OSError as error:
        raise CertificateError(f"cannot read {certificate}: {error.strerror or error}") from None
    except MemoryError:
        raise CertificateError(f"cannot check {certificate}: the memory ran out") from None
    except checker.Invalid as error:
        raise CertificateError(f"{certificate} is not a valid certificate: {error}.") from None
    return verdict_on(instance, *proven)


def _compare(instance: Instance, head: dict[str, Any]) -> None:
    """Raise `Invalid`, before any step is checked, if the certificate is for another instance."""
    ours = identity(instance)
    theirs = head.get("instance", ours)
    for describe in (_size, _count):
        if describe(theirs) != describe(ours):
            raise checker.Invalid(
                f"it is for {describe(theirs)}, and this instance has {describe(ours)}. {_ADVICE}"
            )
    if theirs != ours:
        raise checker.Invalid(
            f"it is for other costs, demands, or sites kept open or closed. {_ADVICE}"
        )


def _size(identity: dict[str, Any]) -> str:
    return f"{identity['clients']:,d} clients and {identity['sites']:,d} sites"


def _count(identity: dict[str, Any]) -> str:
    fewest, most = identity["fewest"], identity["most"]
    return f"p = {most:,d}" if fewest == most else f"{fewest:,d} to {most:,d} open sites"
