"""The `history` section."""

from bridge.config.fields import Section


class HistorySettings(Section):
    enabled: bool = True
