"""What the command line asks of a suite."""

from dataclasses import dataclass
from typing import Any

from jaxsat.core.context import Context


@dataclass(frozen=True)
class Settings:
    seed: int
    scale: float
    device: str
    backend: str
    sizes: list[tuple[int, int]]  # atoms and clauses; empty for the suite's own
    work: list[str]  # empty for all
    files: list[str]
    alone: bool  # without peers

    @property
    def where(self) -> dict[str, Any]:
        return {"device": self.device, "backend": self.backend}

    @property
    def context(self) -> Context:
        return Context(**self.where)

    def count(self, usual: float) -> int:
        return max(2, round(usual * self.scale))
