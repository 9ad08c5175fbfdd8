"""`python -m spindown` is the `spindown` command."""

from spindown.cli import main

raise SystemExit(main())
