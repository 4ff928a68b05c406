"""One run, from a scenario to its result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from netsim.deployment import Deployment, deploy
from netsim.emulator.accounts import sum_up
from netsim.emulator.network import Network, Probes
from netsim.evaluation import held_out, truth
from netsim.evaluation.reference import Modelled, feeding, least_squares_for
from netsim.result import Result, Snapshot
from netsim.scenario import ScenarioSource, load_scenario
from netsim.seeds import stream
from netsim.signals.recorded import ComparatorBits, RecordedSignal
from node.arrays import Ints
from station import Fit, NoEstimateError, Station
from station.wording import named

HISTORY_POINTS = 40
HISTORY_COEFFICIENTS = 400_000
"""Large models get fewer points, as each costs an estimate."""


def run(
    scenario: ScenarioSource, overrides: Mapping[str, Any] | None = None, *, history: bool = False
) -> Result:
    """Emulate a scenario: a path, a shipped name, or a mapping shaped like the TOML.

    `overrides` maps dotted keys to values, as --set does. Bad input raises station.InputError;
    data that support no model give a result whose `estimate` is None.
    """
    return run_deployment(deploy(load_scenario(scenario, overrides)), history=history)


def run_deployment(
    deployment: Deployment,
    run: int | None = None,
    probes: Probes | None = None,
    history: bool = False,
) -> Result:
    """`run` takes the place of the scenario's own."""
    scenario, world, probes = deployment.scenario, deployment.world, probes or Probes()
    signal, nodes = world.signal, len(world.names)
    if signal is None:
        raise scenario.refuse("signal", "the table is missing; add it (bitvar init shows how).")
    run = scenario.run if run is None else run
    blocks = signal.blocks(world.steps, stream(scenario.seed, "signal", run))
    least_squares = None
    if not isinstance(signal, RecordedSignal):
        least_squares = least_squares_for(deployment, nodes, deployment.settings.lags)
        blocks = feeding(least_squares, Modelled(deployment, nodes), blocks)

    network = Network(deployment, run, blocks, probes)
    snapshots = _watch(network, deployment) if history else []
    network.run_to_end()
    fit, no_estimate = final_estimate(network.station, probes)
    accounts = sum_up(network, deployment)
    result = Result(
        deployment.station,
        world.steps,
        world.period_s,
        fit,
        no_estimate,
        accounts.bits,
        accounts.frames,
        accounts.energy,
        accounts.per_node,
        warnings=(
            *deployment.warnings,
            *accounts.warnings,
            *station_warnings(network.station, fit),
        ),
        notes=(*deployment.notes, *accounts.notes),
        deployment=deployment,
        routes=accounts.routes,
        comparisons=accounts.comparisons,
    )
    if fit is None or isinstance(signal, ComparatorBits):
        return replace(result, history=tuple(snapshots))
    if history:
        snapshots.append(_snapshot(deployment, fit, world.steps))
    result = replace(result, history=tuple(snapshots))
    if least_squares is None:
        assert isinstance(signal, RecordedSignal)
        return _judged_on_recording(result, fit, deployment, signal, run, probes)
    kept = _places(deployment, fit)
    reference = least_squares.solve(kept, fit.order)
    coefs = truth.true_coefs(deployment, kept, fit.order, world.steps - 1)
    return replace(
        result,
        reference=reference,
        truth=coefs,
        error=truth.measure(fit.coefs, reference.coefs if reference else None, coefs),
        warnings=(*result.warnings, *truth.caveats(deployment, fit.order, bool(fit.left_out))),
    )


def final_estimate(station: Station, probes: Probes) -> tuple[Fit | None, str | None]:
    """The fit, or why there is none."""
    try:
        return station.estimate(
            probes.on_progress and partial(probes.on_progress, "Refining")
        ), None
    except NoEstimateError as error:
        return None, str(error)


def station_warnings(station: Station, fit: Fit | None) -> list[str]:
    found = list(fit.warnings) if fit else []
    if strays := station.rejected.get("late", 0) + station.rejected.get("future", 0):
        found.append(
            f"{strays:,} frames were too far from the others in time, and were not counted. "
            "If they are sound, raise estimator.reorder_steps."
        )
    return found


def history_steps(steps: int, batch: int, coefficients: int) -> list[int]:
    """Where to look at the estimate: evenly spaced, with more near the start, on frames' ends."""
    points = min(max(HISTORY_COEFFICIENTS // coefficients, 4), HISTORY_POINTS)
    spread = np.append(np.linspace(0, steps, points), np.geomspace(1, steps / points, points // 4))
    return sorted({int(step) for step in spread // batch * batch if 0 < step < steps})


def _places(deployment: Deployment, fit: Fit) -> Ints:
    return np.flatnonzero([name not in fit.left_out for name in deployment.world.names])


def _snapshot(deployment: Deployment, fit: Fit, step: int) -> Snapshot:
    coefs = truth.true_coefs(deployment, _places(deployment, fit), fit.order, step - 1)
    return Snapshot(step, fit.names, fit.coefs, truth.measure(fit.coefs, None, coefs).mse)


def _watch(network: Network, deployment: Deployment) -> list[Snapshot]:
    snapshots = []
    coefficients = len(deployment.world.names) ** 2 * deployment.settings.lags
    for step in history_steps(deployment.world.steps, deployment.batch, coefficients):
        network.run_until(step)
        try:
            snapshots.append(_snapshot(deployment, network.station.estimate(quick=True), step))
        except NoEstimateError:
            continue
    return snapshots


def _judged_on_recording(
    result: Result,
    fit: Fit,
    deployment: Deployment,
    signal: RecordedSignal,
    run: int,
    probes: Probes,
) -> Result:
    world, kept = deployment.world, _places(deployment, fit)
    rng = stream(deployment.scenario.seed, "signal", run)
    least_squares = least_squares_for(deployment, len(kept), fit.order)
    modelled = Modelled(deployment, len(kept))
    for block in signal.blocks(world.steps, rng):
        least_squares.add(modelled.of(block[:, kept] if fit.left_out else block))

    split = held_out.training_steps(world.steps)
    training = replace(
        deployment,
        world=replace(world, steps=split),
        settings=replace(deployment.settings, order=fit.order),
    )
    report = probes.on_progress
    quiet = Probes(on_progress=report and (lambda _, done: report("Holding out", done)))
    network = Network(training, run, signal.blocks(split, rng), quiet)
    network.run_to_end()
    trained, why_not = final_estimate(network.station, quiet)
    forecast = None
    if trained is not None:
        forecast = held_out.held_out_forecast(
            training, signal, trained, _places(deployment, trained)
        )

    warnings = list(result.warnings)
    if deployment.station.scheme != "raw":
        warnings += held_out.shape_warnings(deployment, signal)
    if why_not:
        warnings.append(f"The first two thirds alone give no model to forecast with. {why_not}")
    elif forecast is None:
        gaps = np.isnan(signal.values[:, kept]).sum(axis=0)
        worst = [fit.names[i] for i in np.argsort(-gaps, kind="stable") if gaps[i] > gaps.max() / 2]
        warnings.append(
            "Too few steps have a sample from every node to judge the forecasts. "
            + (
                f"Leave out {named('node', worst)}, with the most gaps."
                if worst
                else "Record more."
            )
        )
    reference = least_squares.solve(np.arange(len(kept)), fit.order)
    return replace(result, reference=reference, forecast=forecast, warnings=tuple(warnings))
