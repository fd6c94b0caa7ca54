"""Decide what happens to each column, from the study's rules, the catalog and the values."""
