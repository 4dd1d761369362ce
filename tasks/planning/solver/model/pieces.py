"""Pieces of routes: what is left of the routes once some segments are decided.

Take the route a B c D e, with a lane on B and none on D for certain. It becomes the pieces (a, c),
with B's size between the two, and (e). Many routes leave the same piece, which is kept once with
their summed weight. So the work of the search shrinks as segments are decided.
"""

from typing import NamedTuple

import numpy as np

from laneplan.tasks.compiled import compiled, inlined
from laneplan.tasks.planning.solver.arrays import HASH_MULTIPLIER, Floats, Ints, Mask, in_parts, read_only, starts_of
from laneplan.tasks.planning.solver.model.utility import STRAIGHT_FROM, run_utility

_BUILT = -1
_LEFT_OUT = -2


class Pieces(NamedTuple):
    """Piece p holds the segments `segment[start[p]:start[p + 1]]`."""

    start: Ints
    segment: Ints
    before: Floats  # The size of the built lanes just before each position.
    after: Floats  # The size of the built lanes at each piece's end.
    weight: Floats  # Of each piece.
    size: Floats  # Of each segment.
    shape: Floats  # Of the utility.


@compiled
def piece_value(pieces: Pieces, piece: int, built: Mask) -> float:
    """The utility of the piece's runs to one rider."""
    value = 0.0
    run = 0.0
    for position in range(pieces.start[piece], pieces.start[piece + 1]):
        segment = pieces.segment[position]
        run += pieces.before[position]
        if built[segment]:
            run += pieces.size[segment]
        else:
            value += run_utility(pieces.shape, run)
            run = 0.0
    return value + run_utility(pieces.shape, run + pieces.after[piece])


def cut_pieces(old: Pieces, built: Mask, undecided: Mask, *, merge: bool) -> tuple[Pieces, Ints]:
    """The pieces over the undecided segments, and the old piece that each came from.

    Pieces are cut where a segment is left out, and where built lanes are so long that the two sides
    no longer affect each other. With `merge`, equal and reversed pieces become one.
    """

    def cut_part(first: int, end: int) -> tuple[Pieces, Ints]:
        part = old._replace(start=old.start[first : end + 1], after=old.after[first:end], weight=old.weight[first:end])
        pieces, source = _cut_alone(part, built, undecided, merge)
        return pieces, first + source

    parts = in_parts(old.start, cut_part)
    if len(parts) == 1:
        return parts[0]
    pieces = _joined([pieces for pieces, _ in parts])
    source = np.concatenate([source for _, source in parts])
    del parts
    if not merge:
        return pieces, source
    everything = np.ones(len(pieces.size), np.bool_)
    pieces, twin = _cut_alone(pieces, ~everything, everything, merge)
    return pieces, source[twin]


def _joined(parts: list[Pieces]) -> Pieces:
    return parts[0]._replace(
        start=starts_of(np.concatenate([np.diff(part.start) for part in parts])),
        segment=read_only(np.concatenate([part.segment for part in parts])),
        before=np.concatenate([part.before for part in parts]),
        after=np.concatenate([part.after for part in parts]),
        weight=np.concatenate([part.weight for part in parts]),
    )


def _cut_alone(old: Pieces, built: Mask, undecided: Mask, merge: bool) -> tuple[Pieces, Ints]:
    room = _count_positions(old, undecided)
    new = Pieces(
        start=np.zeros(room + 2, np.int64),
        segment=np.empty(room, np.int32),
        before=np.empty(room),
        after=np.empty(room + 1),
        weight=np.empty(room + 1),
        size=old.size[undecided],
        shape=old.shape,
    )
    renumbered = np.where(built, _BUILT, _LEFT_OUT).astype(np.int32)
    renumbered[undecided] = np.arange(len(new.size))
    source = np.empty(room + 1, np.int64)
    slot_count = 1 << min((room + 1).bit_length(), 22) if merge else 0
    count = _cut(old, renumbered, new, source, np.zeros(slot_count, np.int32))
    used = new.start[count]
    trimmed = new._replace(
        start=new.start[: count + 1].copy(),
        segment=read_only(new.segment[:used].copy()),
        before=new.before[:used].copy(),
        after=new.after[:count].copy(),
        weight=new.weight[:count].copy(),
    )
    return trimmed, source[:count].copy()


