"""What goes wrong in real experiments, looked for before the fit. docs/checks.md explains each finding."""

from pyblueprint_adapters.checks.inspection import Inspection
from pyblueprint_adapters.checks.sample import Finding, Sample

__all__ = ["Finding", "Inspection", "Sample"]
