"""Remakes docs/images: `python docs/tools/pictures.py [PAGE.md ...]`.

The title of a picture names the figure that it is a copy of, as in
`![A map](map.png "plan/figures/map.png")`. The page's own examples are run to draw it.
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
WIDTH = 720  # pixels, which is about that of a page
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r'!\[[^]]*\]\((\S+) "(\S+)"\)')
COMMAND = re.compile(r"^(?:\$ )?(mmassoc .*--output.*)", re.MULTILINE)


def run_examples(text, folder):
    for language, title, code in BLOCK.findall(text):
        if title:
            (folder / title).write_text(code, "utf-8")
        elif language == "python":
            subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
        else:
            for command in COMMAND.findall(code):
                words = shlex.split(command, comments=True)
                subprocess.run([sys.executable, "-m", *words], cwd=folder, check=True)


def remake(page):
    text = page.read_text("utf-8")
    if pictures := PICTURE.findall(text):
        with tempfile.TemporaryDirectory() as folder:
            run_examples(text, Path(folder))
            for copy, figure in pictures:
                with Image.open(Path(folder, figure)) as file:
                    image = file.convert("RGB")  # a palette's colours cannot be blended
                image.thumbnail((WIDTH, image.height))
                # A palette makes the file a third of the size.
                small = image.quantize(method=Image.Quantize.FASTOCTREE)
                small.save(page.parent / copy, optimize=True)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or PAGES):
        remake(page)
