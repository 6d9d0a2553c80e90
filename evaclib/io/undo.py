"""Undoing a half-done `write_files`. It also runs as a program, which outlives a writer that is killed.

The scratch folder holds the files to be moved in `new`. Until all have been moved, `before` holds those that
they replace in `old`, and in `absent` a mark for each that replaces none.
"""

import os
import shutil
import sys
from pathlib import Path


def undo(scratch: Path) -> None:
    """Put back what has been replaced in the folder above, unless all was, and remove the scratch folder."""
    for record in scratch.glob("before/*/*"):
        if not (scratch / "new" / record.name).exists():
            if record.parent.name == "old":
                os.replace(record, scratch.parent / record.name)
            else:
                (scratch.parent / record.name).unlink(missing_ok=True)
    shutil.rmtree(scratch / "before", ignore_errors=True)  # first, as it is read against `new`
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    print(flush=True)  # ready
    sys.stdin.read()  # until the writer has finished, or died
    undo(Path(sys.argv[1]))
