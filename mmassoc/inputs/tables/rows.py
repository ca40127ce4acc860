"""Cuts blocks of text into the wanted cells: by pyarrow where it can, or else row by row."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.tables.alignment import ROW_NAMES_ADVICE, ShortRow, ShortRows
from mmassoc.inputs.tables.dialects import Dialect
from mmassoc.inputs.tables.fields import is_value, plain_name
from mmassoc.inputs.tables.table import OTHERS, Cells, Lines, Table

_BULK_BYTES = 2**20  # a smaller file is read sooner than pyarrow is imported
_COMMENT_STARTS = np.isin(np.arange(256), list(b"\n#%/ \t-=+|:`"))
_OPEN_QUOTE = "a quotation mark is not closed in this row, and hides the next"


@dataclass
class Splitter:
    """Fills a table from the text below its header.

    Attributes:
        headings: By position in a row.
        required: The positions that every row must reach.
        comment: Matches the lines to skip.
        sample: The first rows.
        line: The number of the next line.
    """

    table: Table
    dialect: Dialect
    headings: list[str]
    required: Sequence[int]
    comment: re.Pattern[str]
    sample: list[list[str]]
    line: int
    _noted: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._names = [name for name in map(plain_name, self.headings) if name]
        self._short = ShortRows(self.table, self.headings, self.sample)
        self._is_map = OTHERS.name in self.table.columns

    def read(self, blocks: Iterable[bytes]) -> None:
        """Each block ends with a line end."""
        unfinished, is_large = b"", False
        for block in blocks:
            block = unfinished + self.dialect.tidy(block)
            is_large |= len(block) >= _BULK_BYTES
            in_bulk = is_large and not self._is_map and self._read_in_bulk(block)
            unfinished = b"" if in_bulk else self._read_by_row(block)
        if b"\n" in unfinished.strip():
            raise self._error(self.line, _OPEN_QUOTE)
        if unfinished:
            self._read_by_row(unfinished.rstrip() + b'"\n')

    def _read_in_bulk(self, block: bytes) -> bool:
        """Read the block if each line is a comment or a row like the first. Otherwise, say no."""
        from mmassoc.inputs.tables import arrow

        width = len(self.sample[0]) if self.sample else 0
        if width <= max(self._positions()) or (
            width < self._short.width and not self._short.are_the_rule
        ):
            return False
        block, count, skipped = _without_comments(block, self.comment)
        lines: Lines = range(self.line, self.line + count)
        if skipped:
            lines = np.delete(np.arange(self.line, self.line + count), list(skipped))
        surplus = range(len(self.headings), width)
        columns = arrow.split(block, self.dialect.delimiter, width, [*self._positions(), *surplus])
        if columns is None or len(columns[0]) != len(lines):
            return False
        cells = [arrow.as_cells(column, self.table, lines) for column in columns]
        wanted = cells[: len(self.table.columns)]
        if any(map(np.count_nonzero, cells[len(wanted) :])) or self._has_odd_rows(wanted):
            return False
        if width < self._short.width:
            self._check_short(self.sample[0], int(lines[0]))
        for index, text in skipped.items():
            self._skip_comment(text, self.line + index)
        self.table.append(lines, wanted)
        self.line += count
        return True

    def _has_odd_rows(self, columns: list[Cells]) -> bool:
        """Blank rows, repeated headers, and quotation marks after a space."""
        initials = np.stack([cells.view(np.uint8)[:: cells.itemsize] for cells in columns])
        has_no_digit = ((initials < ord("0")) | (initials > ord("9"))).all(axis=0)
        if (initials == ord('"')).any():
            return True
        names = {"", plain_name(self.headings[self._positions()[0]])}
        return any(plain_name(cell.decode()) in names for cell in set(columns[0][has_no_digit]))

    def _read_by_row(self, block: bytes) -> bytes:
        """Returns the lines of a last row whose quotation is still open."""
        texts = block.decode().split("\n")[:-1]
        start: int | None = None  # of the row that the csv module is reading
        ran_out = False

        def uncommented() -> Iterator[str]:
            nonlocal start, ran_out
            for index, text in enumerate(texts):
                if start is None and self.comment.match(text):
                    self._skip_comment(text, self.line + index)
                    continue
                start = index if start is None else start
                yield text + "\n"
            ran_out = True

        rows, lines, used = [], [], len(texts)
        reader = csv.reader(uncommented(), delimiter=self.dialect.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                assert start is not None
                if ran_out:
                    used = start
                elif self._is_row(cells, self.line + start):
                    rows.append(cells)
                    lines.append(self.line + start)
                start = None
        except csv.Error:
            cause = _OPEN_QUOTE if '"' in texts[start or 0] else "a cell is far too long"
            raise self._error(self.line + (start or 0), cause) from None
        self._append(rows, np.array(lines, dtype=np.int64))
        self.line += used
        return "".join(f"{text}\n" for text in texts[used:]).encode()

    def _append(self, rows: list[list[str]], lines: Lines) -> None:
        chunks = []
        for column in self.table.columns.values():
            cells = [row[i].strip().encode() for row in rows for i in column.positions]
            self.table.check_width(lines, np.fromiter(map(len, cells), np.int64, len(cells)))
            chunks.append(np.array(cells, dtype=np.bytes_))
        self.table.append(lines, chunks)

    def _is_row(self, cells: list[str], line: int) -> bool:
        """Check the cells, and pad them to the header's width."""
        joined, width = "".join(cells), len(self.headings)
        if not joined.strip():
            # In a map of losses alone, this is a spot without a path.
            return self._is_map and len(self.table.columns) == 1 and len(cells) >= max(width, 2)
        if "\n" in joined and any(map(self._hides_a_row, cells)):
            raise self._error(line, _OPEN_QUOTE)
        if not joined[0].isdigit() and self._repeats_header(cells):
            self.table.skipped["repeated header"] += 1
            return False
        if len(cells) > width and "".join(cells[width:]).strip():
            cause = (
                f"it has {len(cells)} cells and the {self._yardstick} {width}. "
                f"Quote any cell that holds {self.dialect.delimiter!r}"
            )
            all_are = all(len(row) == width + 1 for row in self.sample)
            raise self._error(line, f"{cause}. {ROW_NAMES_ADVICE}" if all_are else cause)
        if len(cells) < self._short.width:
            self._check_short(cells, line)
        cells += [""] * (width - len(cells))
        return True

    def _check_short(self, cells: list[str], line: int) -> None:
        count = f"{len(cells)} cells" if len(cells) > 1 else "1 cell"
        fault = f"it has {count} and the {self._yardstick} {self._short.width}"
        verdict = self._short.verdict(cells)
        if len(cells) <= max(self.required, default=-1) or verdict is ShortRow.REFUSE:
            raise self._error(
                line, f"{fault}, so its values may be under the wrong headings. Add what is missing"
            )
        if verdict is ShortRow.READ_WITH_NOTE:
            guess = "The missing cells are taken to be the last, here and in any later short row"
            self._note_once("short", line, f"{fault}. {guess}")

    def _hides_a_row(self, cell: str) -> bool:
        rows = [line.split(self.dialect.delimiter) for line in cell.split("\n")[1:]]
        return any(
            (len(row) >= self._short.width and any(map(is_value, row)))
            or (self.required and all(i < len(row) and is_value(row[i]) for i in self.required))
            for row in rows
        )

    def _repeats_header(self, cells: list[str]) -> bool:
        """Logs that were joined repeat their header."""
        first = next(filter(None, map(plain_name, cells)), None)
        return [first] == self._names[:1] and list(
            filter(None, map(plain_name, cells))
        ) == self._names

    def _skip_comment(self, text: str, line: int) -> None:
        if text:
            self.table.skipped["comment"] += 1
        if self.dialect.delimiter not in text and len(self.headings) > 1:
            return
        cells = self.dialect.cells(text.lstrip("#%/ \t"))
        names = [name for name in map(plain_name, cells) if name in self._names]
        if names != self._names and sorted(names) == sorted(self._names):
            if len(cells) <= len(self.headings) + 1:
                raise self._error(line, "the header comes again, with its columns in another order")
        elif self.required and all(i < len(cells) and is_value(cells[i]) for i in self.required):
            self._note_once(
                "comment",
                line,
                "this row is commented out, so it and any like it are skipped. "
                "To keep one, put its first cell in quotation marks",
            )

    def _positions(self) -> list[int]:
        return list(chain.from_iterable(column.positions for column in self.table.columns.values()))

    @property
    def _yardstick(self) -> str:
        return "header" if self._names else "first row"

    def _note_once(self, kind: str, line: int, remark: str) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self.table.notes.append(f"{self.table.path}, row {line}: {remark}")

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.table.path}, row {line}: {cause}")


def _without_comments(block: bytes, comment: re.Pattern[str]) -> tuple[bytes, int, dict[int, str]]:
    """The other lines, the number of all lines, and the comments and empty lines by index."""
    octets = np.frombuffer(block, np.uint8)
    is_end = octets == ord("\n")
    count = int(np.count_nonzero(is_end))
    if not any(mark in block for mark in b"#%/") and not (is_end[1:] & is_end[:-1]).any():
        return block, count, {}
    edges = np.concatenate([[0], np.flatnonzero(is_end) + 1])
    skipped = {}
    for index in np.flatnonzero(_COMMENT_STARTS[octets[edges[:-1]]]).tolist():
        text = block[edges[index] : edges[index + 1] - 1].decode()
        if not text or comment.match(text):
            skipped[index] = text
    starts, stops = [0, *edges[1:][list(skipped)]], [*edges[list(skipped)], len(block)]
    kept = (block[start:stop] for start, stop in zip(starts, stops, strict=True))
    return b"".join(kept), count, skipped
