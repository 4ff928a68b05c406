"""What an operator sets on one node."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NodeConfig:
    """One node's settings. Levels are in the units of the samples that it is given."""

    node_id: int
    scheme: str = "dominance"
    batch: int = 256
    centre: str = "none"
    highpass_steps: int = 256
    threshold: float = 1.0
    bits: int = 2
    edges: int = 0
    """How many comparisons this node makes and sends."""
    counts: bool = False
    """Samples are whole ADC counts, and the arithmetic is the firmware's."""
