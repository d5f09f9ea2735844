"""Finding the distance from an estimate at which its profile has risen by a given amount, for many profiles at once.

It is Newton's method, taking the rise to be a power of the distance. That is exact for a parabola, and for the straight
profile of a value at a bound. Distances are *stretched* so that the bound is infinitely far, as a logarithm does for a
rate.
"""

import numpy as np

from tagback.arrays import Floats, Ints, Mask

SPRING = 5.0  # leaves a value a 25th of its way short of the target; stiffer springs take more steps
STIFFER, STIFFEST = 16, 256
NEAR_ENOUGH = 0.05  # of the rise; the profile's slope gives the rest of the way
SECOND_TRIES = 2
THE_END = 7  # in stretched rooms, which leaves a thousandth of the way to the bound
LEVEL = 0.02  # the power of a profile that has levelled off


class Walk:
    """`room` is the distance to the bound, and `first` a guess. `limit` is NaN until it is found."""

    def __init__(self, room: Floats, first: Floats, rise: Floats) -> None:
        self.room, self.first, self.rise = room, first, rise
        self.limit, self.reached = np.where(room <= 1e-6 * first, room, np.nan), np.zeros(len(room))
        self.aim, self.stiffness = np.minimum(first, 2 * room), np.ones(len(room))
        # The aims that bracket the limit, and the distances at which the value came to rest for each.
        self.inner, self.outer = np.zeros(len(room)), np.full(len(room), np.inf)
        self.within, self.beyond = np.zeros(len(room)), np.full(len(room), np.nan)
        self.second_tries = np.zeros(len(room))

    def next(self, live: Ints) -> tuple[Floats, Floats]:
        """The distance to pull towards, and the spring to pull with."""
        step = _shrunk(self.aim[live], self.room[live])
        return step, SPRING * self.stiffness[live] * np.sqrt(self.rise[live]) / np.minimum(step, self.room[live] - step)

    @np.errstate(all="ignore")
    def learn(self, live: Ints, gone: Floats, rise: Floats, endless: Mask) -> Mask:
        """From where the values came to rest, and whether a rate ran off there. Gives the points to go on from."""
        (step, spring), room, aim = self.next(live), self.room[live], self.aim[live]
        ratio, stretched, slope = rise / self.rise[live], _stretched(gone, room), 2 * spring**2 * (step - gone)
        power = slope * (1 - gone / room) * stretched / rise
        factor = np.where((ratio > 0) & (power > 0), ratio ** (-1 / power), np.inf)
        inside, failed = ratio < 1, np.isnan(ratio)
        close = (np.abs(ratio - 1) < NEAR_ENOUGH) & (np.abs(factor - 1) < NEAR_ENOUGH)
        # A value that hardly moves has too weak a spring, or else other values' bounds hold it back.
        blocked = inside & (gone - self.within[live] < 0.1 * (step - self.within[live]))
        stuck, moved = blocked & (self.stiffness[live] >= STIFFEST), inside & ~blocked
        at_the_end = moved & ((aim >= THE_END * room) | (step > 1e4 * self.first[live]))
        at_the_end |= endless & (stuck | (moved & (power < LEVEL) & (room == np.inf)))
        at_the_end |= failed & (self.within[live] > 0.99 * room)

        inner = self.inner[live] = np.where(moved, aim, self.inner[live])
        outer = np.where(inside, self.outer[live], aim)
        self.within[live] = np.where(inside, gone, self.within[live])
        self.beyond[live] = np.where(inside, self.beyond[live], np.where(failed, np.nan, gone))
        self.limit[live] = np.select(
            [close, at_the_end, stuck, outer < 1.002 * inner],
            [_shrunk(stretched * factor, room), room, gone, self.beyond[live]],
            np.nan,
        )
        self.reached[live] = np.where(~close & (at_the_end | stuck), np.fmax(ratio, 0), 1)

        # A refit from afar can fail, or end in a worse valley. If the way there looks clear, it is tried from nearby.
        guess = aim * np.where(blocked, 1, np.clip(factor, 0.1, 3.5))
        again = moved & (guess > outer) & (outer < 1.3 * inner) & (self.second_tries[live] < SECOND_TRIES)
        outer = self.outer[live] = np.where(again, np.inf, outer)
        self.second_tries[live[again]] += 1
        halved = np.where(outer < np.inf, (inner + outer) / 2, 1.3 * inner)
        self.aim[live] = np.minimum(
            np.where((guess > inner) & (guess < outer) & ~failed, guess, halved), THE_END * room
        )
        self.stiffness[live[blocked]] *= STIFFER
        return np.asarray(inside | close)


@np.errstate(all="ignore")
def _stretched(distance: Floats, room: Floats) -> Floats:
    return np.where(room < np.inf, -room * np.log1p(-distance / room), distance)


@np.errstate(all="ignore")
def _shrunk(stretched: Floats, room: Floats) -> Floats:
    return np.where(room < np.inf, -room * np.expm1(-stretched / room), stretched)
