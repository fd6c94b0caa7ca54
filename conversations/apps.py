from django.apps import AppConfig
from django.conf import settings


class ConversationsConfig(AppConfig):
    name = "conversations"
    label = "phi_conversations"
    verbose_name = "Conversations"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from conversations import checks, receivers  # noqa: F401
        from conversations.llm import checks as llm_checks  # noqa: F401
        from conversations.llm import take_api_key
        from conversations.models import Organization
        from encryption import tenants

        take_api_key()
        if not getattr(settings, "PHI_ORGANIZATION_RESOLVER", None):
            tenants.register(Organization)
