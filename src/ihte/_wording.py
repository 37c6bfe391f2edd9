"""Text for a terminal."""


def one_line(text: object) -> str:
    """Text from anywhere, safe to print: no line breaks and no terminal codes."""
    return "".join(c if c.isprintable() else " " for c in str(text)).strip()
