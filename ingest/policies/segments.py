"""Merge or rename a segment's values as they are read, by the setting `segment_codes`."""

from collections import defaultdict
from difflib import get_close_matches
from unicodedata import normalize

from ..errors import IngestError, listing, quoted
from ..options import Options
from ..words import words
from .columns import ListOptions
from .spool import SEGMENT, Spool


def new_names(options: Options) -> dict[str, dict[str, str]]:
    """By segment, then by value. A segment is named as in the tables, or as in the file."""
    keys = {tuple(words(column)): key for key, column in options.segments.items()}
    keys |= {tuple(words(key)): key for key in options.segments}
    found: dict[str, dict[str, str]] = {key: {} for key in options.segments}
    for segment, codes in options.segment_codes.items():
        if (key := keys.get(tuple(words(segment)))) is None:
            advice = f"choose from {', '.join(found)}" if found else "name its column in segments"
            raise IngestError(f"segment_codes: {quoted(segment)} is not a segment; {advice}.")
        found[key] |= {_plain(value): _plain(name) for value, name in codes.items()}
    return found


def _plain(value: str) -> str:
    return normalize("NFC", value).strip()


class Renaming:
    """Over all the files, since a value may be in only one of them."""

    def __init__(self) -> None:
        self._named: defaultdict[str, set[str]] = defaultdict(set)
        self._met: defaultdict[str, set[str]] = defaultdict(set)

    def notes(self, spool: Spool) -> list[str]:
        """Take in one file, and say what is renamed in it."""
        notes = []
        for key, names in new_names(spool.options).items():
            book = spool.books.get(SEGMENT + key)
            met = {_plain(value) for value in book.met()} if book else set()
            if not isinstance(spool.options, ListOptions):  # Its codes are another book's.
                self._named[key] |= names.keys()
            self._met[key] |= met
            if changes := [f"{quoted(v)} is {quoted(n)}" for v, n in names.items() if v in met]:
                notes.append(f"In the segment {key}, {listing(changes)}.")
        return notes

    def require_all_met(self) -> None:
        """A misspelt value would stay a segment of its own."""
        for key, named in self._named.items():
            if absent := sorted(named - self._met[key]):
                met = sorted(self._met[key])
                met = list(dict.fromkeys([*get_close_matches(absent[0], met), *met]))
                raise IngestError(
                    f"segment_codes: no record has {listing([*map(quoted, absent)])} for {key}; "
                    f"the files have {listing([*map(quoted, met)])}."
                )
