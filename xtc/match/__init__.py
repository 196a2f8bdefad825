"""Matchup: putting other sources on the samples of a Dataset."""

from xtc.match._match import match

__all__ = ["match"]
