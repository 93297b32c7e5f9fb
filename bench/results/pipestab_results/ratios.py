"""Ratios of times, with intervals that assume no distribution.

For interleaved pairs, the interval is the sign test's: two order statistics of their ratios. See
Hoefler and Belli, "Scientific benchmarking of parallel computing systems", SC15.
"""
import math
from itertools import accumulate
from statistics import NormalDist, median
from typing import Iterable

from .folder import Point, Spread

CONFIDENCE = 0.98
FEWEST_PAIRS = 6  # whose whole range gives 96.9%; fewer do not reach 95%
MOST_FOR_EXACT_TEST = 30  # beyond so many samples, the normal distribution is as good
NO_DIFFERENCE = "no clear difference"


def interval(values: Iterable[float], exact: bool = False) -> Spread:
    """An exact value, from a simulation, needs no repeats."""
    ordered = sorted(values)
    count = len(ordered)
    if count < FEWEST_PAIRS and not (exact and ordered):
        return Spread(median(ordered or [math.nan]), math.nan, math.nan)
    tails = list(accumulate(2 * math.comb(count, i) / 2**count for i in range(count // 2 + 1)))
    outside = max(0, sum(tail <= 1 - CONFIDENCE for tail in tails) - 1)
    return Spread(median(ordered), ordered[outside], ordered[-1 - outside], 1 - tails[outside])


def rank_sum_counts(first: int, second: int) -> list[int]:
    """For each value of Mann and Whitney's U, how many orders of two samples give it. These are the
    coefficients of a Gaussian binomial."""
    counts = [1] + [0] * (first * second)
    for i in range(1, first + 1):
        for value in range(len(counts) - 1, second + i - 1, -1):
            counts[value] -= counts[value - second - i]
        for value in range(i, len(counts)):
            counts[value] += counts[value - i]
    return counts


def unpaired_ratio(over: list[float], under: list[float]) -> Spread:
    """Hodges and Lehmann's median of all ratios, with the interval of Mann and Whitney's test."""
    ratios = sorted(top / bottom for top in over for bottom in under)
    if min(len(over), len(under)) > MOST_FOR_EXACT_TEST:
        deviation = math.sqrt(len(ratios) * (len(over) + len(under) + 1) / 12)
        outside = int(NormalDist(len(ratios) / 2 - 1, deviation).inv_cdf((1 - CONFIDENCE) / 2))
        return Spread(median(ratios), ratios[outside], ratios[-1 - outside], CONFIDENCE)
    counts = list(accumulate(rank_sum_counts(*sorted((len(over), len(under))))))
    outside = sum(2 * total / counts[-1] <= 1 - CONFIDENCE for total in counts) - 1
    if outside < 0:
        return Spread(median(ratios), math.nan, math.nan)
    confidence = 1 - 2 * counts[outside] / counts[-1]
    return Spread(median(ratios), ratios[outside], ratios[-1 - outside], confidence)


def paired_ratios(over: list[Point], under: list[Point]) -> list[float]:
    """Of times, between runs of the same round, so that the machine's drift cancels."""
    below = {point.variant: point.seconds for point in under}
    return [run.seconds / below[run.variant] for run in over if run.variant in below]


def ratio(over: list[Point], under: list[Point]) -> Spread:
    valid_over = [run for run in over if run.valid]
    valid_under = [run for run in under if run.valid]
    is_exact = all(run.record.get("simulated") for run in over)
    return interval(paired_ratios(valid_over, valid_under), is_exact)


def gain(points: list[Point], series: str, reference: str = "classic") -> Spread:
    """How many times as fast as the reference the series is, among the points of one group."""
    over, under = ([run for run in points if run.series == name] for name in (reference, series))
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
