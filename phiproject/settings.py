"""The site's settings, read from the environment and then from `.env`."""

import os
from pathlib import Path

import environ

BASE_DIR = Path(__file__).resolve().parent.parent
env = environ.Env()
env.read_env(os.environ.get("PHI_ENV_FILE", BASE_DIR / ".env"))

SECRET_KEY = env.str("SECRET_KEY", "")
DEBUG = env.bool("DEBUG", False)
ALLOWED_HOSTS = env.list("ALLOWED_HOSTS", default=["127.0.0.1", "localhost"])
ROOT_URLCONF = "phiproject.urls"
STATIC_URL = "/static/"
TIME_ZONE = "UTC"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "rest_framework",
    "encryption",
    "redaction",
    "audit",
    "conversations",
    "studies",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [BASE_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]
DATABASES = {"default": env.db("DATABASE_URL", f"sqlite:///{BASE_DIR}/db.sqlite3")}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "init_command": "PRAGMA journal_mode=WAL",
    }

CELERY_BROKER_URL = env.str("CELERY_BROKER_URL", "")
AWS_KMS_KEY_ID = env.str("AWS_KMS_KEY_ID", None)
AWS_KMS_REGION = env.str("AWS_KMS_REGION", None)
PHI_MASTER_KEYS = env.list("PHI_MASTER_KEYS", default=[])
PHI_ALLOW_DEV_KEYS = env.bool("PHI_ALLOW_DEV_KEYS", False)
PHI_KEY_CACHE_SECONDS = env.int("PHI_KEY_CACHE_SECONDS", 300)
PHI_KEY_ROTATION_DAYS = env.int("PHI_KEY_ROTATION_DAYS", 365)
PHI_BATCH_SIZE = env.int("PHI_BATCH_SIZE", 100)
ENTITY_HASH_SALT = env.str("ENTITY_HASH_SALT", "")
PHI_AUDIT_KEY = env.str("PHI_AUDIT_KEY", "")
PHI_STUDY_ROOT = env.str("PHI_STUDY_ROOT", "var/studies")
