"""The event list and the dashboard. Register these classes to have them on another admin site."""

from audit.admin.dashboard import DashboardAdmin
from audit.admin.events import EventAdmin

__all__ = ["DashboardAdmin", "EventAdmin"]
