"""From a user's options to the descent's settings, and to its stepper in JAX."""

import inspect
from typing import Any

from jaxsat.core.errors import OptionError, unknown_name
from jaxsat.options import Options

# The force field takes first-order steps, and needs more of them to near an equilibrium.
_STAGE_STEPS = {"gauss-newton": 4, "force-field": 20}
_MAX_STEPS = 1000


def descent_settings(options: Options) -> dict[str, Any]:
    return {
        "t": options.t,
        "mu": options.mu,
        "epsilon": options.epsilon,
        "outward": options.outward,
        "stage_steps": options.stage_steps or _STAGE_STEPS[options.stepper],
        "max_steps": options.max_steps or _MAX_STEPS,
        "stop_at_model": not options.converge,
    }


def jax_stepper(options: Options) -> Any:
    if options.stepper == "gauss-newton":
        from jaxsat_kernels.ball.gauss_newton import GaussNewton

        return GaussNewton()

    import optax

    from jaxsat_kernels.ball.force_field import ForceField

    recipe = options.optimiser
    if isinstance(recipe, str):
        recipe = named_optimiser(recipe)
    elif not isinstance(recipe, optax.GradientTransformation):
        raise OptionError(
            f"optimiser must be a name such as 'adam', or an optimiser such as optax.adam(0.01), "
            f"not {recipe!r}"
        )
    return ForceField(recipe, options.learning_rate)


def named_optimiser(wanted: str) -> Any:
    import optax

    named = {name: entry for name, entry in vars(optax).items() if _is_optimiser(name, entry)}
    if wanted not in named:
        raise unknown_name("optimiser", wanted, sorted(named))
    return named[wanted]


def _is_optimiser(name: str, entry: object) -> bool:
    """Does this optax function make an optimiser from a learning rate alone?"""
    if not inspect.isfunction(entry) or name.startswith("scale_by"):
        return False
    parameters = list(inspect.signature(entry).parameters.values())
    return [parameter.name for parameter in parameters[:1]] == ["learning_rate"] and all(
        parameter.default is not parameter.empty for parameter in parameters[1:]
    )
