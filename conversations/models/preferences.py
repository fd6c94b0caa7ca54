from django.conf import settings
from django.db import models


class AISettings(models.Model):
    """A user's consent and preferences. A user without a row has the defaults."""

    class Tone(models.TextChoices):
        HELPFUL = "helpful"
        FRIENDLY = "friendly"
        FORMAL = "formal"

    class Complexity(models.TextChoices):
        SIMPLE = "simple"
        DETAILED = "detailed"

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="phi_ai_settings"
    )
    ai_participation = models.BooleanField(
        "Let a model answer me",
        default=True,
        help_text="Your messages and titles go to the model's provider, with the identifiers "
        "that were found replaced by placeholders. When this is off, nothing is sent; "
        "what you write then becomes part of the history once it is on again.",
    )
    allow_pii_sharing = models.BooleanField(
        "Also share the free text of my records",
        default=False,
        help_text="Notes and descriptions from records linked to a conversation go too, "
        "redacted in the same way. When this is off, only fields that your organization "
        "listed as safe go.",
    )
    tone = models.CharField(max_length=16, choices=Tone, default=Tone.HELPFUL)
    complexity = models.CharField(max_length=16, choices=Complexity, default=Complexity.SIMPLE)

    class Meta:
        verbose_name = verbose_name_plural = "AI settings"
