"""`python -m nfbf` runs the `nfbf` command."""

import sys

from .cli import main

sys.exit(main())
