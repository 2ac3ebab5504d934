"""The pieces of a user's SQL that are not code: texts, quoted names and comments."""

import re

# A text that is never closed runs to the end. A semicolon outside the others ends a statement.
PIECE = re.compile(
    r"(?P<text>'(?:[^']|'')*'|(?P<tag>\$\w*\$).*?(?P=tag)|'.*)|(?P<name>\"[^\"]*\")"
    r"|(?P<comment>--[^\n]*|/\*.*?\*/)|(?P<end>;)",
    re.S,
)


def statements(query: str) -> list[str]:
    """Return the words of each statement in lower case, without texts, names and comments.

    >>> statements("SELECT ';' FROM sales; -- done\\nCOMMIT;")
    ['select from sales', 'commit']
    """
    code = PIECE.sub(lambda piece: piece["end"] or " ", query).lower()
    return [" ".join(statement.split()) for statement in code.split(";") if statement.strip()]
