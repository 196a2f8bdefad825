"""Numbering samples and chunks, and keeping long lists of such numbers small."""
