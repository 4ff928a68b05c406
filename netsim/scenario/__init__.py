"""Scenario files: what they may hold, and reading them."""

from netsim.scenario.loading import ScenarioSource, load_scenario
from netsim.scenario.model import Scenario

__all__ = ["Scenario", "ScenarioSource", "load_scenario"]
