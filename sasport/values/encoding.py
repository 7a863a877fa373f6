"""The session's encoding, in whose bytes SAS counts lengths and positions.

Text is Unicode here whatever the session. A single-byte session counts its characters, and a UTF-8 session its bytes.
A byte of a character that was cut in two is held as Python's escape for it, and joins its fellows again.
"""

import re
from codecs import charmap_decode
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

WINDOWS_LATIN_1 = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))

Result = TypeVar("Result")

UTF8_NAMES = ("utf-8", "utf8")

_ESCAPES = re.compile("[\udc80-\udcff]+")
_is_utf8 = ContextVar("is_utf8", default=False)


def counts_bytes() -> bool:
    return _is_utf8.get()


@contextmanager
def session_encoding(is_utf8: bool) -> Iterator[None]:
    token = _is_utf8.set(is_utf8)
    try:
        yield
    finally:
        _is_utf8.reset(token)


def size_of(text: str) -> int:
    return len(text) if text.isascii() or not _is_utf8.get() else len(text.encode("utf-8", "surrogateescape"))


def cut(text: str, size: int) -> str:
    return text[:size] if text.isascii() or not _is_utf8.get() else _whole(in_bytes(text)[:size])


def padded(text: str, size: int) -> str:
    return text.ljust(size) if text.isascii() else text + " " * (size - size_of(text))


def as_characters(data: bytes) -> str:
    """One for each byte."""
    return data.decode("ascii", "surrogateescape") if _is_utf8.get() else charmap_decode(data, None, WINDOWS_LATIN_1)[0]


def mended(text: str) -> str:
    """With the bytes that have been put side by side again as their characters."""
    return text if text.isascii() or not _is_utf8.get() else _whole(text)


def bytewise(function: Callable[..., Result]) -> Callable[..., Result]:
    """The function as the session runs it: under UTF-8 it sees each byte of its texts as a character."""

    def call(*arguments: Any) -> Any:
        if not counts_bytes():  # Spark pickles this closure, and cannot pickle the variable itself
            return function(*arguments)
        result = function(*[in_bytes(each) if isinstance(each, str) else each for each in arguments])
        return mended(result) if isinstance(result, str) else result

    return call


def in_bytes(text: str) -> str:
    """A character for each byte that the session counts. No byte of a longer one is a letter, a digit or a blank."""
    if text.isascii() or not _is_utf8.get():
        return text
    return text.encode("utf-8", "surrogateescape").decode("ascii", "surrogateescape")


def printable(text: str) -> str:
    """For what must be Unicode: the bytes of a cut character become U+FFFD."""
    return text if text.isascii() else _ESCAPES.sub("\ufffd", text)


def blanked(text: str) -> str:
    """With blanks for control characters and their kin, which XML cannot hold and which could steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _whole(text: str) -> str:
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
