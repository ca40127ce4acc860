"""Cuts a table's text into the wanted cells: by pyarrow where it can, or else row by row."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from mmassoc.inputs.tables import arrow
from mmassoc.inputs.tables.alignment import Widths, aligned_headings
from mmassoc.inputs.tables.choice import choose_columns, take_units
from mmassoc.inputs.tables.column import Cells
from mmassoc.inputs.tables.dialects import COMMENT, Dialect
from mmassoc.inputs.tables.fields import Request, plain_name
from mmassoc.inputs.tables.header import require_header
from mmassoc.inputs.tables.table import OTHERS, SAMPLE_ROWS, Table
from mmassoc.machine import threaded_map

_BULK_BYTES = 2**20  # a smaller file is read sooner than pyarrow is imported
_OPEN_QUOTE = "a quotation mark is not closed in this row, and hides the next"


class Splitter:
    """Learns a table's columns from its first lines, and fills them from those after `start`."""

    def __init__(
        self, path: Path, head: list[str], dialects: Sequence[Dialect], requests: Sequence[Request]
    ) -> None:
        self.header, self.request = header, request = require_header(path, head, dialects, requests)
        self.dialect, place = header.dialect, f"{path}, row {header.start + 1}"
        table = Table(path, f"text, separated by {self.dialect.name}", self.dialect.decimal_point)
        repeats = head[header.start : header.end]
        below = [line for line in head[header.end :] if line.strip() and line not in repeats]
        self.comment = header.comment_pattern(below)
        below = [line for line in below if not self.comment.match(line)][:SAMPLE_ROWS]
        table.headings = aligned_headings(header, below, place, table.notes)
        choose_columns(table, request, place)
        if sum(map(header.heads, head[: header.start])) > 2:
            table.notes.append(f"{place}: this is the header, so the rows above it are ignored")
        after = head[header.end : header.end + 1]
        has_units = take_units(table, header, "".join(after))
        rows = (self.dialect.cells(line) for line in below if not (has_units and line in after))
        table.sample = list(filter(any, rows))

        self.table, self.start = table, header.end + has_units
        self._line = self.start + 1
        self._names = [name for name in map(plain_name, table.headings) if name]
        self._widths = Widths(table, request, self.dialect.delimiter)
        self._is_large = False

    def read(self, blocks: Iterator[bytes]) -> None:
        """Read text, in blocks that each end with a line end."""
        unfinished, start = b"", list(islice(blocks, 2))
        self._is_large = sum(map(len, start)) >= _BULK_BYTES
        mapped = threaded_map if self._is_large else map
        for block, cells in mapped(self._split, chain(start, blocks)):
            if cells and not unfinished:
                self._append(block, cells)
            else:
                unfinished = self._read_by_row(unfinished + block)
        if b"\n" in unfinished.strip():
            raise self.table.line_error(self._line, _OPEN_QUOTE)
        if unfinished:
            self._read_by_row(unfinished.rstrip() + b'"\n')
        self.require_rows()

    def admits(self, texts: list[str], line: int) -> bool:
        """Whether the cells of a sheet are a row of the table."""
        return not self._is_comment("\t".join(texts), line) and self._is_row(texts, line)

    def require_rows(self) -> None:
        if not len(self.table):
            raise self.table.line_error(self.header.start + 1, "there are no rows below the header")

    def _split(self, text: bytes) -> tuple[bytes, list[Cells] | None]:
        """On any thread: the tidied block, and its cells if each line is a row like the first."""
        first, positions = next(iter(self.table.sample), []), self.table.positions()
        block, spare = self.dialect.tidy(text), self._widths.spare(first)
        is_usual = self._is_large and self._widths.is_usual(first)
        if spare is None or not is_usual or _has_comments(block):
            return block, None
        plain = {i: first[i] for i in self._widths.required if self.request.parses_early}
        cells = arrow.split(block, self.dialect.delimiter, len(first), positions + spare, plain)
        if cells is None or self._has_odd_rows(cells[: len(positions)], cells[len(positions) :]):
            return block, None
        return block, cells[: len(positions)]

    def _append(self, block: bytes, cells: list[Cells]) -> None:
        lines = range(self._line, self._line + len(cells[0]))
        self._widths.check(self.table.sample[0], lines[0])  # for its notes
        self.table.append(lines, cells)
        last = block[block.rfind(b"\n", 0, -1) + 1 :].decode()
        self.table.last_rows, self._line = {lines[-1]: self.dialect.cells(last)}, lines.stop

    def _has_odd_rows(self, wanted: list[Cells], spare: list[Cells]) -> bool:
        """Blank rows, rules, repeated headers, quotes after a space, and filled spare cells."""
        initials = np.stack([arrow.initials(cells) for cells in wanted])
        if (initials == ord('"')).any() or any(arrow.initials(cells).any() for cells in spare):
            return True
        has_no_digit = ((initials < ord("0")) | (initials > ord("9"))).all(axis=0)
        suspects = arrow.as_list(arrow.take(wanted[:1], np.flatnonzero(has_no_digit)))
        names = {"", *self._names}
        return any(plain_name(cell) in names or COMMENT.match(cell) for cell in set(suspects))

    def _read_by_row(self, block: bytes) -> bytes:
        """Returns the lines of a last row whose quotation is still open."""
        texts = block.decode().split("\n")[:-1]
        taken: list[int] = []  # the lines of the row that the csv module is reading

        def uncommented() -> Iterator[str]:
            for index, text in enumerate(texts):
                if taken or not self._is_comment(text, self._line + index):
                    taken.append(index)
                    yield text + "\n"
            taken.append(len(texts))

        rows = {}
        reader = csv.reader(uncommented(), delimiter=self.dialect.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if taken[-1] < len(texts):
                    if self._is_row(cells, line := self._line + taken[0]):
                        rows[line] = list(map(str.strip, cells))
                    taken.clear()
        except csv.Error:
            cause = _OPEN_QUOTE if '"' in texts[taken[0]] else "a cell is far too long"
            raise self.table.line_error(self._line + taken[0], cause) from None
        self.table.append_rows(rows, arrow.from_texts if self._is_large else list)
        self._line += taken[0]
        return "".join(f"{text}\n" for text in texts[taken[0] :]).encode()

    def _is_row(self, cells: list[str], line: int) -> bool:
        """Check the cells, and pad them to the header's width."""
        joined, width = "".join(cells), len(self.table.headings)
        if not joined.strip():
            # In a map of losses alone, this is a spot without a path.
            return list(self.table.columns) == [OTHERS.name] and len(cells) >= max(width, 2)
        if "\n" in joined and any(map(self._widths.hides_a_row, cells)):
            raise self.table.line_error(line, _OPEN_QUOTE)
        # Logs that were joined repeat their header.
        names = filter(None, map(plain_name, cells))
        may_repeat = not joined[0].isdigit() and next(names, "") in self._names[:1]
        if may_repeat and list(names) == self._names[1:]:
            self.table.skipped["repeated header"] += 1
            return False
        if len(cells) != width:
            self._widths.check(cells, line)
            cells += [""] * (width - len(cells))
        return True

    def _is_comment(self, text: str, line: int) -> bool:
        if not self.comment.match(text):
            return False
        self.table.skipped["comment"] += 1
        cells = self.dialect.cells(text.lstrip("#%/ \t"))
        names = [name for name in map(plain_name, cells) if name in self._names]
        is_reordered = names != self._names and sorted(names) == sorted(self._names)
        if is_reordered and len(cells) <= len(self.table.headings) + 1:
            cause = "the header comes again, with its columns in another order"
            raise self.table.line_error(line, cause)
        is_cut = len(cells) > 1 or len(self.table.headings) == 1
        if is_cut and self._widths.has_values(cells):
            self.table.note_once(
                line,
                "this row is commented out, so it and any like it are skipped. "
                "To keep one, put its first cell in quotation marks",
            )
        return True


def _has_comments(block: bytes) -> bool:
    has_marks = any(mark in block for mark in b"#%/`")
    return has_marks and bool(re.search(rb"\n[ \t]*(#(?!N/A)|%|//|```)", b"\n" + block))
