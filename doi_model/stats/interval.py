"""An estimate with a standard error."""

from collections.abc import Iterable
from dataclasses import dataclass

from scipy import special

from doi_model.base import wording


@dataclass(frozen=True)
class Interval:
    """`freedom` is the degrees of freedom of its t quantile."""

    mean: float
    sd: float
    freedom: float

    @classmethod
    def widest(cls, mean: float, variances: Iterable[tuple[float, float]]) -> "Interval":
        """From a variance and its degrees of freedom for each way in which units may covary."""
        found = (cls(float(mean), float(max(each, 0)) ** 0.5, freedom) for each, freedom in variances)
        return max(found, key=cls.margin)

    def margin(self, level: float = 0.95) -> float:
        return float(special.stdtrit(self.freedom, (1 + level) / 2) * self.sd)

    @property
    def p_value(self) -> float:
        """Two-sided, against zero."""
        return float(2 * special.stdtr(self.freedom, -abs(self.mean) / max(self.sd, 1e-300)))

    def figures(self) -> dict[str, float]:
        margin = self.margin()
        return {"mean": self.mean, "sd": self.sd, "lower": self.mean - margin, "upper": self.mean + margin}

    def __str__(self) -> str:
        return wording.estimate(self.mean, self.mean - self.margin(), self.mean + self.margin())