@compiled
def _count_positions(pieces: Pieces, counted: Mask) -> int:
    count = 0
    for piece in range(len(pieces.weight)):
        if pieces.weight[piece] != 0.0:
            for position in range(pieces.start[piece], pieces.start[piece + 1]):
                count += counted[pieces.segment[position]]
    return count


@compiled
def _cut(old: Pieces, renumbered: Ints, new: Pieces, source: Ints, slots: Ints) -> int:
    """Fill `new` and `source`, and return the number of new pieces."""
    straight = old.shape[STRAIGHT_FROM]
    count = 0
    for piece in range(len(old.weight)):
        if old.weight[piece] == 0.0:
            continue
        end = new.start[count]
        run = 0.0
        last = old.start[piece + 1]
        for position in range(old.start[piece], last + 1):
            if position < last:
                run += old.before[position]
                segment = renumbered[old.segment[position]]
            else:
                run += old.after[piece]
                segment = _LEFT_OUT
            if segment == _BUILT:
                run += old.size[old.segment[position]]
                continue
            run = min(run, straight)
            if end > new.start[count] and (segment == _LEFT_OUT or run >= straight):
                new.start[count + 1] = end
                new.after[count] = run
                new.weight[count] = old.weight[piece]
                source[count] = piece
                if len(slots) == 0 or not _merged(new, count, slots):
                    count += 1
                end = new.start[count]
            if segment >= 0:
                new.segment[end] = segment
                new.before[end] = run
                end += 1
            run = 0.0
    return count


@inlined
def _merged(pieces: Pieces, piece: int, slots: Ints) -> bool:
    """Add the piece's weight to an equal one in the hash table, or else enter it while there is room."""
    _orient(pieces, piece)
    slot = _hash(pieces, piece) & (len(slots) - 1)
    while slots[slot]:
        twin = slots[slot] - 1
        if _equal(pieces, piece, twin):
            pieces.weight[twin] += pieces.weight[piece]
            return True
        slot = (slot + 1) & (len(slots) - 1)
    if piece < 0.9 * len(slots) - 1:
        slots[slot] = piece + 1
    return False


@inlined
def _orient(pieces: Pieces, piece: int) -> None:
    """Turn the piece, if need be, so that it begins with the lower of its two end segments."""
    first = pieces.start[piece]
    last = pieces.start[piece + 1] - 1
    if first == last:
        backwards = pieces.before[first] > pieces.after[piece]
    else:
        backwards = pieces.segment[first] > pieces.segment[last]
    if backwards:
        leading = pieces.before[first]
        pieces.before[first] = pieces.after[piece]
        pieces.after[piece] = leading
        _reverse(pieces.segment, first, last)
        _reverse(pieces.before, first + 1, last)


@inlined
def _reverse(values: Floats, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        held = values[first + step]
        values[first + step] = values[last - step]
        values[last - step] = held


@inlined
def _hash(pieces: Pieces, piece: int) -> np.int64:
    code = np.int64(min(pieces.after[piece], 1e9) * 4099.0)
    for position in range(pieces.start[piece], pieces.start[piece + 1]):
        code = (code ^ (code >> 29)) * HASH_MULTIPLIER + pieces.segment[position]
        code += np.int64(min(pieces.before[position], 1e9) * 4099.0) << 20
    return (code * HASH_MULTIPLIER) >> 24


@inlined
def _equal(pieces: Pieces, piece: int, twin: int) -> bool:
    shift = pieces.start[twin] - pieces.start[piece]
    if pieces.start[twin + 1] != pieces.start[piece + 1] + shift:
        return False
    for position in range(pieces.start[piece], pieces.start[piece + 1]):
        if pieces.segment[position] != pieces.segment[position + shift]:
            return False
        if abs(pieces.before[position] - pieces.before[position + shift]) >= 1e-12:
            return False
    return abs(pieces.after[twin] - pieces.after[piece]) < 1e-12
