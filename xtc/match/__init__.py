"""Matchup: putting other sources on the samples of a Dataset."""

from xtc.match._match import match
from xtc.match._options import Names as Names
from xtc.match._options import Source as Source
from xtc.match.search._rule import Method as Method
from xtc.match.search._rule import Unique as Unique
from xtc.match.sources._leads import Lead as Lead
from xtc.match.sources._levels import Level as Level
from xtc.match.sources._locations import Position as Position

__all__ = ["match"]
