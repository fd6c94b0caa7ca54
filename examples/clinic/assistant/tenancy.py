from django.http import HttpRequest
from records.models import Clinic


def clinic_of(request: HttpRequest) -> Clinic | None:
    """The function that PHI_ORGANIZATION_RESOLVER names."""
    return Clinic.objects.filter(employment__user=request.user).first()
