"""Find, among DuckDB's and Python's errors, the file that could not be written and why."""

import errno
import os
import re

_CODES = errno.ENOSPC, errno.EFBIG, errno.EROFS, errno.EIO, getattr(errno, "EDQUOT", errno.EIO)
_CAUSES = "|".join(re.escape(os.strerror(code)) for code in _CODES)
_NAMED = (
    re.compile(rf'file \\*"(?P<file>[^"]+?)\\*"[^"]*?(?P<cause>{_CAUSES})'),
    re.compile(rf"(?P<cause>{_CAUSES}): '(?P<file>[^']+)'"),
    re.compile(rf"(?P<file>\S.*?)(?: cannot be written)?: (?P<cause>{_CAUSES})\."),
)
STANDS = "The build stopped, and the last warehouse stands."


def explain(text: str, otherwise: str | None = None) -> str | None:
    """One sentence, if the text is of a failed write. `otherwise` names a file that it does not."""
    if not (cause := re.search(_CAUSES, text)):
        return None
    found = next(filter(None, (pattern.search(text) for pattern in _NAMED)), None)
    file = found["file"] if found else otherwise
    return file and (
        f"{file} cannot be written: {cause[0]}. {STANDS} Make room for target/ and for a second "
        "copy of the warehouse, then build again."
    )
