"""A notebook's parameters: which they are, their values, and whether those are still current."""

from .settings import Settings, Source

__all__ = ["Settings", "Source"]
