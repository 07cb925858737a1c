"""The library's messages, in the terms of the shell."""

import re

_KEYWORD = re.compile(
    r"(?<![\w'-])(layout|items|missing|labels|impossible|whole_scale|sheet|header|sep|decimal|encoding"
    r"|categories|acov|estimator|method|rotation_starts|rotation|reverse|covariates|continuous|cluster"
    r"|group|group_equal|group_partial|parameterization|waves|incomplete|auxiliary|weights"
    r"|target)"
    r"=(?:\[('[^']*'(?:, '[^']*')*)\]|('[^']*'|\d+|None))?"
)


def in_shell_terms(message: object) -> str:
    """The library's messages name Python's keywords; here they are flags."""

    def flag(match: re.Match[str]) -> str:
        value = (match[2] or match[3] or "").replace("', '", ",")
        return f"--{match[1].replace('_', '-')} {value}".rstrip()

    text = _KEYWORD.sub(flag, str(message)).replace("', --", "' --")
    text = text.replace("orthogonal=True", "--orthogonal")
    text = text.replace("Give it to polychoric, and pass efa the result", "Use --corr-method")
    return re.sub(
        r"\b(n_factors|group_equal|group_partial)\b", lambda x: f"--{x[0].replace('_', '-')}", text
    )
