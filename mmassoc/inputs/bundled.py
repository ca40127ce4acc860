"""The scenarios that come with mmassoc. A file's first line describes it."""

from pathlib import Path

from mmassoc.errors import InputError, suggestion

DEFAULT_SCENARIO = "fig2a"
_FOLDER = Path(__file__).with_name("scenarios")


def bundled_paths() -> dict[str, Path]:
    """Each bundled scenario's file, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def bundled_text(name: str) -> str:
    """The scenario's TOML."""
    paths = bundled_paths()
    if name not in paths:
        raise InputError(f"there is no bundled scenario {name!r}. {suggestion(name, paths)}")
    return paths[name].read_text(encoding="utf-8")


def bundled_description(name: str) -> str:
    return bundled_text(name).partition("\n")[0].removeprefix("# ")
