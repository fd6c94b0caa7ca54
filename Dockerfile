FROM python:3.13-slim

ENV PYTHONUNBUFFERED=1
RUN useradd --create-home --uid 10001 phi \
    && install -d -o phi -g phi -m 0700 /secrets /database-secret /data
WORKDIR /app
COPY . .
RUN pip install --no-cache-dir --editable '.[site,openai,anthropic,google]'

USER phi
EXPOSE 8000
CMD ["gunicorn", "-c", "python:phiproject.gunicorn"]
