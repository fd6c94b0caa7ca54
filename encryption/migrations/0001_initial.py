import uuid

import django.db.models.functions.comparison
import django.utils.timezone
from django.db import migrations, models

import encryption.models.keys


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="ReencryptionJob",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "organization_id",
                    encryption.models.keys.OrganizationIdField(db_index=True, max_length=255),
                ),
                ("key_version", models.PositiveIntegerField()),
                ("batch_size", models.PositiveIntegerField(blank=True, null=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("waiting", "Waiting for the last sweep"),
                            ("finished", "Finished"),
                            ("finished_with_errors", "Finished with errors"),
                            ("superseded", "Replaced by a later job"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        default="queued",
                        max_length=24,
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("updated_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished_at", models.DateTimeField(blank=True, null=True)),
                ("turn", models.PositiveIntegerField(default=0)),
                ("lease_expires_at", models.DateTimeField(blank=True, null=True)),
                ("run_after", models.DateTimeField(default=django.utils.timezone.now)),
                ("failures", models.PositiveIntegerField(default=0)),
                ("last_error", models.TextField(blank=True)),
                ("caches_expire_at", models.DateTimeField(blank=True, null=True)),
                ("passes", models.PositiveIntegerField(default=0)),
                ("pass_is_clean", models.BooleanField(default=False)),
                ("tables", models.JSONField(blank=True, default=dict)),
                ("seconds", models.FloatField(default=0)),
                ("error_count", models.PositiveIntegerField(default=0)),
                ("errors", models.JSONField(blank=True, default=list)),
            ],
            options={
                "verbose_name": "re-encryption job",
                "ordering": ["-created_at"],
                "default_permissions": ["view"],
            },
        ),
        migrations.CreateModel(
            name="EncryptionKey",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("organization_id", encryption.models.keys.OrganizationIdField(max_length=255)),
                ("encrypted_dek", models.TextField(editable=False)),
                ("key_version", models.PositiveIntegerField(default=1, verbose_name="version")),
                ("is_active", models.BooleanField(default=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("rotated_at", models.DateTimeField(blank=True, null=True)),
                ("destroyed_at", models.DateTimeField(blank=True, null=True)),
                (
                    "active_marker",
                    models.GeneratedField(
                        db_persist=True,
                        expression=django.db.models.functions.comparison.NullIf("is_active", False),
                        output_field=models.BooleanField(null=True),
                        serialize=False,
                    ),
                ),
                ("unused_at", models.DateTimeField(blank=True, null=True)),
            ],
            options={
                "ordering": ["organization_id", "key_version"],
                "permissions": [("rotate_encryptionkey", "Can rotate encryption key")],
                "abstract": False,
                "default_permissions": ["view"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("organization_id", "key_version"), name="phi_encryptionkey_version"
                    ),
                    models.UniqueConstraint(
                        fields=("organization_id", "active_marker"),
                        name="phi_encryptionkey_one_active",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="IndexKey",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("organization_id", encryption.models.keys.OrganizationIdField(max_length=255)),
                ("encrypted_dek", models.TextField(editable=False)),
                ("key_version", models.PositiveIntegerField(default=1, verbose_name="version")),
                ("is_active", models.BooleanField(default=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("rotated_at", models.DateTimeField(blank=True, null=True)),
                ("destroyed_at", models.DateTimeField(blank=True, null=True)),
                (
                    "active_marker",
                    models.GeneratedField(
                        db_persist=True,
                        expression=django.db.models.functions.comparison.NullIf("is_active", False),
                        output_field=models.BooleanField(null=True),
                        serialize=False,
                    ),
                ),
            ],
            options={
                "ordering": ["organization_id", "key_version"],
                "abstract": False,
                "default_permissions": [],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("organization_id", "key_version"), name="phi_indexkey_version"
                    ),
                    models.UniqueConstraint(
                        fields=("organization_id", "active_marker"), name="phi_indexkey_one_active"
                    ),
                ],
            },
        ),
    ]
