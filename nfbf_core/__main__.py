"""`python -m nfbf_core` is a released way to run the `nfbf` command."""

import sys
from importlib import import_module

sys.exit(import_module("nfbf_core.cli").main())
