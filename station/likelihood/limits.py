"""What the likelihood can take on."""

from numbers import Integral

from station.config import Settings, StationConfig
from station.errors import InputError
from station.likelihood.evidence import READERS
from station.wording import listing

MAX_COEFFICIENTS = 600
"""Nodes squared times order."""
MAX_SAMPLES = 1_000_000
"""Nodes times steps."""
PRACTICAL = "it takes seconds up to about 50,000, and minutes near the limit"


def max_steps(nodes: int) -> int:
    return MAX_SAMPLES // nodes


def too_many_coefficients(nodes: int, order: int) -> str | None:
    if nodes**2 * order <= MAX_COEFFICIENTS:
        return None
    return (
        f"the likelihood stops at {MAX_COEFFICIENTS} coefficients, and {nodes} nodes at order "
        f"{order} have {nodes**2 * order:,}; take fewer nodes or a lower order"
    )


def too_many_steps(nodes: int) -> str:
    return (
        f"the likelihood stops at {MAX_SAMPLES:,} for nodes times steps ({PRACTICAL}), which here "
        f"is {max_steps(nodes):,} steps; take fewer, or set estimator.window to that or less"
    )


def check_likelihood(config: StationConfig, settings: Settings, steps: int = 0) -> None:
    """Refuse a design that the likelihood, if asked for, cannot refine in a run of `steps`."""
    if settings.method != "likelihood":
        return
    if not (isinstance(settings.seed, Integral) and settings.seed >= 0):
        raise InputError(f"seed is {settings.seed!r}; give a whole number, 0 or more.")
    nodes = len(config.names)
    problem = too_many_coefficients(nodes, 1 if settings.order == "auto" else settings.lags)
    if config.scheme not in READERS:
        problem = f"the likelihood is for {listing(READERS)}, not {config.scheme}; take one of them"
    elif (settings.window or steps) > max_steps(nodes):
        problem = problem or too_many_steps(nodes)
    if problem:
        raise InputError(f'{problem}, or use method = "yule-walker".')
