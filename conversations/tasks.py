from celery import shared_task

from conversations import erasure


@shared_task(ignore_result=True)
def purge() -> None:
    erasure.purge()
