"""How many steps go in a frame, and how long the station waits for one."""

import bisect
import math

from netsim.radio import RADIOS
from netsim.scenario import Scenario
from netsim.world import World
from node.frames import MAX_FRAME_STEPS, frame_bytes
from node.schemes import ENCODERS
from station import StationConfig

HIGHPASS_BATCH = 64
"""The filter moves only between frames, so they must be shorter than its time constant."""
REORDER_FRAMES = 32
MIN_REORDER_FRAMES = 4
REORDER_BITS = 2**27
"""What the frames of one reordering window may take up, by default."""


def choose_batch(
    scenario: Scenario, world: World, station: StationConfig, centre: str
) -> tuple[int, list[str]]:
    """Steps in a frame, and a warning if the batch asked for had to be split."""
    encoder, lanes = ENCODERS[station.scheme], max(station.lanes)
    gaps = world.signal is not None and world.signal.has_gaps
    masked_lanes = 1 + (lanes - 1) * bool(len(station.edges)) if gaps else 0

    def size(steps: int) -> int:
        return frame_bytes(lanes, steps, encoder.state.itemsize, masked_lanes)

    limit = RADIOS[scenario.radio.kind].max_payload_bytes(scenario, world) or math.inf
    longest = bisect.bisect_right(range(1, MAX_FRAME_STEPS + 1), limit, key=size)
    if not longest:
        raise scenario.refuse(
            "scheme",
            f"one step takes {size(1)} bytes, and the radio carries {limit}; "
            "use a sparser graph or fewer bits.",
        )
    if scenario.radio.pad > limit:
        raise scenario.refuse("radio.pad", f"the radio carries at most {limit} bytes; lower it.")
    asked = scenario.radio.batch
    if asked is None:
        wanted = HIGHPASS_BATCH if centre == "highpass" else encoder.default_batch
        return min(wanted, longest // 8 * 8 or longest), []
    if asked <= longest:
        return asked, []
    batch = math.ceil(asked / math.ceil(asked / longest))
    room = f"{limit} bytes" if longest < MAX_FRAME_STEPS else f"{MAX_FRAME_STEPS} steps"
    return batch, [
        f"A batch of {asked} steps does not fit a payload of {room}, so it is split into frames "
        f"of {batch}. Set radio.batch to {longest} or less, or leave it out."
    ]


def reorder_steps(scenario: Scenario, world: World, station: StationConfig, batch: int) -> int:
    """Long enough for the radio's slowest frame, and generous where that costs little."""
    if scenario.estimator.reorder_steps is not None:
        return max(scenario.estimator.reorder_steps, batch)
    generous = min(max(REORDER_FRAMES * batch, 1024), REORDER_BITS // sum(station.lanes))
    radio = RADIOS[scenario.radio.kind]
    delay_steps = radio.max_delay_s(scenario, world, batch * world.period_s) / world.period_s
    return max(generous, MIN_REORDER_FRAMES * batch + math.ceil(min(delay_steps, world.steps)))
