"""What every result can do."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from mmassoc.version import FORMAT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = dict[str, Any]


class Result(ABC):
    """Prints as tables, shows as tables in a notebook, and converts to rows and to JSON data."""

    kind: ClassVar[str]
    version: str  # of the mmassoc that computed it

    @abstractmethod
    def rows(self) -> list[Row]:
        """Flat records, as in the CSV output. `pandas.DataFrame(result.rows())` works."""

    @abstractmethod
    def _contents(self) -> dict[str, Any]: ...

    def to_dict(self) -> dict[str, Any]:
        """The JSON output, as Python data."""
        return {"format": FORMAT, "kind": self.kind, "version": self.version} | self._contents()

    # These three are asked of the object itself, so they alone reach forward to the report layer.

    def figures(self) -> dict[str, "Figure"]:
        """New matplotlib figures, by the names of their files in `figures/`. Some kinds have none.

        A notebook shows one, or the whole dictionary. pyplot does not know of them, so they need no
        closing, and `result.figures()["cost"].savefig("cost.svg")` saves one.
        """
        from mmassoc.report.rendering import figures

        return figures(self)

    def __repr__(self) -> str:
        from mmassoc.report import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from mmassoc.report import as_html

        return as_html(self)
