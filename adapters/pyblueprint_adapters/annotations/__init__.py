"""What is already known about the promoters: where transcription starts, and annotated sites."""

from pyblueprint_adapters.annotations.known import read_known
from pyblueprint_adapters.annotations.start_sites import read_tss

__all__ = ["read_known", "read_tss"]
