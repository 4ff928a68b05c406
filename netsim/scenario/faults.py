"""The [clock] table and the [[event]] tables."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from netsim.scenario.base import NonNegative, Positive, Section, Share

Drift = Annotated[float, Field(ge=-1e5, le=1e5)]


class ClockSection(Section):
    """One number bounds what is drawn for each node; a list gives each node's own."""

    offset: float | list[float] = 0.0
    drift_ppm: Drift | list[Drift] = 0.0
    resync: Positive | None = None


class EventSection(Section):
    kind: Literal["fail", "reboot", "stick", "link_down", "station_down", "corrupt"]
    at: NonNegative = 0.0
    duration: NonNegative | None = None
    node: int | str | None = None
    peer: int | str | None = None
    value: float | None = Field(default=None, ge=-1e15, le=1e15)
    rate: Share | None = None
    detected: bool = False

    keys_by_kind: ClassVar = {
        "fail": {"node"},
        "reboot": {"node"},
        "stick": {"node", "value"},
        "link_down": {"node", "peer"},
        "corrupt": {"node", "rate", "detected"},
    }
