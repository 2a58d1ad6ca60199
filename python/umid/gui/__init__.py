"""The workbench window: layout only."""

from .. import widgets  # noqa: F401 (it loads Qt, or says what is missing)
