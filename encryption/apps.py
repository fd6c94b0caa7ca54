from django.apps import AppConfig


class EncryptionConfig(AppConfig):
    name = "encryption"
    label = "phi_encryption"
    verbose_name = "Encryption"
    default_auto_field = "django.db.models.BigAutoField"
