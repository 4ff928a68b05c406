"""What the emulator needs of a radio."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import simpy

from netsim.radio.ledger import Ledger, Packet
from netsim.scenario import Scenario
from netsim.world import World


@dataclass(frozen=True)
class Setting:
    """What a radio is built into, for one run."""

    env: simpy.Environment
    scenario: Scenario
    world: World
    run: int
    frame_interval_s: float
    ledger: Ledger
    to_station: Callable[[Packet], None]


class Radio(ABC):
    """Carries packets to the station, or enters in the ledger why it did not."""

    default_jitter: ClassVar[float] = 0.0

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    @classmethod
    def max_payload_bytes(cls, scenario: Scenario, world: World) -> int | None:
        return None

    @classmethod
    def max_delay_s(cls, scenario: Scenario, world: World, frame_interval_s: float) -> float:
        """A bound on a frame's time under way, which sizes the station's window."""
        return 0.0

    @abstractmethod
    def send(self, packet: Packet) -> None: ...
