from django.apps import AppConfig


class StudiesConfig(AppConfig):
    name = "studies"
    label = "phi_studies"
    verbose_name = "Studies"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        import conversations.llm.checks  # noqa: F401
        import studies.checks  # noqa: F401
