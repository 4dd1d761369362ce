"""`python -m laneplan.flows.cli`, for where the `laneplan` script is not on the path."""

import sys

from laneplan.flows.cli.main import main

sys.exit(main())
