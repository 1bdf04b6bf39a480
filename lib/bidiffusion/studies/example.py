"""A notebook of ours that takes physical inputs. Results from other inputs never replace the stored ones."""

from typing import Any

from ..companion import folders
from ..companion.notebook import Notebook
from ..paper import parameters
from . import inputs


class Example(Notebook):
    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        super().__init__(name, namespace, inputs.DECLARED[name])
        changes = parameters.changes(name, self.parameters)  # which also checks them, before any work
        if self._chosen and not self.live:
            folders.check_destination(self._chosen, name, at_paper=not changes)

    @property
    def parameters(self) -> parameters.Parameters:
        return parameters.in_notebook(self.name, self._namespace)

    @property
    def at_paper(self) -> bool:
        return not self.live and not parameters.changes(self.name, self.parameters)

    def is_changed(self, name: str) -> bool:
        """Whether a parameter differs from its stored value."""
        return name in parameters.changes(self.name, self.parameters)

    def _label(self) -> dict[str, Any]:
        """In a live kernel the parameters may have changed since a cell ran, so only the cells' history tells."""
        return super()._label() | ({"parameters": {}} if self.live else {})
