"""The compiled loop that finds where JSON records end. It is imported only when JSON is read."""

import numba
import numpy as np

MAX_DEPTH = 32

MORE, CLOSED, ENDED, CUT, TOO_DEEP, TOO_LONG = range(6)
_QUOTE, _BACKSLASH, _COMMA, _SPACE, _NEWLINE, _OPEN_LIST, _CLOSE_LIST, _OPEN_OBJECT, _CLOSE_OBJECT = b'"\\, \n[]{}'


@numba.njit(cache=True, nogil=True)
def copy_records(data: np.ndarray, at: int, out: np.ndarray, enough: int) -> tuple[int, int, int]:
    """Copy records to `out`, one a line. Returns the next position, the bytes written, and why it stopped."""
    depth = size = line_start = 0
    quoted = escaped = False
    for byte in data[at : at + len(out) - 1]:
        at += 1
        if quoted:
            quoted = escaped or byte != _QUOTE
            escaped = not escaped and byte == _BACKSLASH
            byte = max(byte, np.uint8(_SPACE))
        elif byte <= _SPACE:
            continue
        elif byte == _QUOTE:
            quoted = True
        elif byte == _OPEN_LIST or byte == _OPEN_OBJECT:  # noqa: SIM109 (`in` is slow to compile)
            depth += 1
            if depth > MAX_DEPTH:
                return at, size, TOO_DEEP
        elif byte == _CLOSE_LIST or byte == _CLOSE_OBJECT:  # noqa: SIM109
            depth -= 1
            if depth < 0:
                return at, size, CLOSED
            if depth == 0:
                out[size], out[size + 1] = byte, _NEWLINE
                line_start = size = size + 2
                if size >= enough or size > len(out) - 3:
                    return at, size, MORE
                continue
        elif depth == 0 and byte == _COMMA:
            if size == line_start:
                continue
            byte, line_start = np.uint8(_NEWLINE), size + 1
        if size > len(out) - 3:
            return at, size, TOO_LONG
        out[size] = byte
        size += 1
    if at < len(data):
        return at, size, TOO_LONG
    return at, size, CUT if depth or quoted else ENDED
