"""Django's debug page and error mails, without PHI."""

from typing import Any

from django.views import debug

from redaction.logs.process import current
from redaction.logs.standins import CleanRequest, SettingsFilter, stand_in

__all__ = ["ExceptionReporter"]


class ExceptionReporter(debug.ExceptionReporter):
    """For the DEFAULT_EXCEPTION_REPORTER setting.

    Exception text and the path are sanitized. Variables, parameters and cookies show no values.
    """

    def __init__(self, request: Any, *args: Any, **kwargs: Any) -> None:
        self._sanitizer = current()
        clean_request = stand_in(request, self._sanitizer)
        is_request = isinstance(clean_request, CleanRequest)
        super().__init__(clean_request if is_request else None, *args, **kwargs)
        self.filter = SettingsFilter()

    def get_traceback_data(self) -> dict[str, Any]:
        data = super().get_traceback_data()
        text, source = self._text, self._sanitizer.source
        data["unicode_hint"] = ""  # A few characters from the middle of a value.
        for name in ("exception_value", "exception_notes"):
            if name in data:
                data[name] = text(data[name])
        if template := data["template_info"]:
            data["template_info"] = {**template, "message": text(template["message"])}
        for frame in data["frames"]:
            if frame["exc_cause"] is not None:
                frame["exc_cause"] = text(frame["exc_cause"]) or type(frame["exc_cause"]).__name__
            if "context_line" in frame:
                frame["context_line"] = source(frame["context_line"])
                for name in ("pre_context", "post_context"):
                    frame[name] = [source(line) for line in frame[name]]
        return data

    def _text(self, value: object) -> str:
        try:
            return self._sanitizer.text(str(value))
        except Exception:  # A report that fails would take the error response down with it.
            return self._sanitizer.options.marker

    def get_traceback_frames(self) -> list[Any]:
        # A mail about a record without an exception carries its message in that place.
        return super().get_traceback_frames() if isinstance(self.exc_value, BaseException) else []
