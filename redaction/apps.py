from django.apps import AppConfig


class RedactionConfig(AppConfig):
    name = "redaction"
    label = "phi_redaction"
    verbose_name = "Redaction"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from redaction import checks  # noqa: F401
