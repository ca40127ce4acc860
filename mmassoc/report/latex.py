"""Sheets as LaTeX tables."""

import re
from collections.abc import Sequence

from mmassoc.report.blocks import Sheet, TextTable, printable
from mmassoc.report.fitting import column_groups

_PREAMBLE = r"% Needs \usepackage{booktabs,graphicx}, and XeLaTeX or LuaLaTeX for non-Latin names."
_LINE_CHARACTERS = 80
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
_ESCAPES = str.maketrans(
    {char: f"\\{char}" for char in "#$%&_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "±": r"$\pm$",
        "†": r"\dag{}",
        "‡": r"\ddag{}",
        "\n": " ",
        # At the start of a row, \\ would take these as its own argument.
        "[": "{[}",
        "*": "{*}",
    }
)


def latex_text(sheet: Sheet) -> str:
    blocks = [
        _table(block) if isinstance(block, TextTable) else _paragraph(block) for block in sheet
    ]
    return "\n\n".join([_PREAMBLE, *blocks]) + "\n"


def _escaped(text: str) -> str:
    escaped = re.sub(r"^-(?=\d)", "$-$", printable(text).translate(_ESCAPES))
    # Left together, the hyphens of a flag would be set as a dash.
    return re.sub(r"-(?=-)", "-{}", escaped)


def _paragraph(text: str) -> str:
    return "\\noindent " + "\\\\\n".join(_escaped(line) for line in text.split("\n") if line)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escaped, cells)) + r" \\"


def _table(table: TextTable) -> str:
    """A float for each group of columns, since together they might not fit a page."""
    floats: list[str] = []
    for columns in column_groups(table, _LINE_CHARACTERS):
        caption = rf"\caption{{{_escaped(table.title)}{', continued' if floats else ''}}}"
        parts = [r"\begin{table}[htbp]", r"\centering", caption, _tabular(table, columns)]
        floats.append("\n".join([*parts, r"\end{table}"]))
    return "\n\n".join(floats)


def _tabular(table: TextTable, columns: list[int]) -> str:
    alignment = "".join("l" if table.is_text(column) else "r" for column in columns)
    header, *rows = (_row([row[i] for i in columns]) for row in [table.header, *table.rows])
    lines = [_SHRINK_TO_FIT, rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header]
    return "\n".join([*lines, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}}"])
