"""Carry out a plan, one batch of rows at a time."""
