"""The files of Hadrons' contractor: one for each configuration and source time.

`pp_dt_8.100.h5` has the source time 8 of configuration 100, as `pp_dt_8/correlator`. The program
has already moved each source to time 0.
"""

import re
from collections.abc import Sequence
from pathlib import Path

DATASET = "correlator"
_FILE = re.compile(r"(.+_dt_)([0-9]+)\.[0-9]+\.h5")


def pattern_for(files: Sequence[Path]) -> str | None:
    """The variable that joins the files, if they are one correlator from several source times."""
    found = [match for file in files if (match := _FILE.fullmatch(file.name))]
    stems, times = ({match[group] for match in found} for group in (1, 2))
    if len(found) < len(files) or len(stems) > 1 or len(times) < 2:
        return None
    return f"{stems.pop()}{{source_time}}/{DATASET}"
