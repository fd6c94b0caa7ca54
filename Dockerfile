FROM python:3.13-slim

ENV PYTHONUNBUFFERED=1
# The studies' sandbox needs libseccomp.
RUN apt-get update && apt-get install --yes --no-install-recommends libseccomp2 \
    && rm -rf /var/lib/apt/lists/*
RUN useradd --create-home --uid 10001 phi \
    && install -d -o phi -g phi -m 0700 /secrets /database-secret /study-key /data
WORKDIR /app
COPY . .
RUN pip install --no-cache-dir --editable '.[site,openai,anthropic,google,studies]'

USER phi
EXPOSE 8000
CMD ["gunicorn", "-c", "python:phiproject.gunicorn"]
