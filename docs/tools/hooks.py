"""MkDocs hooks, for what the pages do so that they also read well as plain Markdown."""

import re
from pathlib import Path

from mkdocs.structure.files import File

PLUGINS = Path(__file__).parents[2] / "plugins"


def on_files(files, config):
    """A page for each example package, since the site cannot link to folders outside it."""
    for project in sorted(PLUGINS.glob("*/pyproject.toml")):
        package = project.parent
        parts = [f"# {package.name}", f"These are the files of `plugins/{package.name}`."]
        for file in [*package.glob("*.py"), project, *package.glob("tests/*.py")]:
            title = file.relative_to(package).as_posix()
            parts.append(f"```{file.suffix[1:]} title={title}\n{file.read_text('utf-8')}```")
        files.append(
            File.generated(config, f"plugins/{package.name}.md", content="\n\n".join(parts))
        )
    return files


def on_page_markdown(markdown, **_):
    """Points links at those pages, and quotes the names of files as the highlighter needs."""
    markdown = re.sub(r"\]\(\.\./\.\./plugins/([\w-]+)\)", r"](../plugins/\1.md)", markdown)
    return re.sub(r"^(```\w+ title=)(\S+)$", r'\1"\2"', markdown, flags=re.MULTILINE)
