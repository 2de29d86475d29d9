import sys

from certified.cli import main

sys.exit(main())
