# `docker compose up --build` serves the site on http://127.0.0.1:8000. See docs/deployment.md.

x-environment: &environment
  PHI_ENV_FILE: /secrets/env
  DATABASE_URL: postgres://phi@postgres/phi
  DATABASE_PASSWORD_FILE: /database-secret/password
  CELERY_BROKER_URL: redis://redis:6379/0
  PHI_AUDIT_CHECKPOINT_DIR: /data/audit-checkpoints
  PHI_STUDY_ROOT: /data/studies
  PHI_STUDY_KEY_FILE: /study-key/key
  BIND: 0.0.0.0:8000
  # The port is published on loopback alone, so only a proxy on this host can set the scheme.
  FORWARDED_ALLOW_IPS: "*"

x-app: &app
  build: .
  init: true
  environment: *environment
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - secrets:/secrets:ro
    - database-secret:/database-secret:ro
    - study-key:/study-key
    - data:/data

x-running: &running
  <<: *app
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  secrets:
    <<: *app
    command: [python, -m, phiproject.envfile, /secrets/env, --database-password, /database-secret/password]
    volumes:
      - secrets:/secrets
      - database-secret:/database-secret

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: phi
      POSTGRES_PASSWORD_FILE: /database-secret/password
    volumes:
      - database-secret:/database-secret:ro
      - postgres:/var/lib/postgresql/data
    depends_on:
      secrets: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, phi]
      interval: 5s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    # Jobs live in the database, so the queue need not outlive a restart.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  migrate:
    <<: *app
    command: [python, manage.py, migrate, --noinput]
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *running
    command: [gunicorn, -c, "python:phiproject.gunicorn"]
    ports: ["127.0.0.1:${PORT:-8000}:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=9)"]
      interval: 15s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *running
    command: [celery, -A, phiproject, worker, --concurrency, "2", --loglevel, INFO]
    healthcheck:
      test: [CMD, celery, -A, phiproject, inspect, ping, --timeout, "5"]
      interval: 60s
      timeout: 30s
      start_period: 30s

  beat:
    <<: *running
    command: [celery, -A, phiproject, beat, --schedule, /data/beat, --loglevel, INFO]
    healthcheck:
      # Beat saves its schedule every three minutes.
      test: [CMD-SHELL, "find /data -maxdepth 1 -name 'beat*' -mmin -10 | grep -q ."]
      interval: 60s
      start_period: 30s

volumes:
  secrets:
  database-secret:
  study-key:
  postgres:
  data:
