"""Catches warnings in a way that is safe beside other threads."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# The filters belong to the whole process. Of two `catch_warnings` that overlap, the later to end
# would put back the other's filters for good.
_FILTERS_LOCK = threading.RLock()


@contextmanager
def caught_warnings(category: type[Warning] = Warning) -> Iterator[list[str]]:
    """Collects the texts of this thread's warnings of a category, in place of showing them.

    All other warnings, and all those of other threads, are filtered and shown as before.
    """
    texts: list[str] = []
    thread = threading.get_ident()

    class InThisThread(type):
        def __subclasscheck__(cls, subclass: type) -> bool:
            return threading.get_ident() == thread and issubclass(subclass, category)

    class Caught(Warning, metaclass=InThisThread):
        """To a filter, the base class of exactly the warnings to collect."""

    with _FILTERS_LOCK, warnings.catch_warnings():
        show = warnings.showwarning

        def collect_or_show(message: Warning | str, kind: type[Warning], *place: Any) -> None:
            if issubclass(kind, Caught):
                texts.append(str(message))
            else:
                show(message, kind, *place)

        warnings.showwarning = collect_or_show  # type: ignore[assignment]
        warnings.simplefilter("always", Caught)
        yield texts
