"""bitvar run"""

from netsim.cli import shared


def command(
    scenario: shared.ScenarioArgument,
    assignments: shared.SetOption = None,
    as_json: shared.JsonOption = False,
    out: shared.OutOption = None,
) -> None:
    """Emulate a scenario's network, and estimate the model from what reaches the station."""
    from netsim.deployment import deploy

    deployment = deploy(shared.load(scenario, assignments))
    shared.present(shared.emulate(deployment, out), as_json, out)
