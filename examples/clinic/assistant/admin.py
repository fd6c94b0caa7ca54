from django.contrib import admin

from assistant.models import Employment

admin.site.register(Employment)
