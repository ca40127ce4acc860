"""Stations as their keys were given, in sections, a site list or a layout, before any check."""

from typing import Any

StationEntries = dict[str, dict[str, Any]]
"""Each station's keys, by the place to name in a message about it."""


def entry_names(entries: StationEntries) -> list[str]:
    """The stations' names, before their keys have been checked."""
    return [str(keys.get("name", f"bs{n}")) for n, keys in enumerate(entries.values(), start=1)]
