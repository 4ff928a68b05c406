"""LoRa: a star round one gateway, in which each node has its own spreading factor."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.radio import chirp
from netsim.radio.aloha import HOUR_S, Aloha
from netsim.radio.base import NO_ROUTE, Carrier, Radio, Setting
from netsim.radio.propagation import check_duration, received_dbm, to_mw
from netsim.scenario import Scenario
from netsim.world import World
from node.arrays import Bools, Floats
from station.wording import named

FREE_SPACE_AT_1M_DB = 31.218
"""At 868 MHz."""
DEFAULT_POWER_DBM = 14.0


class LoraRadio(Radio):
    default_jitter = 1.0
    profiles = ("sx127x",)
    is_physical = True
    no_route_mend = (
        "LoRa nodes do not relay: move them or the station closer, or raise radio.power_dbm or "
        "radio.spreading_factor."
    )

    def __init__(self, scenario: Scenario, world: World) -> None:
        super().__init__(scenario, world)
        check_duration(scenario, world)
        section = self.section
        self.modulation = chirp.Modulation(1e3 * section.bandwidth_khz, int(section.coding_rate[2]))
        self.power_dbm = DEFAULT_POWER_DBM if section.power_dbm is None else section.power_dbm
        levels_dbm = received_dbm(scenario, world, self.power_dbm, FREE_SPACE_AT_1M_DB)
        self.power_mw = to_mw(levels_dbm)
        self._uplinks_dbm = levels_dbm[:-1, -1].tolist()
        self.factors = [self._factor(level_dbm) for level_dbm in self._uplinks_dbm]
        reached = self.power_mw[:-1, -1] >= self._needed_mw(chirp.GATEWAY_SENSITIVITY_DBM)
        self.parents = np.where(reached, self.nodes, NO_ROUTE).tolist()
        # A node out of range sends the station nothing, so it need not shorten the others' frames.
        slowest = int(np.max(self.factors, where=reached, initial=min(self.factors)))
        self.factors = [min(factor, slowest) for factor in self.factors]
        self.audible_mw = self._needed_mw(chirp.NODE_SENSITIVITY_DBM)
        """For each sender, the least power at which another node receives it."""
        self.max_payload_bytes = chirp.MAX_PAYLOAD_BYTES[slowest]
        self._longest_s = self.air_s(self.factors.index(slowest), self.max_payload_bytes)

    def _factor(self, level_dbm: float) -> int:
        """The fastest that leaves the margin, or else the slowest."""
        if isinstance(self.section.spreading_factor, int):
            return self.section.spreading_factor
        spare_dbm = level_dbm - self.section.margin_db - self.modulation.noise_rise_db
        levels = chirp.GATEWAY_SENSITIVITY_DBM
        return min((f for f in levels if levels[f] <= spare_dbm), default=max(levels))

    def _needed_mw(self, sensitivities_dbm: dict[int, float]) -> Floats:
        rise_db = self.modulation.noise_rise_db
        return to_mw([sensitivities_dbm[factor] + rise_db for factor in self.factors])

    def start(self, setting: Setting) -> Carrier:
        return Aloha(self, setting)

    def in_earshot(self) -> Bools:
        heard = self.power_mw[:-1, :-1] >= self.audible_mw[:, None]
        return heard & heard.T

    def air_s(self, node: int, payload_bytes: int) -> float:
        return self.modulation.air_s(self.factors[node], payload_bytes + chirp.LORAWAN_BYTES)

    def max_delay_s(self, frame_interval_s: float) -> float:
        # Twice the pace, for the random part of each wait and the limit on any one hour.
        return 2 * (self.section.queue + 1) * self._longest_s / self.section.duty_cycle

    def broadcast_delay_s(self) -> float:
        return self._longest_s

    def _shares(self, payloads: list[list[int]], interval_s: float) -> list[float]:
        """Of the time, that each node in range would spend sending."""
        return [
            sum(self.air_s(node, size) for size in sizes) / interval_s * (parent != NO_ROUTE)
            for node, (sizes, parent) in enumerate(zip(payloads, self.parents, strict=True))
        ]

    def is_overloaded(self, payloads: list[list[int]], interval_s: float) -> bool:
        return max(self._shares(payloads, interval_s)) > self.section.duty_cycle / 2

    def check_load(
        self, scenario: Scenario, names: Sequence[str], payloads: list[list[int]], interval_s: float
    ) -> list[str]:
        limit = self.section.duty_cycle
        longest_s = max(self.air_s(node, max(sizes)) for node, sizes in enumerate(payloads))
        if longest_s > limit * HOUR_S:
            raise scenario.refuse(
                "radio.duty_cycle",
                f"it allows {limit * HOUR_S:.3g} s an hour, and one frame takes {longest_s:.3g} s. "
                "Raise it (0.01 is 1%), or lower radio.batch.",
            )
        shares = self._shares(payloads, interval_s)
        if over := [name for name, share in zip(names, shares, strict=True) if share > limit]:
            return [
                f"The duty cycle is {100 * limit:.3g}%, and {named('node', over)} would need up to "
                f"{100 * max(shares):.3g}%, so frames will wait and be lost. Lengthen period, "
                "send fewer bits, or use a lower spreading factor."
            ]
        return []

    def details(self, node: int) -> dict[str, Any]:
        return {"spreading_factor": self.factors[node], "rssi_dbm": self._uplinks_dbm[node]}
