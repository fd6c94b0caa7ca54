from django.urls import path
from rest_framework import authentication, generics, permissions, serializers

from benchmarks.plain_site.models import PlainMessage
from phiproject.urls import urlpatterns as site_patterns


class PlainSerializer(serializers.ModelSerializer):
    class Meta:
        model = PlainMessage
        fields = ["id", "content", "metadata", "created_at"]


plain = generics.CreateAPIView.as_view(
    serializer_class=PlainSerializer,
    authentication_classes=[authentication.TokenAuthentication],
    permission_classes=[permissions.IsAuthenticated],
)
urlpatterns = [path("plain/", plain), *site_patterns]
