"""The base classes of the covering problems."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from ..benders.formulation import Search, Traits
from ..core.instance import Instance
from ..core.options import TIE_BREAK
from ..location.base import Uncapacitated
from ..location.search.order import COMPONENTS
from .sets import as_profits
from .ties import break_ties

if TYPE_CHECKING:
    from ..solvers.master import Master


class Covering(Uncapacitated):
    """A covering problem. It usually has many optimal plans, so one of low total cost is chosen."""

    traits = Traits(has_radius=True, components=(TIE_BREAK,))

    def break_ties(self) -> None:
        self.notes += break_ties(self)

    def covering_search(self, name: str, run: Callable[[], None]) -> Search:
        """A search that solves a series of location problems, each with a master of its own."""
        return Search(name, run, COMPONENTS, has_master=False)


class CoveredDemand(Covering):
    """A problem about covered demand.

    Its textbook model has a variable for each client. Its sparse model merges the clients that are
    covered by the same sites.
    """

    @cached_property
    def equivalent(self) -> Instance:
        return as_profits(self.instance, self.usable, self.run.check)

    def build_full_model(self) -> "Master":
        return self._undecomposed(None)

    def build_radius(self) -> "Master":
        return self._undecomposed(self.equivalent)

    def _undecomposed(self, profits: Instance | None) -> "Master":
        from .full_models import covering_model

        return covering_model(self.instance, self.run.check, profits).under(self.master)
