"""Holding back new streams for a moment, so that their siblings and rivals are found with them."""

from collections.abc import Container, Mapping

from drivers.lsl.dejitter import Piece

SETTLE_S = 1.2
_LONGEST_SETTLE_S = 4.0


class Settling:
    """Keeps new streams' samples, and lets the streams in together."""

    def __init__(self) -> None:
        self._waiting: dict[str, tuple[float, list[Piece]]] = {}  # by uid: since, and samples

    def admitted(
        self,
        arrived: Mapping[str, list[Piece]],
        known: Container[str],
        now: float,
        *,
        opening: bool,
        trusting: bool,
    ) -> dict[str, list[Piece]]:
        """Return the samples of the known streams, and of the new ones once those have settled.

        `opening` says that another stream is on its way. With `trusting` there can be no rival.
        """
        pieces = {uid: some for uid, some in arrived.items() if uid in known}
        waiting = {uid: self._waiting.get(uid, (now, [])) for uid in arrived if uid not in known}
        for uid, (_, held) in waiting.items():
            held.extend(arrived[uid])
        ages = [now - since for since, _ in waiting.values()]
        settled = not opening and (trusting or min(ages, default=0) > SETTLE_S)
        if settled or max(ages, default=0) > _LONGEST_SETTLE_S:
            pieces, waiting = pieces | {uid: held for uid, (_, held) in waiting.items()}, {}
        self._waiting = waiting
        return pieces
