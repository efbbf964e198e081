"""Our errors, and the pieces of their messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input is wrong or too large. The message names the place and the cause."""


class InputWarning(UserWarning):
    """The input was read, but could also mean something else. The message names the flag."""


class Unserved(InputError):
    """No k centers that serve every client as asked were found."""


class Infeasible(Unserved):
    """It is proven that no k centers can serve every client as asked."""


class CheckFailed(RuntimeError):
    """A stage broke a property that is proven to hold. This is a bug in the package."""


class MissingExtra(ImportError):
    """An optional dependency is not installed. The message gives the command."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def quote(value: object) -> str:
    """A user's value as it appears in a message: on one line, and short."""
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listing(values: Iterable[object], most: int = 8) -> str:
    items = list(values)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(quote, items[:most])) + more


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about a word that is not among `known`."""
    names = list(known)
    lowered = {name.lower(): name for name in names}
    close = get_close_matches(str(word).lower()[:100], lowered, n=1)
    return f"did you mean {quote(lowered[close[0]])}?" if close else f"choose from {listing(names, 14)}"
