"""A light copy of matplotlib's font, which is quick to embed in a PDF.

Each PDF holds the glyphs that it uses. To pick them out of DejaVu Sans, matplotlib parses all its
6,000 glyphs and its rules for ligatures, which takes as long as drawing the figure.
"""

import io
import threading
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
from fontTools import subset
from matplotlib.font_manager import fontManager

from mmassoc.results.output import write_atomically

_FULL, _LIGHT = "DejaVu Sans", "DejaVu Sans for mmassoc"
_CHARACTERS = [*range(0x20, 0x7F), *range(0xA0, 0x100), *map(ord, "†‡…\N{MINUS SIGN}")]
_FAMILY_NAME = 1  # its number in a font's table of names
_LOCK = threading.Lock()


def light_font() -> Path:
    with _LOCK:
        path = Path(_folder().name, "light.ttf")
        if not path.exists():
            write_atomically(path, _subset())
    return path


def families_with(light_font: Path) -> list[str]:
    """For `font.family`. The full font supplies any other character of a user's names."""
    if _LIGHT not in fontManager.get_font_names():
        fontManager.addfont(light_font)
    return [_LIGHT, _FULL]


@cache
def _folder() -> TemporaryDirectory[str]:
    """matplotlib reads fonts only from files. This one is removed when the process ends."""
    return TemporaryDirectory(prefix="mmassoc-", ignore_cleanup_errors=True)


def _subset() -> bytes:
    options = subset.Options(legacy_kern=True, hinting=False, name_IDs=[0, _FAMILY_NAME, 2, 4, 6])
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    full, light = Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), io.BytesIO()
    with subset.load_font(full, options, dontLoadGlyphNames=True) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=_CHARACTERS)
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID == _FAMILY_NAME:
                record.string = _LIGHT
        font.save(light)
    return light.getvalue()
