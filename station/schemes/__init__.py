"""The schemes' decoders, by the name that a scenario gives them."""

from station.schemes.base import Decoder
from station.schemes.signs import DominanceDecoder, SignPowerDecoder
from station.schemes.thresholds import AdaptiveDecoder, ThresholdDecoder
from station.schemes.values import DeltaDecoder, MultibitDecoder, RawDecoder

DECODERS: dict[str, type[Decoder]] = {
    "threshold": ThresholdDecoder,
    "dominance": DominanceDecoder,
    "sign_power": SignPowerDecoder,
    "adaptive": AdaptiveDecoder,
    "delta": DeltaDecoder,
    "multibit": MultibitDecoder,
    "raw": RawDecoder,
}

__all__ = ["DECODERS", "Decoder"]
