"""The descent's steppers in JAX, and optax's optimisers by name."""

import inspect
from typing import Any

from jaxsat.core.errors import OptionError, unknown_name


def gauss_newton() -> Any:
    from jaxsat_kernels.ball.gauss_newton import GaussNewton

    return GaussNewton()


def force_field(optimiser: Any, learning_rate: float) -> Any:
    from jaxsat_kernels.ball.force_field import ForceField

    recipe = named_optimiser(optimiser) if isinstance(optimiser, str) else optimiser
    return ForceField(recipe, learning_rate)


def checked_optimiser(_: str, optimiser: Any) -> Any:
    if isinstance(optimiser, str) and optimiser == "adam":  # the default, which needs no import
        return optimiser

    import optax

    if isinstance(optimiser, str):
        named_optimiser(optimiser)
    elif not isinstance(optimiser, optax.GradientTransformation):
        raise OptionError(
            f"optimiser must be a name such as 'adam', or an optimiser such as optax.adam(0.01), "
            f"not {optimiser!r}"
        )
    return optimiser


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
