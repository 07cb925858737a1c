"""semopy's commands, such as `DEFINE(ordinal) a b`, and its other spelling, `ordinal: a b`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from semfuzzy.structural.specification.tokens import Line, Token, tokens_of

_IN_CAPITALS = ("DEFINE", "START", "BOUND", "CONSTRAINT")
_BEFORE_A_COLON = ("ordinal", "latent", "start", "bound")


@dataclass(frozen=True)
class Command:
    name: str  # ordinal, latent, start or constraint
    argument: Sequence[Token]
    subjects: list[str]  # variables or labels
    line: Line


def command_in(tokens: Sequence[Token]) -> Command | None:
    """None if the statement is no command. One that cannot be honoured is refused."""
    first, line = tokens[0], tokens[0].line
    if first.kind != "name" or len(tokens) < 2:
        return None
    name = first.text.lower()
    if first.text in _IN_CAPITALS and tokens[1].is_symbol("("):
        end = max((k for k, token in enumerate(tokens) if token.is_symbol(")")), default=0)
        if not end:
            raise line.error("a '(' is never closed.")
        argument, rest = tokens[2:end], tokens[end + 1 :]
    elif first.text == "constraint" and tokens[1].kind == "string":
        argument, rest = list(tokens_of(tokens[1].text, line)), tokens[2:]
    elif first.text in _BEFORE_A_COLON and all(token.kind != "operator" for token in tokens):
        end = next((k for k, token in enumerate(tokens) if token.is_symbol(":")), 0)
        if not end:
            return None
        argument, rest = tokens[1:end], tokens[end + 1 :]
    else:
        return None

    if name == "define":
        name, argument = "".join(token.text for token in argument), []
        if name not in ("ordinal", "latent"):
            raise line.error(
                f"DEFINE({name}) is unknown.", "Use DEFINE(ordinal) or DEFINE(latent)."
            )
    if name == "bound":
        raise line.error(
            "BOUND is not supported, since a bound that is reached makes the standard errors and "
            "the test wrong.",
            "Remove the line; you are warned of any impossible estimate.",
        )
    subjects = [token for token in rest if not token.is_symbol(",")]
    if name == "constraint":
        if rest:
            raise line.error(f"'{rest[0].text}' follows a constraint.", "Start a new line.")
    elif not subjects or any(token.kind != "name" for token in subjects):
        raise line.error(f"{first.text} must be followed by names, with spaces or commas between.")
    if argument and name in ("ordinal", "latent"):
        raise line.error(f"put the names after the colon, as in {name}: a b c")
    return Command(name, argument, [token.text for token in subjects], line)
