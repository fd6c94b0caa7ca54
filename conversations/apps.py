from django.apps import AppConfig


class ConversationsConfig(AppConfig):
    name = "conversations"
    label = "phi_conversations"
    verbose_name = "Conversations"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from conversations import checks, conf, receivers  # noqa: F401
        from conversations.llm import checks as llm_checks  # noqa: F401
        from conversations.llm import take_api_key
        from conversations.models import Organization
        from encryption import tenants

        take_api_key()
        if not conf.host_has_tenants():
            tenants.register(Organization)
