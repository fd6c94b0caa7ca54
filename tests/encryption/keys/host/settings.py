import environ

from encryption.schedule import BEAT_SCHEDULE

env = environ.Env()

SECRET_KEY = "only-for-tests"
DEBUG = env.bool("DEBUG", False)
ALLOWED_HOSTS = ["127.0.0.1"]
ROOT_URLCONF = f"{__package__}.urls"
STATIC_URL = "/static/"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES = {"default": env.db("DATABASE_URL")}
INSTALLED_APPS = [
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "encryption",
    __package__,
]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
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
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]

AWS_KMS_KEY_ID = env.str("AWS_KMS_KEY_ID", None)
PHI_MASTER_KEYS = ["aG9zdC1tYXN0ZXIta2V5LWhvc3QtbWFzdGVyLWtleSE="]
PHI_KEY_CACHE_SECONDS = env.int("PHI_KEY_CACHE_SECONDS", 1)
PHI_JOB_LEASE_SECONDS = env.int("PHI_JOB_LEASE_SECONDS", 3)

CELERY_BROKER_URL = env.str("CELERY_BROKER_URL", None)
CELERY_BEAT_SCHEDULE = {
    name: entry | {"schedule": 1, "options": {"expires": 5}}
    for name, entry in BEAT_SCHEDULE.items()
}
