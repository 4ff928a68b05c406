"""From frames in any order to running sums."""
