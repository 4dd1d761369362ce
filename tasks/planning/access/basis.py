"""What a network's access rests on."""

from laneplan.models.access import DESTINATION_KINDS, AccessBasis
from laneplan.models.network import Network


def access_basis(network: Network) -> AccessBasis | None:
    """None for a network that an earlier release stored, which has no homes."""
    if network.homes.is_empty():
        return None
    counts = dict(network.entrances.unique("destination_id")["destination"].value_counts().rows())
    destinations = {kind: counts[kind] for kind in DESTINATION_KINDS if kind in counts}
    return AccessBasis(homes_from=network.homes["basis"][0], destinations=destinations)
