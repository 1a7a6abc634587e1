"""Choose the positions to fit: the part that the user asks for, and of that a stretch with no manoeuvre."""

from bisect import bisect_right
from dataclasses import replace
from datetime import datetime
from itertools import groupby

from ..support.errors import InputError
from .epochs import Epoch, instant, spelled
from .sp3 import Track


def part(track: Track, start: datetime | None, hours: float | None) -> Track:
    """The part of a track that lies in a span of time, both of its ends included.

    Args:
        track: The whole of it.
        start: In the track's time system. By default, the time of its first position.
        hours: The length of the span. By default, it has no end.
    """
    if not track.epochs or (start is None and hours is None):
        return track
    first = start or instant(track.epochs[0])
    length = float("inf") if hours is None else round(3600 * hours, 6)

    def is_inside(epoch: Epoch) -> bool:
        return 0 <= (instant(epoch) - first).total_seconds() <= length

    kept = _only(track, set(filter(is_inside, [*track.epochs, *track.missing])))
    if not kept.epochs:
        raise InputError(f"{track.satellite}: has no position in the part asked for; it runs {span(track)}")
    return kept


def stretches(track: Track) -> list[Track]:
    """A `track` cut at its manoeuvres. A flag marks the first epoch after one, which so starts a stretch."""
    marked = sorted([*track.epochs, *track.missing])
    groups = groupby(marked, key=lambda epoch: bisect_right(track.manoeuvres, epoch))
    pieces = [_only(track, set(epochs)) for _, epochs in groups]
    return [piece for piece in pieces if piece.epochs]


def span(track: Track) -> str:
    """The times of the first and last positions of a `track`, in words."""
    first = spelled(instant(track.epochs[0]))
    last = spelled(instant(track.epochs[-1]))
    return f"from {first} to {last} {track.time_system}"


def _only(track: Track, kept: set[Epoch]) -> Track:
    def among(epochs: list[Epoch]) -> list[Epoch]:
        return [epoch for epoch in epochs if epoch in kept]

    return replace(
        track,
        epochs=among(track.epochs),
        positions=track.positions[[epoch in kept for epoch in track.epochs]],
        missing=among(track.missing),
        predicted=among(track.predicted),
        manoeuvres=among(track.manoeuvres),
    )
