"""The [nodes] and [scheme] tables."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from netsim.limits import MAX_NODES
from netsim.scenario.base import Point, Positive, Section, Whole

Edge = Annotated[list[int | str], Field(min_length=2, max_length=2)]
Spread = Annotated[float, Field(ge=0, le=1e15)]


class NodesSection(Section):
    count: Whole | None = Field(default=None, ge=1, le=MAX_NODES)
    names: list[str] | None = Field(default=None, min_length=1, max_length=MAX_NODES)
    layout: str | list[Point] = "circle"
    radius: Positive = 10.0
    spacing: Positive = 10.0
    station: Point | None = None
    centre: Literal["none", "mean", "highpass", "difference"] | None = None
    highpass_steps: Whole = Field(default=256, ge=8, le=65_535)
    adc_bits: Whole | None = Field(default=None, ge=4, le=16)
    adc_range: Point | None = None
    noise: Spread | list[Spread] = 0.0

    chooser: ClassVar = "layout"
    keys_by_kind: ClassVar = {
        "circle": {"radius"},
        "line": {"spacing"},
        "grid": {"spacing"},
        "random": {"spacing"},
    }


class SchemeSection(Section):
    kind: Literal[
        "threshold", "dominance", "raw", "sign_power", "adaptive", "delta", "multibit"
    ] = "dominance"
    graph: str | list[Edge] = "complete"
    k: Whole = Field(default=3, ge=1)
    range: Positive | None = None
    compare: Literal["wired", "radio"] = "wired"
    magnitude_bits: Whole = Field(default=4, ge=1, le=8)
    thresholds: float | list[float] | None = None
    bits: Whole | None = Field(default=None, ge=2, le=32)

    keys_by_kind: ClassVar = {
        "dominance": {"graph", "k", "range", "compare", "magnitude_bits"},
        "threshold": {"thresholds"},
        "adaptive": {"thresholds"},
        "multibit": {"bits"},
        "raw": {"bits"},
    }

    def ignored_keys(self) -> list[str]:
        needs = {
            "k": self.graph == "knn",
            "range": self.graph == "range",
            "magnitude_bits": self.compare == "radio",
        }
        idle = {key for key, needed in needs.items() if not needed} & self.model_fields_set
        return sorted({*super().ignored_keys(), *idle})
