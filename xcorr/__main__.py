"""`python -m xcorr`."""

import sys

from xcorr.cli import main

if __name__ == "__main__":
    sys.exit(main())
