"""Runs a model's Python in a child process that the kernel confines."""

from studies.sandbox.runner import Limits, Run, SandboxUnavailableError, run, workspace

__all__ = ["Limits", "Run", "SandboxUnavailableError", "run", "workspace"]
