"""A MkDocs hook that adds the pages which live outside docs/ to the site. Their links are written for the clone."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page in (*ROOT.glob("*.md"), ROOT / "sample_images" / "README.md"):
        files.append(File.generated(config, page.relative_to(ROOT).as_posix(), abs_src_path=str(page)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """In the site, the root and docs/ are one folder."""
    return re.sub(r"\]\((docs/|\.\./)", "](", markdown)
