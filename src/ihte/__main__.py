"""`python -m ihte`."""

import sys

from ihte._cli import main

sys.exit(main())
