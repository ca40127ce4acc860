"""What every result can do."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from mmassoc.version import FORMAT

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

    # Python looks for these two on the object, so they alone reach forward to the report layer.

    def __repr__(self) -> str:
        from mmassoc.report import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from mmassoc.report import as_html

        return as_html(self)
