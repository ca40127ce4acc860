"""Guards the saved answer of a search, which is repeated whole and never resumed."""

from pathlib import Path

from mmassoc.errors import InputError
from mmassoc.results.base import Result
from mmassoc.results.folder import different_experiment
from mmassoc.results.saved import load_result


def require_same_answer(result: Result, folder: Path | None, key: str) -> None:
    """Refuses to replace a sound result that differs in that key of its JSON."""
    try:
        saved = load_result(folder).to_dict() if folder else None
    except InputError:  # there is none, or it is damaged
        return
    if folder and saved and saved.get(key) != result.to_dict()[key]:
        raise different_experiment(
            folder, "other policy code: the same search now gives another answer"
        )
