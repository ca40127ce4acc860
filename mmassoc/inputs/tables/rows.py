"""Cuts blocks of text into the wanted cells: by pyarrow where it can, or else row by row."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from mmassoc.errors import InputError
from mmassoc.inputs.tables import arrow
from mmassoc.inputs.tables.alignment import ROW_NAMES_ADVICE, ShortRow, ShortRows
from mmassoc.inputs.tables.column import Cells
from mmassoc.inputs.tables.fields import is_value, plain_name
from mmassoc.inputs.tables.layout import Layout
from mmassoc.inputs.tables.table import OTHERS, Lines

_BULK_BYTES = 2**20  # a smaller file is read sooner than pyarrow is imported
_COMMENT_STARTS = np.isin(np.arange(256), list(b"\n#%/ \t-=+|:`"))
_OPEN_QUOTE = "a quotation mark is not closed in this row, and hides the next"


class Splitter:
    """Fills a table from what is below its header."""

    def __init__(self, layout: Layout) -> None:
        self.table, self.dialect, self.comment = layout.table, layout.header.dialect, layout.comment
        self.headings, self.sample = self.table.headings, self.table.sample
        self.line = layout.start + 1
        self._header_line = layout.header.start + 1
        self._required = [  # the positions that every row must reach
            column.positions[0]
            for column in self.table.columns.values()
            if column.field not in (*layout.request.optional, OTHERS) and column.field.dimensions
        ]
        self._parsed_early = self._required if layout.request.parses_early else []
        self._positions = self.table.positions()
        self._names = [name for name in map(plain_name, self.headings) if name]
        self._yardstick = "header" if self._names else "first row"
        self._short = ShortRows(self.table)
        self._is_map, self._is_large = OTHERS.name in self.table.columns, False
        self._noted: set[str] = set()

    def read(self, blocks: Iterable[bytes]) -> None:
        """Read text, in blocks that each end with a line end."""
        unfinished = b""
        for block in blocks:
            block = unfinished + self.dialect.tidy(block)
            self._is_large |= len(block) >= _BULK_BYTES
            in_bulk = self._is_large and self._read_in_bulk(block)
            unfinished = b"" if in_bulk else self._read_by_row(block)
        if b"\n" in unfinished.strip():
            raise self._error(self.line, _OPEN_QUOTE)
        if unfinished:
            self._read_by_row(unfinished.rstrip() + b'"\n')
        self.require_rows()

    def admits(self, texts: list[str], line: int) -> bool:
        """Whether the cells of a sheet are a row of the table."""
        if self.comment.match(text := "\t".join(texts)):
            self._skip_comment(text, line)
            return False
        return self._is_row(texts, line)

    def require_rows(self) -> None:
        if not len(self.table):
            raise self._error(self._header_line, "there are no rows below the header")

    def _read_in_bulk(self, block: bytes) -> bool:
        """Read the block if each line is a comment or a row like the first. Otherwise, say no."""
        first = self.sample[0] if self.sample else []
        width, spare = len(first), self._spare(first)
        is_short = width < self._short.width
        if (
            width <= max(self._positions)
            or spare is None
            or (is_short and not self._short.are_the_rule)
        ):
            return False
        block, count, skipped = _without_comments(block, self.comment)
        lines: Lines = range(self.line, self.line + count)
        if skipped:
            lines = np.delete(np.arange(self.line, self.line + count), list(skipped))
        plain = {position: first[position] for position in self._parsed_early}
        cells = arrow.split(block, self.dialect.delimiter, width, [*self._positions, *spare], plain)
        if cells is None or len(cells[0]) != len(lines):
            return False
        wanted, blanks = cells[: len(self._positions)], cells[len(self._positions) :]
        if any(arrow.initials(texts).any() for texts in blanks) or self._has_odd_rows(wanted):
            return False
        self._is_row(list(first), int(lines[0]))  # for its notes
        for index, text in skipped.items():
            self._skip_comment(text, self.line + index)
        self.table.append(lines, wanted)
        self.line += count
        return True

    def _has_odd_rows(self, columns: list[Cells]) -> bool:
        """Blank rows, repeated headers, and quotation marks after a space."""
        initials = np.stack([arrow.initials(cells) for cells in columns])
        has_no_digit = np.asarray(((initials < ord("0")) | (initials > ord("9"))).all(axis=0))
        suspects = arrow.as_list(arrow.kept(columns[0], has_no_digit)) if has_no_digit.any() else []
        names = {"", plain_name(self.headings[self._positions[0]])}
        return bool((initials == ord('"')).any()) or not names.isdisjoint(map(plain_name, suspects))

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
        columns = [[row[position].strip() for row in rows] for position in self._positions]
        self.table.append(
            np.array(lines), [*map(arrow.from_texts, columns)] if self._is_large else columns
        )
        self.line += used
        return "".join(f"{text}\n" for text in texts[used:]).encode()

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
            self._check_long(cells, line)
        if len(cells) < self._short.width:
            self._check_short(cells, line)
        cells += [""] * (width - len(cells))
        return True

    def _check_long(self, cells: list[str], line: int) -> None:
        fault = f"it has {len(cells)} cells and the {self._yardstick} {len(self.headings)}"
        if self._spare(cells) is None:
            cause = f"{fault}. Quote any cell that holds {self.dialect.delimiter!r}"
            all_are = all(len(row) == len(self.headings) + 1 for row in self.sample)
            raise self._error(line, f"{cause}. {ROW_NAMES_ADVICE}" if all_are else cause)
        guess = "A blank one after those that are read is taken to be spare, here and below"
        self._note_once("long", line, f"{fault}. {guess}")

    def _spare(self, cells: list[str]) -> list[int] | None:
        """The blank cells that account for a row's surplus, if some after the wanted ones do."""
        surplus, after = len(cells) - len(self.headings), max(self._positions, default=-1) + 1
        if not "".join(cells[len(self.headings) :]).strip():
            return list(range(len(self.headings), len(cells)))
        # A comma in a number makes a surplus too, but not in every row of a file that has points.
        if self.dialect.delimiter == "," and not self._has_steady_points:
            return None
        blanks = [i for i in range(after, len(cells)) if not cells[i].strip()]
        return blanks[:surplus] if len(blanks) >= surplus else None

    @cached_property
    def _has_steady_points(self) -> bool:
        has_point = any(re.fullmatch(r"\d+\.\d+", cell) for row in self.sample for cell in row)
        return has_point and len(set(map(len, self.sample))) == 1

    def _check_short(self, cells: list[str], line: int) -> None:
        count = f"{len(cells)} cells" if len(cells) > 1 else "1 cell"
        fault = f"it has {count} and the {self._yardstick} {self._short.width}"
        verdict = self._short.verdict(cells)
        if len(cells) <= max(self._required, default=-1) or verdict is ShortRow.REFUSE:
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
            or (self._required and all(i < len(row) and is_value(row[i]) for i in self._required))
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
        elif self._required and all(i < len(cells) and is_value(cells[i]) for i in self._required):
            self._note_once(
                "comment",
                line,
                "this row is commented out, so it and any like it are skipped. "
                "To keep one, put its first cell in quotation marks",
            )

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
