from django.apps import AppConfig


class SiteConfig(AppConfig):
    name = "phiproject"
    label = "phi_site"

    def ready(self) -> None:
        from phiproject import checks  # noqa: F401
