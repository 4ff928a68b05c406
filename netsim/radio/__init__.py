"""The radios, by the name that a scenario gives them."""

from netsim.radio.abstract import IdealRadio, LossyRadio
from netsim.radio.base import Radio

RADIOS: dict[str, type[Radio]] = {"ideal": IdealRadio, "lossy": LossyRadio}

__all__ = ["RADIOS", "Radio"]
