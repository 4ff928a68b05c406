"""Sizes beyond which input is refused at once. docs/scenario.md lists them."""

MAX_NODES = 2_000
MAX_STEPS = 1_000_000_000
MAX_SCENARIO_BYTES = 64 * 2**20
MAX_FILE_BYTES = 2 * 2**30
MAX_UNPACKED_BYTES = 2 * 2**30
# A recording is held in memory as float64: steps times nodes.
MAX_RECORDING_CELLS = 250_000_000
