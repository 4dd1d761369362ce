"""The parameters of the hidden Markov model. Costs are negative log probabilities."""

from typing import NamedTuple


class HmmParameters(NamedTuple):
    """One set of values serves every sampling interval. All are floats, so the search is compiled once."""

    # What a GPS fix says.
    noise_m: float
    core: float = 2.0  # Beyond this many standard deviations, an error's cost grows in proportion, not in square.
    radius: float = 6.0  # In standard deviations: a fix says nothing of streets further off.
    outlier: float = 8.0  # For ignoring one fix.
    learning: float = 0.3  # The share of an unexpected error that is taken for drift,
    memory: float = 0.8  # and the share of the drift that lasts to the next fix.
    merge: float = 1.5  # In standard deviations: points this near to their mean are one fix.
    full_step_m: float = 15.0  # Fixes that are closer together weigh less.

    # What riders do.
    per_metre: float = 1 / 30  # Along the most pleasant kind of way.
    cost_power: float = 0.5  # The power of a link's cycling cost by which a metre on it costs more.
    turn: float = 0.8  # For a right angle.
    u_turn: float = 5.0
    detour: float = 2.0  # The longest route between two fixes, over the straight line.

    # Riding where the map has no way.
    leave: float = 9.0  # For leaving the map, and again for coming back.
    off_point: float = 4.0
    off_metre: float = 3.0  # In units of `per_metre`.

    # How far the search looks.
    beam: float = 9.0  # States that cost this much more than the best are given up,
    branching: float = 4.5  # and from this much more they do not branch. It grows with the beam.
    sparse_m: float = 40.0  # Where a trace's fixes are further apart on average, all states in the beam branch.
    wide_beam: float = 30.0  # The beam grows to this while there are fewer states than `crowd`.
    crowd: float = 10.0
    rescue: float = 25.0  # For a jump to a parallel road whose state was given up.
