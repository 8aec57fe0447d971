"""Writes Python values as a study, and reads from a study what a function must know of it."""

import codecs
import datetime
import json
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

from ._program import RefusedError, StrPath

Table = Mapping[str, Any]

_DEEPEST = 32
_LARGEST_FILE = 4 << 20


def document(study: Table) -> bytes:
    """Returns a study as TOML."""
    return "\n".join(_pairs(study, "", 0)).encode()


def _pairs(table: Mapping[Any, object], where: str, depth: int) -> list[str]:
    pairs = []
    for key, item in table.items():
        place = f"{where}.{key}" if where else str(key)
        if item is not None:
            pairs.append(f"{_text(str(key), place)} = {toml(item, place, depth + 1)}")
    return pairs


def _text(text: str, where: str) -> str:
    if re.search("[\ud800-\udfff]", text):
        raise RefusedError(f"{ascii(where)}: {text!r} is not valid Unicode; a study's texts and paths must be")
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def toml(value: object, where: str, depth: int = 0) -> str:
    """Returns a value as TOML, on one line."""
    if depth > _DEEPEST:
        raise RefusedError(f"{where[:60]}: is nested more than {_DEEPEST} deep; see whether it holds itself")
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case bool():
            return str(value).lower()
        case int():
            return str(int(value))
        case float():
            return repr(float(value))
        case str():
            return _text(value, where)
        case os.PathLike():
            return _text(os.fsdecode(value), where)
        case datetime.timedelta():
            return f'"{value.total_seconds():f}s"'
        case Mapping():
            return "{" + ", ".join(_pairs(value, where, depth)) + "}"
        case Sequence() if not isinstance(value, bytes | bytearray):
            return "[" + ", ".join(toml(item, f"{where}[{i}]", depth + 1) for i, item in enumerate(value)) + "]"
    raise RefusedError(f"{where}: cannot be {value!r:.60}; give a number, a text, a path, a list or a dict")


def read(path: StrPath) -> bytes:
    """Returns a study's file as UTF-8. One that cannot be read is empty, and the program will say why."""
    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST_FILE)
    except OSError:
        return b""
    encoding = json.detect_encoding(data)  # JSON's rule serves any text that starts in ASCII
    return re.sub("\r\n?", "\n", codecs.decode(data, encoding, "replace")).replace("\xa0", " ").encode()


def parse(text: bytes) -> Table | None:
    """Returns a study with its keys in lower case, or None if Python cannot read it."""
    def lower(value: Any) -> Any:
        if isinstance(value, dict):
            return {key.lower(): lower(item) for key, item in value.items()}
        return [lower(item) for item in value] if isinstance(value, list) else value

    try:
        study: Table = lower(tomllib.loads(text.decode()))
    except (tomllib.TOMLDecodeError, RecursionError):
        return None
    return study


def entries(value: object) -> list[Table]:
    """Returns a list of tables, where one may stand for the list and a name for its table."""
    values = value if isinstance(value, list) else [value]
    return [item if isinstance(item, dict) else {"name": item} for item in values if item is not None]
