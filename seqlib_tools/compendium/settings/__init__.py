"""A notebook's parameters: which they are, their values, and whether those are still current."""

from .settings import RUN_ALL, Settings, Source, StaleRun

__all__ = ["RUN_ALL", "Settings", "Source", "StaleRun"]
