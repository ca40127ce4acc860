"""A latitude or a longitude in degrees, minutes and seconds, however it is spelt."""

import re
import unicodedata

HEMISPHERES = {"latitude": ("N", "S"), "longitude": ("E", "W")}

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_MARKS = str.maketrans(
    dict.fromkeys("\u00ba\u02da\u00b0*", "d")
    | dict.fromkeys("'\u2032\u2019\u2018\u00b4`\u02b9", "m")
    | dict.fromkeys('"\u2033\u201d\u201c\u02ba', "mm")
    | {"\u2212": "-"}
)
_WORD = re.compile(r"(d)eg(?:rees?)?|(m)in|(s)ec|(n)orth|(s)outh|(e)ast|(w)est")
_SECONDS_LETTER = re.compile(r"(?<=m)(\s*[\d.,]+)\s?s(?=\s*[nsew]$)")
_PARTS = re.compile(
    rf"{_NUMBER}(?:(?:\s*[d:_-]\s*|\s+){_NUMBER}(?:(?:\s*[m:_-]\s*|\s+){_NUMBER}\s*(?:mm)?|\s*m)?|\s*d)?"
)
_DOTTED = re.compile(r"(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?)")
_PACKED = [  # DDMMSS as registers write it, and DDMM.mm as GPS receivers do
    re.compile(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)"),
    re.compile(r"(\d{2,3})(\d\d(?:[.,]\d+)?)"),
]


def parse_angle(text: str, axis: str) -> float:
    """Degrees north or east. A ValueError has the cause, to follow the cell in a message.

    >>> parse_angle("73°59'24\\"W", "longitude")
    -73.99
    """
    text, hemisphere = _without_hemisphere(text[:100])
    if hemisphere and hemisphere not in HEMISPHERES[axis]:
        raise ValueError(f"is to the {hemisphere}. Latitude and longitude seem to be swapped")
    is_negative = text.startswith("-")
    if is_negative and hemisphere in ("N", "E"):
        raise ValueError("has a minus sign, and a hemisphere that contradicts it")
    digits = text.removeprefix("-").removeprefix("+").strip()
    patterns = [*(_PACKED if hemisphere else []), _PARTS, _DOTTED]
    match = next(filter(None, (pattern.fullmatch(digits) for pattern in patterns)), None)
    if match is None:
        raise ValueError("must be a finite number of degrees, or such as 48°12'29.5\"N")
    parts = [float(part.replace(",", ".")) for part in match.groups() if part]
    # Rounding leaves 60 seconds, or 60 minutes and no seconds, in some registers.
    if any(part % 1 for part in parts[:-1]) or max(parts[1:], default=0) > 60:
        raise ValueError("must have whole degrees, and at most 60 minutes and 60 seconds")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if is_negative or hemisphere in ("S", "W") else degrees


def _without_hemisphere(text: str) -> tuple[str, str]:
    """With d, m and mm for all marks. The hemisphere may stand first, last or after the degrees."""
    marked = unicodedata.normalize("NFKC", text.translate(_MARKS)).strip()
    # In 48d12m29s the last letter is a unit, and in 48°12'29S or 48d12m29S it is south.
    marked = re.sub(r"(?<=\dm)(\s*[\d.,]+)s$", r"\1mm", marked) if "m" in text else marked
    marked = _WORD.sub(lambda word: "mm" if word[3] else word[word.lastindex or 0], marked.lower())
    marked = _SECONDS_LETTER.sub(r"\1mm", marked)
    letters = re.findall("[nsew]", marked)
    if len(letters) != 1:
        return marked, ""
    # The ITU's form has the letter after the degrees, and no other mark: 48N1229.
    marked = re.sub(r"^(\d+[nsew]\d\d)(?=\d\d)", r"\1 ", marked)
    return marked.replace(letters[0], " ").strip(), letters[0].upper()
