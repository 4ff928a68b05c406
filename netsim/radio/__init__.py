"""The radios, by the name that a scenario gives them."""

from netsim.radio.abstract import IdealRadio, LossyRadio
from netsim.radio.base import Radio
from netsim.radio.ieee802154 import Ieee802154Radio
from netsim.radio.lora import LoraRadio
from netsim.radio.trace import TraceRadio

RADIOS: dict[str, type[Radio]] = {
    "ideal": IdealRadio,
    "lossy": LossyRadio,
    "ieee802154": Ieee802154Radio,
    "lora": LoraRadio,
    "trace": TraceRadio,
}

__all__ = ["RADIOS", "Radio"]
