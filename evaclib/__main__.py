"""`python -m evaclib` is the `evaclib` command."""

from evaclib.cli import main

raise SystemExit(main())
