"""The values of flags. A list is one word, so that it cannot swallow a file's name."""

from argparse import ArgumentTypeError

_LONGEST_RANGE = 10_000


def integers(text: str) -> int | list[int]:
    """One integer, or a list in which a range includes both ends.

    Examples
    --------
    >>> integers("3"), integers("0,2"), integers("0,4..6")
    (3, [0, 2], [0, 4, 5, 6])
    """
    try:
        if "," not in text and ".." not in text:
            return int(text)
        return [number for part in text.split(",") for number in _inclusive_range(part)]
    except ValueError:
        raise _invalid_value_error(
            text, "an integer, a list such as 0,2 or a range such as 0..4"
        ) from None


def number(text: str) -> float:
    """A time: an int if it is written as one."""
    try:
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    except ValueError:
        raise _invalid_value_error(text, "a number") from None


def times(text: str) -> float | list[float] | list[int]:
    """As `integers`, or times that are not whole, as in 0.04,0.08."""
    if ".." in text or "." not in text:
        return integers(text)
    return [number(part) for part in text.split(",")] if "," in text else number(text)


def block(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise _invalid_value_error(text, "an integer or auto") from None


def pivot(text: str) -> str | float | list[float]:
    if text in ("data", "median"):
        return text
    try:
        return [float(part) for part in text.split(",")] if "," in text else float(text)
    except ValueError:
        raise _invalid_value_error(
            text, "data, median, or an energy for each state, as in 0.4,0.9"
        ) from None


def chunks(text: str) -> int | str | dict[str, int | str]:
    """A size for all dimensions, or for those named.

    Examples
    --------
    >>> chunks("auto"), chunks("momentum=1,sample=-1")
    ('auto', {'momentum': 1, 'sample': -1})
    """
    try:
        if "=" not in text:
            return _chunk_size(text)
        return {name: _chunk_size(size) for name, size in _split_pairs(text)}
    except ValueError:
        raise _invalid_value_error(
            text, "auto, a size, or sizes by name, as in momentum=1,flavour=2"
        ) from None


def terms(text: str) -> int | dict[str, int | None]:
    """A number of terms, or one for each kind.

    Examples
    --------
    >>> terms("3"), terms("ordinary=2,oscillating=auto")
    (3, {'ordinary': 2, 'oscillating': None})
    """
    try:
        if "=" not in text:
            return int(text)
        return {kind: None if count == "auto" else int(count) for kind, count in _split_pairs(text)}
    except ValueError:
        raise _invalid_value_error(
            text, "a number, or numbers by kind, as in ordinary=2,constant=1"
        ) from None


def priors(text: str) -> dict[str, tuple[float, ...] | list[tuple[float, ...]]]:
    """A name that is repeated gives the priors of successive terms.

    Examples
    --------
    >>> priors("energy=0.6:0.1,gap=0.4:0.2,gap=0.5:0.3")
    {'energy': (0.6, 0.1), 'gap': [(0.4, 0.2), (0.5, 0.3)]}
    """
    found: dict[str, list[tuple[float, ...]]] = {}
    try:
        for key, pair in _split_pairs(text):
            mean, width = map(float, pair.split(":"))
            found.setdefault(key, []).append((mean, width))
    except ValueError:
        raise _invalid_value_error(
            text, "names with mean:width, as in energy=0.6:0.1,gap=0.4:0.2"
        ) from None
    return {key: pairs[0] if len(pairs) == 1 else pairs for key, pairs in found.items()}


def name(text: str) -> str:
    """Anything but the empty word that an unset shell variable leaves."""
    if not text.strip():
        raise ArgumentTypeError("it is empty")
    return text


def _split_pairs(text: str) -> list[tuple[str, str]]:
    parts = (part.split("=") for part in text.split(","))
    return [(key.strip(), value.strip()) for key, value in parts]


def _inclusive_range(text: str) -> range:
    first, dots, last = text.partition("..")
    span = range(int(first), int(last if dots else first) + 1)
    if not 0 < span.stop - span.start <= _LONGEST_RANGE:
        raise ValueError(text)
    return span


def _chunk_size(text: str) -> int | str:
    if text == "auto":
        return text
    if int(text) < 1 and int(text) != -1:
        raise ValueError(text)
    return int(text)


def _invalid_value_error(text: str, wanted: str) -> ArgumentTypeError:
    return ArgumentTypeError(f"{text!r} is not valid: give {wanted}")
