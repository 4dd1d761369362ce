"""`python -m laneplan.cli`, for where the `laneplan` script is not on the path."""

import sys

from laneplan.cli.main import main

sys.exit(main())
