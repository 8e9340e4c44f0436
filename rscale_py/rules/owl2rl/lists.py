"""The standard's `LIST[?l, ?m1, ..., ?mn]`, over the working table `list_member`.

A rule that needs all members at once is spelled out for each short length, which is one join. A
longer list is walked one member a round, through the working table `list_prefix`.
"""

SHORT = range(1, 5)
IS_LONG = f"list_member(?l {SHORT.stop} _ _)"

# What a row of `list_prefix` is for.
INTERSECTION, CHAIN, KEY = 1, 2, 3


def exactly(length: int, member: str) -> str:
    """The list `?l` is `?<member>1` to `?<member><length>`."""
    return " . ".join(
        f"list_member(?l {i} {(i + 1) % (length + 1)} ?{member}{i})" for i in range(1, length + 1)
    )


def each(length: int, atoms: str) -> str:
    """Repeat the atoms for each position `{i}` of a list. `{j}` is the next position."""
    return " . ".join(atoms.format(i=i, j=i + 1) for i in range(1, length + 1))


def two(first: str, second: str) -> str:
    """Two members of the list `?l`, at different places."""
    return f"list_member(?l ?i _ {first}) . list_member(?l ?j _ {second}) . ?i < ?j"
