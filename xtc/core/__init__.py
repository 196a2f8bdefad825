"""Machinery that the domains share. Private: only ``xtc.XtcError`` is meant for users."""

__all__: list[str] = []
