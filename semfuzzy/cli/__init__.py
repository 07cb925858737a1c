"""The `semfuzzy` command."""

from semfuzzy.cli.commands import main

__all__ = ["main"]
