import pytest
from django.db import connection, models
from django.test.utils import isolate_apps

from tests import docs
from tests.encryption.fields_app.models import Clinic


@pytest.mark.parametrize("page", ["README.md", "fields.md", "searching.md", "converting.md"])
def test_the_examples_run(transactional_db, page):
    namespace = {"__name__": "tests.encryption.fields_app.manual", "models": models}
    namespace |= {"Clinic": Clinic, "clinic": Clinic.objects.create()}
    sources = [source for source in docs.examples(page) if "INSTALLED_APPS" not in source]
    created = []
    with isolate_apps("tests.encryption.fields_app") as apps:
        try:
            for source in sources:
                exec("from encryption.fields import *\n" + source, namespace)
                for model in set(apps.all_models["fields_app"].values()) - set(created):
                    model._meta.db_table = f"manual_{model._meta.model_name}"
                    with connection.schema_editor() as editor:
                        editor.create_model(model)
                    created.append(model)
        finally:
            with connection.schema_editor() as editor:
                for model in created:
                    editor.delete_model(model)
    assert created or namespace["result"].error_count == 0
