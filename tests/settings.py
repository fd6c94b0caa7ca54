"""The site's settings, cut off from `.env` and from any real service.

TEST_DATABASE_URL chooses the database; without it the tests use SQLite.
"""

import os
import tempfile
import uuid
from pathlib import Path

for name in list(os.environ):
    if name.startswith(("AWS_", "CELERY_", "PHI_", "PII_")):
        del os.environ[name]
os.environ.update(
    PHI_ENV_FILE=os.devnull,
    DEBUG="false",
    DATABASE_URL=os.environ.get("TEST_DATABASE_URL") or "sqlite://:memory:",
    SECRET_KEY="b7Qw1zT0pX9mK4vN8cR2yH6sL3dF5gJ-only-for-the-test-suite-aZ",
    PHI_MASTER_KEYS="dGVzdC1tYXN0ZXIta2V5LXRlc3QtbWFzdGVyLWtleSE=",
    ENTITY_HASH_SALT="Vq3n8Zk1Rw5Yt7Bm2Xc9Lp4Hs6Jd0Fg8Ue1Oi3Aa5",
    PHI_AUDIT_KEY="Nf6r2Kx9Cw4Tz8Bq1Ym5Hv7Ld3Js0Pg6Ee2Uo4Ii9",
    # Not the folder of `make run`, whose checkpoints belong to another database.
    PHI_AUDIT_CHECKPOINT_DIR=os.path.join(tempfile.gettempdir(), f"checkpoints-{uuid.uuid4()}"),
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
)

from phiproject.settings import *  # noqa: E402, F403
from phiproject.settings import DATABASES, INSTALLED_APPS  # noqa: E402

# Each `tests/PACKAGE/NAME_app/` folder is a Django app with models for that package's tests.
INSTALLED_APPS = INSTALLED_APPS + [
    f"tests.{folder.parent.name}.{folder.name}"
    for folder in sorted(Path(__file__).parent.glob("*/*_app"))
]
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]

# "other" serves the tests of routers. The process id keeps parallel runs apart.
DATABASES["other"] = {**DATABASES["default"]}
for alias, database in DATABASES.items():
    if not database["ENGINE"].endswith("sqlite3"):
        database["TEST"] = {"NAME": f"test_phi_{alias}_{os.getpid()}"}
    if database["ENGINE"].endswith("mysql"):
        database["TEST"]["CHARSET"] = "utf8mb4"
