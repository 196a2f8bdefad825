"""Working out from coordinates which chunks are searched for whom, and joining those tasks.

These words have one meaning each, here and in ``search``:

- A *tile* is a chunk of the caller and of the result. A *chunk* is one of the source.
- A *period* is the extent in time of a row of tiles, or of chunks. A *region* is the extent in
  space of a chunk.
- A *stamp* is a time of the caller, and a *place* is one of its positions. A still source has
  *steps* and *nodes* in their stead. A source's stations that have stamps of their own are *sites*.
- A *piece* is the part of a tile that one task searches, and its *spell* is its part of the period.
- An *excerpt* holds the values of a still source that one piece needs. Its *columns* are nodes.
"""
