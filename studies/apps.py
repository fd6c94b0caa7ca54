from django.apps import AppConfig


class StudiesConfig(AppConfig):
    name = "studies"
    label = "phi_studies"
    verbose_name = "Studies"

    def ready(self) -> None:
        import conversations.llm.checks  # noqa: F401
        import studies.checks  # noqa: F401
