"""The account of every data frame: each is sent once, and meets exactly one fate."""

from collections import Counter
from dataclasses import dataclass, field

DELIVERED = "delivered"


@dataclass(slots=True)
class Packet:
    node: int
    data: bytes
    born_s: float
    """When its last sample was taken."""
    fate: str | None = None


@dataclass
class NodeTraffic:
    """One node's own frames, and all that its radio transmitted."""

    sent: int = 0
    fates: Counter[str] = field(default_factory=Counter)
    total_latency_s: float = 0.0
    max_latency_s: float = 0.0
    on_air_bytes: int = 0


class Ledger:
    def __init__(self, nodes: int) -> None:
        self.nodes = [NodeTraffic() for _ in range(nodes)]

    def lose(self, packet: Packet, cause: str) -> None:
        """The first fate stands, whatever becomes of copies."""
        if packet.fate is None:
            packet.fate = cause
            self.nodes[packet.node].fates[cause] += 1

    def deliver(self, packet: Packet, time_s: float) -> None:
        if packet.fate is None:
            packet.fate = DELIVERED
            traffic, latency_s = self.nodes[packet.node], time_s - packet.born_s
            traffic.fates[DELIVERED] += 1
            traffic.total_latency_s += latency_s
            traffic.max_latency_s = max(traffic.max_latency_s, latency_s)
