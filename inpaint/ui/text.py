"""Text for the page: numbers that read well, and users' words kept as words."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds links, icons and emoji after it has undone the escapes; an invisible joiner breaks them up.
_TRIGGERS = re.compile(r":(?=\S)|@|\bwww(?=\.)", re.IGNORECASE)


def plain(text: str) -> str:
    """Markdown that shows `text` as it is."""
    joined = _TRIGGERS.sub(lambda match: f"{match[0]}\N{WORD JOINER}", " ".join(text.split()))
    return _PUNCTUATION.sub(lambda match: f"\\{match[0]}", joined)


def number(value: float | None) -> str:
    """Three significant digits, or a dash for no value."""
    if value is None:
        return "\N{EN DASH}"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:#.3g}".rstrip(".")


def size(shape: tuple[int, ...]) -> str:
    return " \N{MULTIPLICATION SIGN} ".join(map(str, shape))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."
