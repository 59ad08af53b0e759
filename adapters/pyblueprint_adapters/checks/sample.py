"""What the checks look at, and what they give."""

from typing import NamedTuple

import numpy as np


class Finding(NamedTuple):
    """A row of checks.tsv. An empty name means all. `detail` gives the evidence and the way out."""

    check: str
    promoter: str
    condition: str
    replicate: str
    detail: str


class Sample(NamedTuple):
    """One replicate of one library: each row's variant, numbered alphabetically, and its values by role."""

    promoter: str
    condition: str
    replicate: str
    variant: np.ndarray
    values: dict[str, np.ndarray]

    def finding(self, check: str, detail: str) -> Finding:
        return Finding(check, self.promoter, self.condition, self.replicate, detail)

    @property
    def name(self) -> str:
        return sample_name(self.condition, self.replicate)


def sample_name(condition: str, replicate: str) -> str:
    return f"condition {condition}" + (f", replicate {replicate}" if replicate else "")
