"""What a model may do with a published study. The same tools work from Python."""

from studies.extra import require_extra

require_extra("polars")

from studies.tools.toolbox import StudyTools  # noqa: E402

__all__ = ["StudyTools"]
