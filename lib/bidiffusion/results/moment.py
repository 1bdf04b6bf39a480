"""What `until` is shown of a run on its way."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..functions.function import noted
from ..implicit.run import Run, histories
from ..support import checks
from ..support.arrays import Array, Side
from .solution import Solution

if TYPE_CHECKING:
    import pandas as pd


class Moment:
    """What the function `until` is shown of a run: one species, at one time.

    The function is called four times in each step, and first just after the start, when the boundary conditions have
    taken hold.

    Attributes
    ----------
    t : float
        The time, in s.

    Examples
    --------
    >>> gel = bd.Problem(bd.Layer(1e-3, D=1e-9), initial=100, right=bd.Dirichlet(0))
    >>> half_gone = bd.solve(gel, t_end=1e6, until=lambda now: now.mass["total"] - 0.05)
    >>> print(f"{half_gone.t[-1]:.0f} s")
    197 s
    """

    def __init__(self, solution: Solution) -> None:
        self._solution, self.t = solution, float(solution.t[-1])

    @overload
    def at(self, x: float, side: Side | None = None) -> float: ...
    @overload
    def at(self, x: ArrayLike, side: Side | None = None) -> Array: ...
    def at(self, x: Any, side: Side | None = None) -> Any:
        """Read the value.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.
        side : {"left", "right"}, optional
            Which of the two values to take at a jump. It is needed only there.

        Returns
        -------
        float or array
            In the unit of the initial values, such as °C or mol/m³.
        """
        return self._solution.at(x, side=side)

    @overload
    def flux(self, x: float) -> float: ...
    @overload
    def flux(self, x: ArrayLike) -> Array: ...
    def flux(self, x: Any) -> Any:
        """Read the whole flux to the right.

        Parameters
        ----------
        x : float or array
            The position, in m: anywhere between the two boundaries.

        Returns
        -------
        float or array
            In W/m² or mol/(m² s), per area at that x. It is negative where it points to the left.
        """
        return self._solution.flux(x)

    @property
    def mass(self) -> "pd.Series":
        """The present row of the mass table, as a pandas Series."""
        import pandas as pd

        return pd.Series(self._solution._ledger[-1].columns(False), name=self.t)


def reading(until: Callable[[Any], Any]) -> Callable[[Run], float]:
    """The user's function, of the last row of a run. True counts as positive, and False as negative."""

    def read(run: Run) -> float:
        moments = [Moment(Solution(each, "implicit", "flux", math.nan, 0)) for each in histories(run)]
        names, t = run.system.equation.names, moments[0].t
        try:
            value = until(dict(zip(names, moments)) if names[0] else moments[0])
        except Exception as error:
            if isinstance(error, TypeError | AttributeError):
                whole = "a dict by species, whose entries have" if names[0] else "the run so far, which has"
                error.add_note(f"The argument of until is {whole} .t, .at(x), .flux(x) and .mass.")
            raise noted(error, "until", f"t = {t:.6g}") from error.__cause__
        number = checks.real_number("until", value) - 0.5 * isinstance(value, bool | np.bool_)
        if math.isnan(number):
            raise ValueError(f"until must return a number at all times, got nan at t = {t:.6g}. Define it there.")
        return number

    return read
