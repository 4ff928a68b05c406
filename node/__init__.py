"""What runs on a mote: centring, the schemes' encoders and the frame format."""

from node.config import NodeConfig
from node.pipeline import Node

__all__ = ["Node", "NodeConfig"]
