"""Real boards: their firmware, listening to them, standing them in for nodes, and replaying."""
