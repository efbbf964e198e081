"""The one place where bytes become text."""

import codecs
import re
import stat
from pathlib import Path

from pipeline.runtime.errors import InputError, quote
from pipeline.runtime.limits import MIB, MOST_TEXT_BYTES, gib, require_memory

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY = re.compile("[\udc80-\udcff]")
_SWELLING = 20  # bytes of Python objects for each byte of a table


def file_size(path: Path) -> int:
    """Also refuses what is not a regular file: a device or a pipe might never end."""
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError("no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read: {getattr(error, 'strerror', error)}") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a folder, not a file" if path.is_dir() else "is not a regular file")
    return status.st_size


def require_parsable(size: int) -> None:
    if size > MOST_TEXT_BYTES:
        raise InputError(
            f"{size / MIB:,.0f} MiB of text would need about {gib(_SWELLING * size)} of memory; the limit is"
            f" {MOST_TEXT_BYTES // MIB} MiB. Store large arrays as .npy"
        )
    require_memory(_SWELLING * size, "reading this file")


def read_bytes(path: Path) -> bytes:
    require_parsable(file_size(path))
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}") from None


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a warning if its encoding had to be assumed."""
    data, warnings = read_bytes(path), []
    named = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data))
    try:
        text = data.decode(named or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {quote(encoding)}") from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if named:
            raise InputError(f"line {line} is not valid {named}; name the encoding with --encoding") from None
        text = _windows_text(data)
        warnings.append(
            f"{path.name}: line {line} is not UTF-8; read as Windows-1252 (--encoding names another)"
        )
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("is not a text file")
    if not text.strip():
        raise InputError("is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), warnings


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _windows_text(data: bytes) -> str:
    """Windows-1252 throughout, or only for the stray bytes of a file that is mostly UTF-8."""
    text = data.decode("utf-8", "surrogateescape")
    if 2 * len(_STRAY.findall(text)) >= len(text) - len(text.encode("ascii", "ignore")):
        return data.decode("cp1252", "replace")
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
