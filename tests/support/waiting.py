"""Waiting for what another process does."""

import time


def eventually(answer, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := answer()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.5)
    return found
