"""The exact chance that independent atoms are a model, and its gradient."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsat.core.checks import check_flag
from jaxsat.core.context import AUTO
from jaxsat.core.errors import InputError, OptionError
from jaxsat.core.limits import COUNTING_WORK, QUADRATIC, TABLE_ATOMS
from jaxsat.core.method import Counting
from jaxsat.engine.jax_settings import lenient
from jaxsat.ops.arguments import EXTENDED, SHARE, Formula, Numbers, read_formula
from jaxsat.ops.primitive import Backend, Operation
from jaxsat_kernels import literals as clauses
from jaxsat_kernels.counting import log_probability as table


@lenient()
def log_probability(
    literals: Any,
    n_atoms: int,
    priors: ArrayLike | None = None,
    *,
    logits: ArrayLike | None = None,
    with_flag: bool = False,
    max_work: int | None = None,
    backend: str = AUTO,
) -> Any:
    """The logarithm of the chance that independent atoms with these priors satisfy every clause.

    Its negative is the semantic loss of Xu and others (2018). The value and its gradient in the
    priors are exact, also at priors of 0 and 1. Without a model they are −inf and zeros.

    It has no second derivative. The native form takes 20,000 atoms, and counts a logit past ±10¹²
    as infinite. Compiled JAX code cannot raise an error, so without `with_flag` it gives NaN for
    priors or literals that are out of range.

    Args:
        literals: one KB as [clause, place], padded with 0.
        n_atoms: a fixed number.
        priors: one for each atom.
        logits: in place of the priors, their log odds. A sigmoid would round those past 17 to 1.
        with_flag: also say whether the KB could be counted.
        max_work: within which the native form counts any KB. The JAX form takes 30 atoms.
        backend: `native` or `jax`. By default native on a CPU.

    Returns:
        The value, or with the flag a pair (value, exact), which is 0 and False without a count.

    >>> import jax, jax.numpy as jnp
    >>> from jaxsat.ops import log_probability
    >>> value, slope = jax.value_and_grad(log_probability, 2)([[1, 2]], 2, jnp.array([0.5, 0.2]))
    >>> print("%.2f %.2f %.2f" % (jnp.exp(value), *slope))
    0.60 1.33 0.83
    """
    (formula, n_atoms), numbers = read_formula(literals, n_atoms, QUADRATIC), Numbers()
    if (priors is None) == (logits is None):
        raise OptionError("give either priors or logits")
    if logits is None:
        chances = numbers.one_or_each("priors", priors, SHARE, atoms=n_atoms)
    else:
        chances = numbers.one_or_each("logits", logits, EXTENDED, atoms=n_atoms)
    with_flag = check_flag("with_flag", with_flag)
    max_work = Counting._options["max_work"].checked("max_work", max_work)
    operation = _Weigh(
        Backend.named(backend),
        n_atoms,
        numbers.dtype,
        COUNTING_WORK if max_work is None else max_work,
        not with_flag,
        logits is not None,
    )
    value, exact = _log_probability(operation, formula, chances, numbers.is_sound)
    return (value, exact) if with_flag else value


@dataclass(frozen=True)
class _Weigh(Operation):
    max_work: int
    must_answer: bool
    has_logits: bool
    n_slopes: int = 0
    underivable = "ops.log_probability has no second derivative"

    @property
    def has_jax_form(self) -> bool:
        return self.n_atoms <= TABLE_ATOMS

    def results(self, *_: Array) -> Any:
        return self.reals(), self.reals(self.n_slopes), self.flags()

    def in_jax(self, literals: Array, chances: Array, is_sound: Array) -> Any:
        if not self.has_jax_form:
            raise InputError(
                f"the KB is too large: in JAX, log_probability takes at most {TABLE_ATOMS} atoms; "
                "the native back end, on a CPU, takes more"
            )
        literals, fits = clauses.tidy(literals, self.n_atoms)
        value, slope = jax.vmap(partial(table.log_probability, are_logits=self.has_logits))(
            literals, chances
        )
        exact = is_sound & fits
        # Compiled code for a GPU cannot raise an error, and no number may stand in.
        value = jnp.where(exact, value, jnp.nan if self.must_answer else 0)
        return value, jnp.where(exact[:, None], slope, 0)[:, : self.n_slopes], exact

    def natively(self, literals: Array, chances: Array, is_sound: Array) -> Any:
        literals, fits = clauses.tidy(literals, self.n_atoms)
        # Negating an atom whose prior is above ½ is exact, and keeps the digits of its slope.
        sides = jnp.where(chances > (0 if self.has_logits else 0.5), -1, 1).astype(jnp.int32)
        inputs = {
            "literals": literals * clauses.of_atoms(sides, literals),
            "is_sound": is_sound & fits,
        }
        if self.has_logits:
            inputs["logits"] = -jnp.abs(chances)
        else:
            inputs["priors"] = jnp.minimum(chances, 1 - chances)
        shared = {"most_work": float(self.max_work), "must_answer": self.must_answer}
        value, slope, exact = self.call_native(
            "log_probability", inputs, shared, n_slopes=self.n_slopes
        )
        return value, slope * sides[:, : self.n_slopes], exact


@partial(jax.jit, static_argnums=0)
def _log_probability(
    operation: _Weigh, formula: Formula, chances: Array, is_sound: Array
) -> tuple[Array, Array]:
    chances = jnp.broadcast_to(chances, operation.n_atoms).astype(operation.dtype)
    value, exact = _weigh(operation, formula.literals, chances, is_sound)
    return jnp.where(formula.has_empty_clause & (exact > 0), -jnp.inf, value), exact > 0


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _weigh(operation: _Weigh, literals: Array, chances: Array, is_sound: Array) -> Any:
    """The flag is a number here, since `shard_map` refuses the tangent of a bool."""
    value, _, exact = operation(literals, chances, is_sound)
    return value, exact.astype(value.dtype)


@_weigh.defjvp
@lenient()
def _weigh_jvp(operation: _Weigh, primals: Any, tangents: Any) -> Any:
    value, slope, exact = replace(operation, n_slopes=operation.n_atoms)(*primals)
    # A slope past the float type's range would turn a change of 0 into NaN.
    slope = jnp.nan_to_num(slope)
    flag = exact.astype(value.dtype)
    return (value, flag), ((slope * tangents[1]).sum(), jnp.zeros_like(flag))
