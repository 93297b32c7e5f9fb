"""An emulated latency of the reductions, and the solver's options for it."""
from typing import NamedTuple

UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}


def seconds_in(text: str) -> float:
    """The text is a time that the options have checked, such as 1.3us, or empty for none."""
    number = text.rstrip("nums")
    return float(number or 0) * UNITS.get(text[len(number):], 1)


def microseconds(seconds: float) -> str:
    return f"{1e6 * seconds:.3f}".rstrip("0").rstrip(".") + "us"


class Latency(NamedTuple):
    median: float = 0
    p99: float = 0

    @staticmethod
    def of(median: float, p99: float = 0) -> "Latency":
        return Latency(median, max(median, p99))

    def plus(self, other: "Latency") -> "Latency":
        return Latency(self.median + other.median, self.p99 + other.p99)

    def words(self) -> list[str]:
        noise = ["--latency-p99", microseconds(self.p99)] * (self.p99 > self.median)
        return ["--latency", microseconds(self.median), *noise] * (self.median > 0)
