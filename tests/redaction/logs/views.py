"""Views that leak in every way that they can."""

import logging

from django.http import HttpResponse
from django.urls import path

SSN = "-".join(["123", "45", "6789"])
# Free text that no detector could know.
MARKER = "".join(["zq", "marker"])


def crash(request, **kwargs):
    complaint = request.POST.get("complaint")  # noqa: F841
    try:
        raise KeyError(SSN)
    except KeyError as error:
        raise ValueError(f"no chart for {SSN}") from error


def fine(request):
    logging.getLogger("library").warning("looked up %s", SSN)
    return HttpResponse("ok")


urlpatterns = [path("crash/<path:rest>", crash), path("fine/", fine)]
