"""Results for people: terminal tables, LaTeX, figures and an HTML page.

The slow imports (Jinja, matplotlib) wait until their output is asked for.
"""

from pathlib import Path

from mmassoc.errors import InputError, warn
from mmassoc.report.sheets import sheet
from mmassoc.results.base import Result
from mmassoc.results.contents import FIGURE_LIST, FIGURES, PAGE, RESULT_CSV, RESULT_JSON
from mmassoc.results.folder import FolderPath, remove_figures
from mmassoc.results.lock import locked
from mmassoc.results.output import csv_text, json_text, write_atomically
from mmassoc.results.saved import load_result


def as_text(result: Result) -> str:
    """The result's tables as plain text, 80 columns wide."""
    from mmassoc.report.terminal import plain_text

    return plain_text(sheet(result))


def as_html(result: Result) -> str:
    """The result's tables as an HTML fragment."""
    from mmassoc.report.page import fragment

    return fragment(sheet(result))


def write_report(result: Result, folder: Path) -> None:
    """Save the result, and then everything that can be redrawn from it."""
    write_atomically(folder / RESULT_JSON, json_text(result.to_dict()))
    _draw(result, folder)


def redraw(folder: FolderPath) -> Result:
    """Write the CSV, figures and report.html again from a folder's saved result, and return it."""
    result = load_result(Path(folder))
    if not Path(folder).is_dir():
        raise InputError(f"{folder} is a file; name the folder that --output made")
    with locked(Path(folder)):
        _draw(result, Path(folder))
    return result


def _draw(result: Result, folder: Path) -> None:
    from mmassoc.report.figures import pictures
    from mmassoc.report.page import page

    write_atomically(folder / RESULT_CSV, csv_text(result.rows()))
    drawn = pictures(result)
    files = {f"{picture.name}.png": picture.png for picture in drawn}
    files |= {f"{picture.name}.pdf": picture.pdf for picture in drawn}
    remove_figures(folder)
    if taken := [name for name in files if (folder / FIGURES / name).exists()]:
        warn(
            f"mmassoc did not draw {', '.join(taken)} in {folder / FIGURES}, and does not draw "
            f"over your files. For its own figures, move yours and run `mmassoc report {folder}`"
        )
        files = {name: content for name, content in files.items() if name not in taken}
    write_atomically(folder / FIGURE_LIST, "\n".join(files))
    for name, content in files.items():
        write_atomically(folder / FIGURES / name, content)
    write_atomically(folder / PAGE, page(result, drawn))
