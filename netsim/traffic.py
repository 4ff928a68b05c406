"""What the network carried and spent, summed up."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from netsim.radio.ledger import DELIVERED, Ledger
from node.schemes import ENCODERS
from station import StationConfig


@dataclass(frozen=True)
class Bits:
    """For the whole network."""

    payload_per_step: float
    on_air_per_step: float | None = None


@dataclass(frozen=True)
class Frames:
    """Data frames, each counted once. A station alone knows only `delivered` and `rejected`."""

    delivered: int
    rejected: dict[str, int]
    sent: int | None = None
    lost: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Energy:
    joules: dict[str, float] | None = None
    """By node name."""
    lifetime_days: float | None = None
    by_state: dict[str, dict[str, float]] | None = None
    """By node name and then by state, in joules."""


def payload_per_step(config: StationConfig, frames_per_step: float) -> float:
    """The paper's count, and any side information that the scheme itself consists of."""
    return sum(config.lanes) + ENCODERS[config.scheme].side_bits * frames_per_step


def sum_up(
    ledger: Ledger, config: StationConfig, steps: int, rejected: dict[str, int]
) -> tuple[Bits, Frames, dict[str, dict[str, Any]]]:
    fates = sum((node.fates for node in ledger.nodes), Counter[str]())
    sent = sum(node.sent for node in ledger.nodes)
    delivered = fates.pop(DELIVERED, 0)
    on_air_bits = 8 * sum(node.on_air_bytes for node in ledger.nodes)
    per_node = {}
    for name, node in zip(config.names, ledger.nodes, strict=True):
        arrived = node.fates[DELIVERED]
        per_node[name] = {
            "frames_sent": node.sent,
            "frames_delivered": arrived,
            "mean_latency_s": node.total_latency_s / arrived if arrived else None,
            "max_latency_s": node.max_latency_s if arrived else None,
            "on_air_bytes": node.on_air_bytes,
        }
    bits = Bits(payload_per_step(config, sent / steps), on_air_bits / steps)
    return bits, Frames(delivered, rejected, sent, dict(sorted(fates.items()))), per_node
