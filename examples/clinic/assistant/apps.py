from django.apps import AppConfig


class AssistantConfig(AppConfig):
    name = "assistant"

    def ready(self) -> None:
        from records.models import Note

        from conversations import context

        def latest_notes(conversation):
            return Note.objects.filter(organization=conversation.organization_id)[:5]

        context.register(Note, fields=[], narrative_fields=["content"], rows=latest_notes)
