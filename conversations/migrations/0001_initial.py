import uuid

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import conversations.conf
import conversations.fields
import encryption.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="AISettings",
            fields=[
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="phi_ai_settings",
                        serialize=False,
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "ai_participation",
                    models.BooleanField(
                        default=True,
                        help_text="Your messages and titles go to the model's provider, with the identifiers that were found replaced by placeholders. When this is off, nothing is sent; what you write then becomes part of the history once it is on again.",
                        verbose_name="Let a model answer me",
                    ),
                ),
                (
                    "allow_pii_sharing",
                    models.BooleanField(
                        default=False,
                        help_text="Notes and descriptions from records linked to a conversation go too, redacted in the same way. When this is off, only fields that your organization listed as safe go.",
                        verbose_name="Also share the free text of my records",
                    ),
                ),
                (
                    "tone",
                    models.CharField(
                        choices=[
                            ("helpful", "Helpful"),
                            ("friendly", "Friendly"),
                            ("formal", "Formal"),
                        ],
                        default="helpful",
                        max_length=16,
                    ),
                ),
                (
                    "complexity",
                    models.CharField(
                        choices=[("simple", "Simple"), ("detailed", "Detailed")],
                        default="simple",
                        max_length=16,
                    ),
                ),
            ],
            options={
                "verbose_name": "AI settings",
                "verbose_name_plural": "AI settings",
            },
        ),
        migrations.CreateModel(
            name="Organization",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("name", models.CharField(max_length=150, unique=True)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="RateCounter",
            fields=[
                ("name", models.CharField(max_length=100, primary_key=True, serialize=False)),
                ("used", models.PositiveIntegerField()),
                (
                    "ends",
                    models.BigIntegerField(help_text="The window's end, in seconds since 1970."),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Conversation",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("organization_id", models.CharField(editable=False, max_length=255)),
                (
                    "title",
                    encryption.fields.EncryptedCharField(
                        bind_to_row=True,
                        blank=True,
                        label="conversation.title",
                        max_length=200,
                        organization="organization_id",
                    ),
                ),
                (
                    "redacted_title",
                    encryption.fields.EncryptedTextField(
                        bind_to_row=True,
                        blank=True,
                        label="conversation.redacted_title",
                        organization="organization_id",
                    ),
                ),
                (
                    "vault",
                    encryption.fields.EncryptedJSONField(
                        bind_to_row=True,
                        blank=True,
                        default=dict,
                        label="conversation.vault",
                        organization="organization_id",
                    ),
                ),
                ("last_position", models.PositiveIntegerField(default=0)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("deleted_at", models.DateTimeField(blank=True, db_index=True, null=True)),
                (
                    "author",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="phi_conversations",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "is_privacy_officer",
                    models.BooleanField(
                        default=False,
                        help_text="The admin shows this organization to the user, within their permissions.",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="phi_memberships",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "organization",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="memberships",
                        to="phi_conversations.organization",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="ApiToken",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(editable=False, max_length=64, unique=True)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("expires_at", models.DateTimeField(blank=True, null=True)),
                ("revoked_at", models.DateTimeField(blank=True, null=True)),
                (
                    "membership",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tokens",
                        to="phi_conversations.membership",
                    ),
                ),
            ],
            options={
                "verbose_name": "API token",
            },
        ),
        migrations.CreateModel(
            name="Message",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("organization_id", models.CharField(editable=False, max_length=255)),
                ("position", models.PositiveIntegerField()),
                (
                    "role",
                    models.CharField(
                        choices=[("user", "You"), ("assistant", "Model")],
                        default="user",
                        max_length=16,
                    ),
                ),
                (
                    "content",
                    encryption.fields.EncryptedTextField(
                        bind_to_row=True, label="message.content", organization="organization_id"
                    ),
                ),
                (
                    "metadata",
                    conversations.fields.MetadataField(
                        bind_to_row=True,
                        blank=True,
                        default=dict,
                        label="message.metadata",
                        organization="organization_id",
                    ),
                ),
                (
                    "redactions",
                    models.JSONField(blank=True, default=dict, help_text="Counts by kind."),
                ),
                (
                    "former_placeholders",
                    models.JSONField(
                        blank=True,
                        default=list,
                        help_text="Those of earlier versions, to be purged with it.",
                    ),
                ),
                (
                    "sent",
                    models.PositiveSmallIntegerField(
                        choices=[(0, "Never"), (1, "Redacted"), (2, "As Typed")],
                        default=0,
                        help_text="The most that a model has got of this text.",
                    ),
                ),
                (
                    "needs_sharing",
                    models.BooleanField(
                        default=False, help_text="A reply that may repeat narrative fields."
                    ),
                ),
                ("idempotency_digest", models.CharField(blank=True, max_length=64, null=True)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("deleted_at", models.DateTimeField(blank=True, db_index=True, null=True)),
                (
                    "conversation",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="messages",
                        to="phi_conversations.conversation",
                    ),
                ),
                (
                    "reply_to",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="reply",
                        to="phi_conversations.message",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Policy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("organization_id", models.CharField(editable=False, max_length=255, unique=True)),
                (
                    "allow_unredacted_prompts",
                    models.BooleanField(
                        default=conversations.conf.allows_unredacted,
                        help_text="Users may opt in to send their text to the model as typed. Allow it only under an agreement with the provider that covers health data.",
                    ),
                ),
                (
                    "min_confidence",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "The site's setting"),
                            ("low", "Low"),
                            ("medium", "Medium"),
                            ("high", "High"),
                        ],
                        help_text="Low hides the most. High leaves names, places and dates in the text.",
                        max_length=6,
                        verbose_name="minimum confidence",
                    ),
                ),
                (
                    "jurisdiction",
                    models.CharField(
                        choices=[("US", "United States"), ("IN", "India")],
                        default="US",
                        max_length=2,
                    ),
                ),
                (
                    "patterns",
                    encryption.fields.EncryptedTextField(
                        blank=True,
                        help_text="A pattern file's YAML. It adds to the built-in catalog.",
                        max_length=50000,
                        null=True,
                        organization="organization_id",
                        verbose_name="own patterns",
                    ),
                ),
                (
                    "allowed_terms",
                    encryption.fields.EncryptedTextField(
                        blank=True,
                        help_text="One a line. They stay readable, unless they are part of a longer identifier.",
                        max_length=50000,
                        null=True,
                        organization="organization_id",
                    ),
                ),
                (
                    "opted_in",
                    models.ManyToManyField(
                        editable=False, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "policies",
            },
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(fields=["author", "-created_at"], name="phi_conversation_list"),
        ),
        migrations.AddIndex(
            model_name="conversation",
            index=models.Index(fields=["organization_id", "id"], name="phi_conversation_rotation"),
        ),
        migrations.AddIndex(
            model_name="message",
            index=models.Index(fields=["organization_id", "id"], name="phi_message_rotation"),
        ),
        migrations.AddConstraint(
            model_name="message",
            constraint=models.UniqueConstraint(
                fields=("conversation", "position"), name="phi_message_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="message",
            constraint=models.UniqueConstraint(
                fields=("conversation", "idempotency_digest"), name="phi_message_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.UniqueConstraint(
                fields=("user", "organization"), name="phi_one_membership"
            ),
        ),
    ]
