"""What every table of a scenario shares."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _whole(value: Any) -> Any:
    """People write a million as 1e6."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Point = Annotated[list[float], Field(min_length=2, max_length=2)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    chooser: ClassVar[str] = "kind"
    keys_by_kind: ClassVar[dict[str, set[str]]] = {}
    """The keys that only some values of `chooser` use."""

    def ignored_keys(self) -> list[str]:
        """Keys that were given, and that the chosen kind has no use for."""
        if not self.keys_by_kind:
            return []
        special = set().union(*self.keys_by_kind.values())
        used = self.keys_by_kind.get(str(getattr(self, self.chooser)), set())
        return sorted(self.model_fields_set & special - used)
