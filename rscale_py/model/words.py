"""Building blocks for messages to users."""


class Note(str):
    """A message that only informs. It is collected with the warnings, but reported separately."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
