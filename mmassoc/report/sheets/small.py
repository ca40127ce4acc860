"""The results that need one table each."""

from mmassoc.report.blocks import Sheet, TextTable
from mmassoc.results.contract import ContractResult
from mmassoc.results.listing import Listing


def contract(result: ContractResult) -> Sheet:
    outcomes = {True: "pass", False: "FAIL", None: "not checked"}
    rows = [[check.rule, outcomes[check.passed]] for check in result.checks]
    return [
        TextTable(f"Contract for {result.policy}", ["rule", "outcome"], rows, words=(1,)),
        *(f"Cause: {check.cause}" for check in result.checks if check.cause),
    ]


def listing(result: Listing) -> Sheet:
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
