from typing import Any

from django import forms

from conversations import consent
from conversations.conf import MAX_TITLE_CHARACTERS
from conversations.models import AISettings


class TitleForm(forms.Form):
    title = forms.CharField(
        max_length=MAX_TITLE_CHARACTERS,
        required=False,
        widget=forms.TextInput(
            {"placeholder": "Title (optional)", "aria-label": "Title", "autocomplete": "off"}
        ),
    )


class SettingsForm(forms.ModelForm):
    class Meta:
        model = AISettings
        fields = consent.FIELDS
        labels = {"complexity": "Explanations"}
        widgets = {
            name: forms.CheckboxInput({"role": "switch"}) for name in consent.SWITCHES.values()
        }

    def __init__(self, *args: Any, offer_unredacted: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not offer_unredacted:
            del self.fields["allow_unredacted_prompts"]
