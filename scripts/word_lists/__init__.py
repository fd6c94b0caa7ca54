"""Builds the word lists of `redaction.names`. docs/detection.md says how to run it."""
