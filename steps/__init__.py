"""Where the stages meet: each step reads from the store, calls a stage, and stores the result. Free of Prefect.

Read `pipeline` first: it is a whole run, and calls the steps of `reading`, `network`, `demand`, `planning` and
`presenting` in that order.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from typing import Any

log = logging.getLogger("laneplan")

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`: applies a function to jobs, here or on other machines, and yields the results in order.

What all jobs share is bound to the function with `partial`, and then travels to each machine once.
"""
