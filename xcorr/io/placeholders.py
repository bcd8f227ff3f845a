"""Names and paths such as "3ptT{separation}", whose placeholders become dimensions."""

import re
from collections.abc import Callable, Collection

from xcorr.model.names import INSERTION, SEPARATION, TIME

# Each placeholder's name, and the text that stands in its place
Labels = tuple[tuple[str, str], ...]

PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")
NUMERIC = (TIME, SEPARATION, INSERTION)


def natural_key(name: object) -> list[str | int]:
    """Sort key under which 2 comes before 10. Text and numbers alternate in it."""
    pieces = re.split(r"([0-9]+)", str(name))
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def filled(pattern: str, labels: Labels) -> str:
    """The pattern with these labels in place of their placeholders."""
    return PLACEHOLDER.sub(lambda found: dict(labels).get(found[1], found[0]), pattern)


def without_placeholders(pattern: str) -> str:
    """What is left of a pattern as a name for its array, as "pi" of "pi_{momentum}"."""
    bare = re.sub(rf"[_.-]?{PLACEHOLDER.pattern}", "", pattern)
    return re.sub("/+", ".", re.sub(r"^[\W_]+|[\W_]+$", "", bare))


def labels_in(
    name: str,
    pattern: str,
    as_regex: Callable[[str], str] = re.escape,
    ignored: Collection[str] = (),
) -> Labels | None:
    """What stands for each placeholder in `name`, or None if it does not fit the pattern."""
    shortest, longest = (
        re.fullmatch(_regex(pattern, label, as_regex, ignored), name)
        for label in ("[^/]+?", "[^/]+")
    )
    if shortest is None or longest is None:
        return None
    if shortest.groupdict() != longest.groupdict():
        raise ValueError(
            f"'{name}' fits '{pattern}' in two ways, {shortest.groupdict()} and "
            f"{longest.groupdict()}; write out more of the name, or join two placeholders in one"
        )
    return tuple(shortest.groupdict().items())


def _regex(
    pattern: str, label: str, as_regex: Callable[[str], str], ignored: Collection[str]
) -> str:
    """A named group for each placeholder. One that occurs again must have the same text."""
    pieces = PLACEHOLDER.split(pattern)
    names, regex = pieces[1::2], as_regex(pieces[0])
    for index, (name, following) in enumerate(zip(names, pieces[2::2], strict=True)):
        own = r"-?[0-9]+(?:\.[0-9]+)??" if name in NUMERIC else label
        group = f"(?P={name})" if name in names[:index] else f"(?P<{name}>{own})"
        regex += (".+" if name in ignored else group) + as_regex(following)
    return regex
