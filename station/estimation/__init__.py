"""From running sums to a model, and how sure it is."""
