"""The compiled loop that finds where JSON records end. It is imported only when JSON is read."""

import numpy as np

from laneplan.tasks.compiled import compiled

MAX_DEPTH = 32

MORE, CLOSED, ENDED, CUT, TOO_DEEP, TOO_LONG = range(6)
_QUOTE, _BACKSLASH, _COMMA, _SPACE, _NEWLINE, _OPEN_LIST, _CLOSE_LIST, _OPEN_OBJECT, _CLOSE_OBJECT = b'"\\, \n[]{}'


@compiled
def copy_records(data: np.ndarray, at: int, out: np.ndarray, enough: int) -> tuple[int, int, int]:
    """Copy records to `out`, one a line. Returns the next position, the bytes written, and why it stopped."""
    depth = size = line_start = 0
    first = at
    last = min(len(data), at + len(out) // 2)  # A byte gives at most two, so `out` cannot overflow.
    while at < last:
        byte = data[at]
        at += 1
        if byte == _QUOTE:
            out[size] = byte
            size += 1
            while True:
                if at >= last:
                    return last, size, CUT if last == len(data) else TOO_LONG
                byte = data[np.uint64(at)]  # Unsigned indices spare the test for negative ones.
                out[np.uint64(size)] = max(byte, np.uint8(_SPACE))
                at += 1
                size += 1
                if byte == _QUOTE:
                    break
                if byte == _BACKSLASH and at < last:
                    out[size] = max(data[at], np.uint8(_SPACE))
                    at += 1
                    size += 1
            continue
        if byte <= _SPACE:
            continue
        if byte == _OPEN_LIST or byte == _OPEN_OBJECT:  # noqa: SIM109 (`in` is slow to compile)
            depth += 1
            if depth > MAX_DEPTH:
                return at, size, TOO_DEEP
        elif byte == _CLOSE_LIST or byte == _CLOSE_OBJECT:  # noqa: SIM109
            depth -= 1
            if depth < 0:
                return at, size, CLOSED
            if depth == 0:
                out[size] = byte
                out[size + 1] = _NEWLINE
                line_start = size = size + 2
                if at - first >= enough:
                    return at, size, MORE
                continue
        elif depth == 0 and byte == _COMMA:
            if size == line_start:
                continue
            byte = np.uint8(_NEWLINE)
            line_start = size + 1
        out[size] = byte
        size += 1
    if at < len(data):
        return at, size, TOO_LONG
    return at, size, CUT if depth else ENDED
