"""The serial bridge: from ports to frames whose steps and settings the station can trust."""
