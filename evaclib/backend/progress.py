"""The progress bar."""

import sys
from typing import Any


def bar(**options: Any) -> Any:
    """A tqdm bar that leaves no trace. A notebook would keep a pink strip for standard error."""
    from tqdm import tqdm

    in_notebook = "ipykernel" in type(sys.stderr).__module__
    return tqdm(file=sys.stdout if in_notebook else sys.stderr, leave=False, **options)
