"""Radios with no physics: `ideal`, and `lossy` with its stated rates."""

from netsim.radio.base import Radio, Setting
from netsim.radio.ledger import Packet
from netsim.scenario import Scenario
from netsim.seeds import stream
from netsim.world import World

REORDER_FRAMES = 3
"""A reordered frame is held back for between one and this many frame intervals."""


class IdealRadio(Radio):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._section = setting.scenario.radio

    def send(self, packet: Packet) -> None:
        traffic = self.setting.ledger.nodes[packet.node]
        traffic.on_air_bytes += max(len(packet.data), self._section.pad)
        self._carry(packet)

    def _carry(self, packet: Packet) -> None:
        self.setting.to_station(packet)


class LossyRadio(IdealRadio):
    """Each node's link is a two-state chain (Gilbert's) that loses every frame while it is bad."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        nodes = range(len(setting.world.names))
        self._draws = [stream(setting.scenario.seed, "loss", setting.run, node) for node in nodes]
        loss, burst = self._section.loss, self._section.burst
        self._loss_chances = [loss for _ in nodes]
        self._after_loss = self._after_success = loss
        if burst is not None and loss < 1:
            self._after_loss, self._after_success = 1 - 1 / burst, loss / (1 - loss) / burst
            if self._after_success > 1:
                problem = (
                    f"a loss of {loss} needs bursts of {loss / (1 - loss):.3g} frames or more."
                )
                raise setting.scenario.refuse("radio.burst", problem)

    @classmethod
    def max_delay_s(cls, scenario: Scenario, world: World, frame_interval_s: float) -> float:
        return scenario.radio.delay + (REORDER_FRAMES + 1) * frame_interval_s

    def _carry(self, packet: Packet) -> None:
        section, interval_s = self._section, self.setting.frame_interval_s
        # Always as many draws, so that one rate can change and leave the others' events alone.
        lose, reorder, hold, duplicate, echo = self._draws[packet.node].random(5).tolist()
        lost = lose < self._loss_chances[packet.node]
        self._loss_chances[packet.node] = self._after_loss if lost else self._after_success
        if lost:
            self.setting.ledger.lose(packet, "loss")
            return
        delay_s = section.delay
        if reorder < section.reorder:
            delay_s += (1 + hold * (REORDER_FRAMES - 1)) * interval_s
        self._arrive(packet, delay_s)
        if duplicate < section.duplicate:
            self._arrive(packet, delay_s + echo * interval_s)

    def _arrive(self, packet: Packet, delay_s: float) -> None:
        arrival = self.setting.env.timeout(delay_s)
        arrival.callbacks.append(lambda _: self.setting.to_station(packet))
