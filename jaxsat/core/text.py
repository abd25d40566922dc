"""Names and text, as a terminal, a table or a picture shows them."""


def default_name(number: int) -> str:
    return f"kb-{number}"


def printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
