"""The policies or the scenarios on offer."""

from mmassoc.report.blocks import Sheet, TextTable
from mmassoc.report.sheets import Presentation
from mmassoc.results.listing import Listing


def summary(result: Listing) -> Sheet:
    """A table for each origin, which leaves the width to the descriptions."""
    groups: dict[str, list[list[str]]] = {}
    header = [key for key in result.entries[0] if key != "origin"]
    for entry in result.entries:
        cells = [f"{entry[key]:.0%}" if key == "load" else str(entry[key]) for key in header]
        groups.setdefault(entry.get("origin", "mmassoc"), []).append(cells)
    words = tuple(i for i, key in enumerate(header) if isinstance(result.entries[0][key], str))
    return [
        TextTable(f"{result.subject.capitalize()} from {origin}", header, rows, words=words)
        for origin, rows in groups.items()
    ]


PRESENTATION = Presentation("Listing", summary)
