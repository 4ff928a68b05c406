"""The [radio] table."""

from typing import ClassVar, Literal

from pydantic import Field

from netsim.scenario.base import NonNegative, Section, Share, Whole


class RadioSection(Section):
    kind: Literal["ideal", "lossy"] = "ideal"
    batch: Whole | None = Field(default=None, ge=1)
    jitter: Share | None = None
    pad: Whole = Field(default=0, ge=0, le=65_535)
    loss: Share = 0.1
    burst: float | None = Field(default=None, ge=1)
    delay: NonNegative = 0.0
    duplicate: Share = 0.0
    reorder: Share = 0.0

    keys_by_kind: ClassVar = {"lossy": {"loss", "burst", "delay", "duplicate", "reorder"}}
