"""Sheets as LaTeX tables. They need the booktabs package."""

import re
from collections.abc import Sequence

from mmassoc.report.blocks import Grid, Sheet, printable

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
        "\n": " ",
        # At the start of a row, \\ would take these as its own argument.
        "[": "{[}",
        "*": "{*}",
    }
)


def latex_text(sheet: Sheet) -> str:
    blocks = [_table(block) if isinstance(block, Grid) else _paragraph(block) for block in sheet]
    return "\n\n".join([r"% Needs \usepackage{booktabs}", *blocks]) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"^-(?=\d)", "$-$", printable(text).translate(_ESCAPES))


def _paragraph(text: str) -> str:
    return "\\noindent " + "\\\\\n".join(_escaped(line) for line in text.split("\n") if line)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escaped, cells)) + r" \\"


def _table(grid: Grid) -> str:
    alignment = "".join("l" if grid.is_text(i) else "r" for i in range(len(grid.header)))
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{_escaped(grid.title)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            _row(grid.header),
            r"\midrule",
            *map(_row, grid.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    )
