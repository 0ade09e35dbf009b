import sys

from qxdb.cli import main

sys.exit(main())
