"""Judging an estimate with what only the emulator has: the samples, and the true model."""
