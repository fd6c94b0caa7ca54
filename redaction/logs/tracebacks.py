"""Harmless copies of exceptions.

A formatter may render `exc_info` in any way, local variables included, and the application may
still need the exception. So handlers get a copy with clean text, whose frames hold no variables.
"""

import linecache
import traceback
from collections.abc import Iterator
from functools import lru_cache
from types import FrameType, FunctionType, TracebackType
from typing import Any, Protocol

_MAX_CHAIN = 100


class TextSanitizer(Protocol):
    def value(self, value: Any, key: str = "") -> Any: ...
    def text(self, text: str, key: str = "") -> str: ...
    def source(self, line: str) -> str: ...


def clean_exception(
    error: BaseException, sanitizer: TextSanitizer, trace: TracebackType | None = None
) -> BaseException:
    """Copy an exception with its causes, notes and members. `trace` overrides its traceback."""
    copies: dict[int, BaseException] = {}

    def copy(original: BaseException, trace: TracebackType | None) -> BaseException:
        members = original.exceptions if isinstance(original, BaseExceptionGroup) else ()
        clean = _namesake(
            type(original),
            sanitizer.text(_message(original)),
            [copies.get(id(member)) or copy(member, None) for member in members],
        )
        copies[id(original)] = clean
        clean.__traceback__ = _clean_traceback(trace or original.__traceback__, sanitizer)
        for note in getattr(original, "__notes__", None) or ():
            clean.add_note(sanitizer.text(str(note)))
        for link in ("__cause__", "__context__"):
            linked = getattr(original, link)
            if linked is not None and len(copies) < _MAX_CHAIN:
                setattr(clean, link, copies.get(id(linked)) or copy(linked, None))
        clean.__suppress_context__ = original.__suppress_context__
        return clean

    return copy(error, trace)


def _message(error: BaseException) -> str:
    try:
        return error.message if isinstance(error, BaseExceptionGroup) else str(error)
    except Exception:
        return "<exception str() failed>"


def _namesake(kind: type, message: str, members: list[BaseException]) -> BaseException:
    if members:
        return _class_like(kind.__module__, kind.__qualname__, BaseExceptionGroup)(message, members)
    # The class itself serves where building it runs no code of its own and keeps the text.
    own_code = (kind.__new__, kind.__init__, kind.__str__, kind.__repr__)  # type: ignore[misc]
    if not any(isinstance(method, FunctionType) for method in own_code):
        try:
            if str(same := kind(message)) == message:
                return same
        except TypeError:
            pass  # It takes other arguments, as UnicodeError's subclasses do.
    return _class_like(kind.__module__, kind.__qualname__, Exception)(message)


@lru_cache(maxsize=512)
def _class_like(module: str, qualname: str, base: type) -> type:
    namespace = {"__module__": module, "__qualname__": qualname}
    return type(qualname.rpartition(".")[2], (base,), namespace)


def _clean_traceback(trace: TracebackType | None, sanitizer: TextSanitizer) -> TracebackType | None:
    clean = None
    for frame, line in reversed(list(traceback.walk_tb(trace))):
        code, line = frame.f_code, line or 0
        filename = code.co_filename
        source = linecache.getline(filename, line)
        if sanitizer.source(source) != source:
            # Formatters read a frame's line from its file, and cannot under another name.
            filename += " (line withheld)"
        empty = _empty_frame(filename, code.co_name, line, frame.f_globals.get("__name__"))
        clean = TracebackType(clean, empty, 0, line)
    return clean


def _blank() -> Iterator[None]:
    yield


def _empty_frame(filename: str, function: str, line: int, module: str | None) -> FrameType:
    """A frame at this place. One of a generator that never ran has no variables and no caller."""
    code = _blank.__code__.replace(
        co_filename=filename, co_name=function, co_qualname=function, co_firstlineno=line
    )
    return FunctionType(code, {"__name__": module})().gi_frame
