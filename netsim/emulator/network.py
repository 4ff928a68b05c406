"""A SimPy process for each node and one for the station, joined by a radio."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import simpy

from netsim.deployment import Deployment
from netsim.emulator.sensing import Sensing, StandIn
from netsim.radio import RADIOS
from netsim.radio.base import Setting
from netsim.radio.ledger import Ledger, Packet
from netsim.seeds import stream
from node.arrays import Floats
from station import Station, Verdict

Process = Generator[simpy.Event, Any, None]
_COUNTED = (Verdict.ACCEPTED, Verdict.HELD)


@dataclass(frozen=True)
class Probes:
    """What may be plugged into a run. Only a stand-in can change its outcome."""

    on_frame: Sequence[Callable[[float, bytes], None]] = ()
    """Told the time in seconds and the bytes of every frame that reaches the station."""
    on_signal: Callable[[int, Floats], None] | None = None
    """Given the station's rebuilt signal, for schemes that have one."""
    on_progress: Callable[[str, float], None] | None = None
    """Told the stage of the work, and the share of it that is done."""
    stand_ins: Mapping[int, StandIn] = field(default_factory=dict)
    pcap: BinaryIO | None = None
    """Where to write a capture of the 802.15.4 traffic."""


class Network:
    """One run of a deployment, on the signal in `blocks`."""

    def __init__(
        self, deployment: Deployment, run: int, blocks: Iterator[Floats], probes: Probes
    ) -> None:
        self._deployment, self._run, self._probes = deployment, run, probes
        world, scenario = deployment.world, deployment.scenario
        self._env = env = simpy.Environment()
        self.station = Station(deployment.station, deployment.settings, probes.on_signal)
        self.ledger = Ledger(len(world.names))
        self._sensing = Sensing(deployment, blocks, probes.stand_ins)
        self._interval_s = deployment.batch * world.period_s
        self._inbox: list[Packet] = []
        self._mail = env.event()
        self.radio = RADIOS[scenario.radio.kind](
            Setting(env, scenario, world, run, self._interval_s, self.ledger, self._arrive)
        )
        env.process(self._station_process())
        for node in range(len(world.names)):
            env.process(self._node_process(node))

    def run_until(self, step: int) -> None:
        """Stop at `step`, once the frames that it completes have been handed to the radio."""
        self._env.run((step + 0.25) * self._deployment.world.period_s)

    def run_to_end(self) -> None:
        self._env.run()
        self.station.finish()

    def _node_process(self, node: int) -> Process:
        env, world, scenario = self._env, self._deployment.world, self._deployment.scenario
        jitter = scenario.radio.jitter
        longest_wait_s = self._interval_s * (
            self.radio.default_jitter if jitter is None else jitter
        )
        draws = stream(scenario.seed, "jitter", self._run, node) if longest_wait_s else None
        traffic = self.ledger.nodes[node]
        for first_step in range(0, world.steps, self._sensing.chunk_steps):
            if (early_s := first_step * world.period_s - env.now) > 0:
                yield env.timeout(early_s)
            frames = self._sensing.next_frames(node)
            if node == 0 and self._probes.on_progress:
                self._probes.on_progress("Emulating", first_step / world.steps)
            shares = draws.random(len(frames)).tolist() if draws else [0.0] * len(frames)
            for (stop_step, data), share in zip(frames, shares, strict=True):
                born_s = stop_step * world.period_s
                yield env.timeout(max(born_s + share * longest_wait_s - env.now, 0))
                traffic.sent += 1
                self.radio.send(Packet(node, data, born_s))

    def _arrive(self, packet: Packet) -> None:
        if not self._inbox:
            self._mail.succeed()
        self._inbox.append(packet)

    def _station_process(self) -> Process:
        env = self._env
        while True:
            yield self._mail
            arrived, self._inbox, self._mail = self._inbox, [], env.event()
            for packet in arrived:
                for tap in self._probes.on_frame:
                    tap(env.now, packet.data)
                verdict = self.station.receive(packet.data)
                if verdict in _COUNTED:
                    self.ledger.deliver(packet, env.now)
                else:
                    self.ledger.lose(packet, verdict.value)
