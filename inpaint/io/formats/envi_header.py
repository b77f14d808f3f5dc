"""The text of an ENVI header, in any encoding, letter case and line ending."""

import codecs
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

from inpaint.errors import InputError

_LONGEST_HEADER = 16 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = "Windows-1252"
# With a letter for the five bytes that it leaves undefined, so that text in any other code page survives the trip.
_LEGACY_LETTERS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_BLANKS = " \t\n\x0b\x0c"  # not the no-break space, whose byte is part of many letters in other code pages
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]+")


def read_text(path: Path) -> str:
    return _read(path)[0]


def encoded(text: str, legacy: str | None) -> bytes:
    """A header from an unknown code page gets its own bytes back. Any other is written in UTF-8."""
    if legacy:
        with suppress(UnicodeError):
            return codecs.charmap_encode(text, "strict", codecs.charmap_build(_LEGACY_LETTERS))[0]
    return text.encode("utf-8", "replace")


def _read(path: Path) -> tuple[str, str | None]:
    if path.stat().st_size > _LONGEST_HEADER:
        raise InputError(f"{path.name} is too long to be a header.")
    raw = path.read_bytes()
    try:
        text, legacy = raw.decode(_encoding(raw)), None
    except UnicodeError:
        text, legacy = codecs.charmap_decode(raw.removeprefix(codecs.BOM_UTF8), "strict", _LEGACY_LETTERS)[0], _LEGACY
    return re.sub(r"\r*\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x00\x1a"), legacy


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, wide encodings show in where the zero bytes of the first letters fall.
    zeros = "".join("x" if byte else "0" for byte in raw[:4])
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros, "utf-8")


class Header:
    """The fields by lower-case name. Reading one takes it out of `fields`, which ends up holding all the others."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.fields: dict[str, str] = {}
        self.notes: list[str] = []
        self.legacy_encoding: str | None = None
        kept = "\n".join(line for line in text.split("\n") if not line.lstrip().startswith(";"))
        lines = iter(re.sub(r"=[ \t]*\n[ \t\n]*\{", "= {", kept).split("\n"))  # A brace may open on the next line.
        for line in lines:
            key, equals, value = (part.strip(_BLANKS) for part in line.partition("="))
            if not equals or not key:
                continue
            parts = [value]
            while value.startswith("{") and "}" not in parts[-1]:
                if (more := next(lines, None)) is None:
                    raise InputError(f"{name} is cut short: the braces of its field {key[:40]!r} never close.")
                parts.append(more.rstrip(_BLANKS))
            self.fields[" ".join(key.lower().split())] = "\n".join(parts)

    @classmethod
    def read(cls, path: Path) -> Self:
        text, legacy = _read(path)
        header = cls(path.name, text)
        header.legacy_encoding = legacy
        return header

    def mend_decimal_commas(self, key: str) -> None:
        """A list such as `{30,5, 31,0}` has a space after the commas that part its items, and none after the others."""
        text = self.fields.get(key, "")
        items = re.split(r",\s+", text.strip("{} \n"))
        has_points = re.search(r"\d\.\d", text)
        if len(items) > 1 and _DECIMAL_COMMA.search(text) and not has_points and all(n.count(",") < 2 for n in items):
            self.fields[key] = _DECIMAL_COMMA.sub(".", text)
            self.notes.append(f"The header's {key!r} was read as having decimal commas.")

    def take_text(self, key: str) -> str | None:
        value = self.fields.pop(key, None) or self.fields.pop(key.replace(" ", "_"), "")
        return value.partition(";")[0].strip("{}\"' \t\n") or None

    def take_count(self, key: str, default: int | None = None, least: int = 0) -> int:
        text = self.take_text(key)
        if text is None and default is not None:
            return default
        if text is None:
            raise InputError(f"{self.name} is not a whole ENVI header: it has no {key!r} field.")
        match = re.fullmatch(r"\+?([0-9]{1,18})(\.0*)?", text)
        if not match or int(match[1]) < least:
            raise InputError(f"In {self.name}, {key!r} must be a whole number from {least} up, not {text[:40]!r}.")
        return int(match[1])

    def take_number(self, key: str) -> float | None:
        if (text := self.take_text(key)) is None:
            return None
        try:
            return (
                int(text) if re.fullmatch(r"-?[0-9]{16,20}", text) else float(text.replace("−", "-").replace(",", "."))
            )
        except ValueError:
            raise InputError(f"In {self.name}, {key!r} must be a number, not {text[:40]!r}.") from None

    def take_names(self, key: str, count: int) -> tuple[str, ...]:
        """A list with an item for each band. One of another length stays among the other fields."""
        items = tuple(
            re.sub(r"\s+", " ", item, flags=re.ASCII).strip(" ")
            for item in self._inside(key).removesuffix(",").split(",")
        )
        if len(items) != count or not any(items):
            return ()
        del self.fields[key]
        return items

    def take_numbers(self, key: str, count: int) -> tuple[float, ...]:
        """A list with a number for each band. A faulty one stays among the other fields, with a note."""
        if len(self._inside(key).replace(",", " ").split()) > count:
            self.mend_decimal_commas(key)
        items = self._inside(key).replace(",", " ").split()
        try:
            numbers = tuple(map(float, items))
        except ValueError:
            self.notes.append(f"The header's {key!r} was not used: it is not a list of numbers.")
            return ()
        if len(numbers) == count:
            del self.fields[key]
            return numbers
        if numbers:
            self.notes.append(f"The header's {key!r} was not used: it has {len(numbers)} values for {count} bands.")
        return ()

    def _inside(self, key: str) -> str:
        return self.fields.get(key, "").removeprefix("{").partition("}")[0].strip(_BLANKS)


def braced(items: Iterable[object]) -> str:
    """A list field. ENVI has no escapes, so commas within an item become semicolons."""
    texts = [_CONTROLS.sub(" ", str(item)).replace(",", ";").lstrip("; ") for item in items]
    # GDAL drops lines that are longer than 10,000 characters.
    return "{\n " + ",\n ".join(", ".join(texts[start : start + 8]) for start in range(0, len(texts), 8)) + "}"


def render(fields: Mapping[str, str]) -> str:
    """The header's text. No name or value can break out of its field."""
    lines = ["ENVI"]
    for key, value in fields.items():
        name = _CONTROLS.sub(" ", re.sub(r"[={};]", " ", key)).strip()
        inside = value.removeprefix("{").removesuffix("}") if value.startswith("{") else value
        safe = "\n".join(_CONTROLS.sub(" ", line) for line in inside.replace("{", "(").replace("}", ")").split("\n"))
        lines.append(f"{name} = {{{safe}}}" if value.startswith("{") or "\n" in safe else f"{name} = {safe}")
    return "\n".join(lines) + "\n"
