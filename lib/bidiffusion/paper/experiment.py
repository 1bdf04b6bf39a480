"""Only for readers' copies of notebooks 03 to 08 from the first release. Today's use `Reproduction`."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from ..companion.guide import RunACell
from ..results.solution import Solution
from . import ledger
from .parameters import Parameters
from .reproduction import Reproduction


class Experiment(Reproduction):
    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        super().__init__(name, namespace)
        namespace.update(self.parameters)  # those notebooks pass their variables straight to `solve`

    @cached_property
    def parameters(self) -> Parameters:
        """Read once: a later cell of the reader's may use one of the names for something else."""
        return super().parameters

    def interface(self, name: str) -> pd.DataFrame:
        """The last values on the two sides of the interface, of runs that were recorded."""
        if (solutions := self._recorded(name)) is None:
            raise RunACell(f'Run the cell with run.record("{name}", ...) first.')
        return ledger.interface_table(solutions)

    def beside_printed(self, also: Mapping[str, Solution] | None = None) -> pd.DataFrame | None:
        """Our numbers beside the paper's. `also` was for a run of Figure 4, which is now made where it is needed."""
        if not self.at_paper:
            print("These aren't the paper's runs, so there is nothing to compare with.")
            return None
        return ledger.for_reading(self._beside_printed())
