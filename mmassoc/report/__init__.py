"""Results for people: terminal tables, LaTeX, figures and an HTML page.

The slow imports (Jinja, matplotlib) wait until their output is asked for.
"""

from pathlib import Path

from mmassoc.errors import InputError, warn
from mmassoc.report.sheets import sheet
from mmassoc.results.base import Result
from mmassoc.results.contents import FIGURE_LIST, FIGURES, PAGE, RESULT_CSV, RESULT_JSON
from mmassoc.results.data_files import (
    MAP_GEOJSON,
    SPOTS_CSV,
    STATIONS_CSV,
    USERS_PARQUET,
    our_copies,
    write_data_files,
)
from mmassoc.results.folder import FolderPath, remove_figures
from mmassoc.results.geojson import geojson_text
from mmassoc.results.lock import as_output_folder, locked
from mmassoc.results.output import csv_text, json_text, write_atomically
from mmassoc.results.places import spot_rows, station_rows
from mmassoc.results.records import as_parquet, belongs_to
from mmassoc.results.tournament import TournamentResult, digest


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
    from mmassoc.report.figures import drawing_ahead

    write_atomically(folder / RESULT_JSON, json_text(result.to_dict()))
    with drawing_ahead(result):
        if isinstance(result, TournamentResult):
            _save_records(result, folder)
        _draw(result, folder)


def redraw(folder: FolderPath) -> Result:
    """Write the CSV, figures and report.html again from a folder's saved result, and return it."""
    from mmassoc.results.saved import load_result

    result = load_result(Path(folder))
    if not Path(folder).is_dir():
        raise InputError(f"{folder} is a file; name the folder that --output made")
    with locked(Path(folder)):
        _draw(result, Path(folder))
    return result


def _save_records(result: TournamentResult, folder: Path) -> None:
    """Those of an earlier run stay for as long as they are this result's."""
    with as_output_folder(folder):
        if not isinstance(result.kept_records, Path | None):
            write_data_files(folder, {USERS_PARQUET: as_parquet(result.records(), digest(result))})
            return
        for file in our_copies(folder, USERS_PARQUET):
            if not belongs_to(file, digest(result)):
                file.unlink()
                warn(f"{file} was of other drops, and is removed. --records writes it again")


def _write_places(result: TournamentResult, folder: Path) -> None:
    site_map, files = result.scenario.site_map, {STATIONS_CSV: csv_text(station_rows(result))}
    if site_map and site_map.spots is not None:
        files[SPOTS_CSV] = csv_text(spot_rows(result))
    if geojson := geojson_text(result):
        files[MAP_GEOJSON] = geojson
    with as_output_folder(folder):
        write_data_files(folder, files)


def _draw(result: Result, folder: Path) -> None:
    from mmassoc.report.figures import pictures
    from mmassoc.report.page import page

    write_atomically(folder / RESULT_CSV, csv_text(result.rows()))
    if isinstance(result, TournamentResult):
        _write_places(result, folder)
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
