"""Ready-made problems with seeded generators. docs/problems.md says where each comes from."""

from edpcp.problems.detectors import detectors
from edpcp.problems.disassembly import disassembly
from edpcp.problems.knapsack import knapsack
from edpcp.problems.lot_sizing import lot_sizing
from edpcp.problems.rare_world import rare_world
from edpcp.problems.shortest_path import shortest_path
from edpcp.problems.supply_network import supply_network

__all__ = ["detectors", "disassembly", "knapsack", "lot_sizing", "rare_world", "shortest_path", "supply_network"]
