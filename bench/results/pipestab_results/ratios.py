"""Ratios from interleaved pairs, with intervals that assume no distribution.

The interval for the median is the sign test's: two order statistics of the pairs' ratios. See
Hoefler and Belli, "Scientific benchmarking of parallel computing systems", SC15.
"""
import math
from statistics import median
from typing import Iterable

from .folder import Point, Spread

CONFIDENCE = 0.98
FEWEST_PAIRS = 6  # whose whole range gives 96.9%; fewer do not reach 95%
NO_DIFFERENCE = "no clear difference"


def interval(values: Iterable[float], exact: bool = False) -> Spread:
    """An exact value, from a simulation, needs no repeats."""
    ordered = sorted(values)
    count, outside = len(ordered), 0
    if count < FEWEST_PAIRS and not (exact and ordered):
        return Spread(median(ordered or [math.nan]), math.nan, math.nan)
    while 2 * sum(math.comb(count, i) for i in range(outside + 2)) / 2**count <= 1 - CONFIDENCE:
        outside += 1
    return Spread(median(ordered), ordered[outside], ordered[-1 - outside])


def paired_ratios(over: list[Point], under: list[Point]) -> list[float]:
    """Of times, between valid runs of the same round, so that the machine's drift cancels."""
    below = {point.variant: point.seconds for point in under if point.valid}
    return [run.seconds / below[run.variant] for run in over if run.valid and run.variant in below]


def ratio(over: list[Point], under: list[Point]) -> Spread:
    return interval(paired_ratios(over, under), all(run.record.get("simulated") for run in over))


def gain(points: list[Point], series: str) -> Spread:
    """How many times as fast as classic the series is, among the points of one group."""
    over, under = ([run for run in points if run.series == name] for name in ("classic", series))
    return ratio(over, under)


def verdict(spread: Spread) -> str:
    return "faster" if spread.low > 1 else "slower" if spread.high < 1 else NO_DIFFERENCE


def end(value: float) -> str:
    """With enough digits to show on which side of 1 it lies."""
    return next((text for n in range(2, 7) if float(text := f"{value:.{n}f}") != 1), "1.00")


def with_interval(spread: Spread) -> str:
    if math.isnan(spread.low):
        return f"{spread.median:.2f}x (too few repeats)"
    ends = "" if spread.low == spread.high else f" ({end(spread.low)} to {end(spread.high)})"
    return f"{spread.median:.2f}x{ends}"


def against_classic(spread: Spread) -> str:
    text = f"{with_interval(spread)} the speed of classic"
    return f"{text}: {NO_DIFFERENCE}" if verdict(spread) == NO_DIFFERENCE else text
