from django.apps import AppConfig


class ConversationsConfig(AppConfig):
    name = "conversations"
    label = "phi_conversations"
    verbose_name = "Conversations"
    default_auto_field = "django.db.models.BigAutoField"
