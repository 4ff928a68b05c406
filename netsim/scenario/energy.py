"""The [energy] table."""

from typing import Annotated, Literal

from pydantic import Field

from netsim.scenario.base import Section

Amount = Annotated[float, Field(ge=0, le=1e9)]
Capacity = Annotated[float, Field(ge=1e-9, le=1e12)]


class EnergySection(Section):
    """A figure that is left out comes from the profile."""

    profile: Literal["cc2420", "cc2650", "sx127x"] | None = None
    battery_mah: Capacity | list[Capacity] | None = None
    listen: Literal["scheduled", "always"] = "scheduled"
    guard_ms: Amount = 1.0
    volts: float | None = Field(default=None, ge=0.1, le=1000)
    send_ma: Amount | None = None
    receive_ma: Amount | None = None
    cpu_ma: Amount | None = None
    sleep_ma: Amount | None = None
    wake_ms: Amount | None = None
    sensor_ma: Amount = 0.0
    sense_ms: Amount = 0.1
    process_ms: Amount = 0.02
