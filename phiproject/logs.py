import logging


class WithoutUnknownPaths(logging.Filter):
    """The site's own paths hold ids alone. Any other is the client's text, and may hold a name."""

    def filter(self, record: logging.LogRecord) -> bool:
        request = getattr(record, "request", None)
        if getattr(record, "status_code", None) == 404:
            match = getattr(request, "resolver_match", None)
            record.msg, record.args = "Not Found: %s", (match.route if match else "no such route",)
        return True
