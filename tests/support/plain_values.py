"""One policy's value as a plain sum, with its survival found in small steps of time."""

from typing import NamedTuple

import numpy as np

STEPS = 720
"""In a year."""
YEARS = 110


class Life(NamedTuple):
    force: object
    """A function of the whole ages and the years that the life passes through."""
    age: float
    factor: object = None
    """Of the times ahead: what the force is multiplied by."""

    def survival(self, now):
        middles = (np.arange(YEARS * STEPS) + 0.5) / STEPS
        force = self.force((self.age + middles).astype(int), (now + middles).astype(int))
        force = force * (self.factor(middles) if self.factor else 1)
        return np.exp(-np.r_[0, force.cumsum() / STEPS])


def plain_value(
    member, now, discount, frequency=12, arrears=False, indexation=0.0, start=0.0, certain=0.0,
    end=np.inf, spouse=None, reversion=0.0, on_death=False,
):  # fmt: skip
    """The annuity, guarantee, reversion and death benefit of an amount of 1; and the expectancy."""
    steps = np.arange(YEARS * STEPS + 1) / STEPS
    survival = member.survival(now)
    expectancy = (survival[1:] + survival[:-1]).sum() / 2 / STEPS
    begins = np.arange((YEARS - 1) * frequency) / frequency
    ends = begins + 1 / frequency

    def alive(times, curve=survival):
        return np.interp(times, steps, curve)

    if on_death:
        dies = alive(begins.clip(max=end)) - alive(ends.clip(max=end))
        return [0, 0, 0, dies @ (discount(ends) * (1 + indexation) ** (begins // 1))], expectancy

    def covered(until):
        return (ends.clip(start, max(until, start)) - begins.clip(start, max(until, start))) * worth

    times = (np.arange(len(begins)) + arrears) / frequency
    worth = discount(times) * (1 + indexation) ** (times // 1)
    to_member = covered(end) * alive(times)
    to_heirs = covered(min(certain, end)) * (alive(start) - alive(times))
    spouse_alive = alive(times, spouse.survival(now)) if spouse else 0
    to_spouse = reversion * (covered(end) - to_member - to_heirs) * spouse_alive
    return [to_member.sum(), to_heirs.sum(), to_spouse.sum(), 0], expectancy
