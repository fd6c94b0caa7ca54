"""The OpenAPI document, and the page that shows it."""

import threading
from typing import Any

from django.urls import include, path
from django.views.generic import TemplateView
from drf_spectacular import openapi
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse
from drf_spectacular.views import SpectacularAPIView
from rest_framework.permissions import AllowAny

from conversations.api.serializers import ErrorSerializer

_generating = threading.Lock()
_FIELD_ERRORS = {"type": "object", "additionalProperties": {}}
_ERRORS = {
    "400": OpenApiResponse(_FIELD_ERRORS, "Bad input: causes by field, or a `detail`."),
    "401": OpenApiResponse(ErrorSerializer, "No valid token or session."),
    "403": OpenApiResponse(ErrorSerializer, "No organization, or a failed CSRF check."),
    "404": OpenApiResponse(ErrorSerializer, "Deleted, or not yours."),
    "409": OpenApiResponse(ErrorSerializer, "Not possible in this state; see `code`."),
    "429": OpenApiResponse(ErrorSerializer, "Too many requests; see `Retry-After`."),
    "503": OpenApiResponse(ErrorSerializer, "A service is away; see `Retry-After`."),
    "default": OpenApiResponse(ErrorSerializer, "Another refusal, or a failure of the model."),
}


class AutoSchema(openapi.AutoSchema):
    """Adds the errors that all routes share."""

    view: Any

    def get_response_serializers(self) -> Any:
        return self.view.responses[self.method] | _ERRORS

    def get_request_serializer(self) -> Any:
        return self.view.serializer_class

    def get_operation_id(self) -> str:
        return f"{self.method.lower()}_{type(self.view).__name__.removesuffix('Route').lower()}"

    def get_override_parameters(self) -> list[Any]:
        if self.method == "POST" and getattr(self.view, "takes_idempotency_key", False):
            about = "Send the same key with a retry, and the message is stored only once."
            return [OpenApiParameter("Idempotency-Key", str, "header", description=about)]
        return []

    def _is_list_view(self, serializer: Any = None) -> bool:
        if serializer is None:
            return self.method == "GET" and hasattr(self.view, "ordering")
        return getattr(serializer, "many", False)

    def get_tags(self) -> list[str]:
        return [self.view.tag]


class SchemaView(SpectacularAPIView):
    """The API describes no one's data, so its description is public."""

    authentication_classes = []
    permission_classes = [AllowAny]
    throttle_classes = []
    custom_settings = {
        "TITLE": "django-phi",
        "VERSION": "1",
        "DESCRIPTION": "Messages are redacted, stored encrypted, and read by their author only.",
        "COMPONENT_SPLIT_REQUEST": True,
    }

    def get(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        from conversations.api.urls import routes

        # Our routes alone, at the prefix where the host has mounted them.
        self.patterns = [path(request.path[1:].removesuffix("schema/"), include(routes))]
        # drf-spectacular applies `custom_settings` by changing its global ones for a while.
        with _generating:
            return super().get(request, *args, **kwargs)


docs = TemplateView.as_view(template_name="conversations/api_docs.html")
