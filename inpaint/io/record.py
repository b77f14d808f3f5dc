"""The record of a fill, in the two forms that formats can store: named texts, or one text."""

import json
from collections.abc import Mapping

PREFIX = "inpaint_"
#: What the one text is called.
NAME = f"{PREFIX}record"


def to_items(record: Mapping[str, str]) -> dict[str, str]:
    return {PREFIX + key: value for key, value in record.items()}


def split(items: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the record among a file's named texts, and the other texts."""
    record = {key.removeprefix(PREFIX): value for key, value in items.items() if key.startswith(PREFIX)}
    return record, {key: value for key, value in items.items() if not key.startswith(PREFIX)}


def to_text(record: Mapping[str, str]) -> str:
    return json.dumps(dict(record))


def from_text(text: object) -> dict[str, str]:
    """Anything but a record gives an empty one."""
    try:
        return {key: str(value) for key, value in json.loads(str(text)).items()}
    except (ValueError, AttributeError, RecursionError):
        return {}
