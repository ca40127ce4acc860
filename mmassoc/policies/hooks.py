"""The one hook through which every policy, built in or not, is registered."""

from collections.abc import Iterable

import pluggy

from mmassoc.policies.base import Policy

PROJECT = "mmassoc"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def mmassoc_policies() -> Iterable[type[Policy]]:  # type: ignore[empty-body]
    """Return the policy classes that this plugin offers."""
