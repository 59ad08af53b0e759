"""Where each wild type lies: found in a genome, given as regions, or on its own record."""

from pyblueprint_adapters.genome.layout import Layout, Placement, on_regions, on_wild_types
from pyblueprint_adapters.genome.regions import read_regions
from pyblueprint_adapters.genome.search import find_wild_types

__all__ = ["Layout", "Placement", "find_wild_types", "on_regions", "on_wild_types", "read_regions"]
