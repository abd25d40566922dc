"""A run's summary, worded for someone who has not read the papers."""

import math

from jaxsat.cli.terminal import counted, say, say_table
from jaxsat.experiments.job import Job
from jaxsat.experiments.summary import Summary

_TRUSTED = 0.2  # of the guess's error


def print_summary(summary: Summary, origin: str, job: Job) -> None:
    say(f"{counted(summary.count, 'KB')}: {origin}")
    say()
    share = f" ({summary.found / summary.satisfiable:.2%})" if summary.satisfiable else ""
    found = f"{summary.found:,} of {summary.satisfiable:,} satisfiable KBs"
    say(f"Models found by the descent: {found}{share}")
    if summary.undecided:
        say(
            f"  No verdict was found for {counted(summary.undecided, 'large KB')}; try jaxsat solve"
        )
    say()
    _print_convergence(summary, job)
    say()
    _print_errors(summary, job)
    say()
    rate, compiling, loading = summary.kbs_per_second, summary.compile_seconds, summary.load_seconds
    say(
        f"Speed: {rate:,.{0 if rate >= 100 else 2}f} KBs per second on {summary.device}; "
        f"{summary.seconds:.1f} s in all, {compiling:.1f} s of it compiling"
        + f" and {loading:.1f} s loading kernels"
        * (loading > 0)
    )
    if summary.backend:
        say(f"Kernels: {describe_backend(summary.backend, summary.instruction_set)}")


def describe_backend(backend: str | None, instruction_set: str | None) -> str:
    return (backend or "") + (f" ({instruction_set})" if instruction_set else "")


def _print_convergence(summary: Summary, job: Job) -> None:
    early = "" if job.descent.converge else ", until the first model"
    say(f"Convergence value: how far out the descent gets{early} (a model's corner is at 1)")
    rows = [("", "KBs", "mean", "least", "most", "mean steps")]
    for name, steps in summary.steps.items():
        norm = summary.convergence[name]
        values = (_number(value) for value in (norm.mean, norm.min, norm.max))
        rows.append((name, f"{norm.count:,}", *values, _number(steps.mean, 0)))  # type: ignore[arg-type]
    say_table(rows, indent="  ")

    bound = summary.convergence["bound"]
    if bound.count:
        low, high = _number(bound.min), _number(bound.max)
        value = low if low == high else f"{low} to {high}, by KB"
        say(f"  Proven bound for unsatisfiable KBs: {value}; {summary.past_bound:,} passed it")
    skipped = summary.count - sum(steps.count for steps in summary.steps.values())
    if skipped:
        say(f"  {counted(skipped, 'KB')} had no descent: refuted at once, or without an interior")


def _print_errors(summary: Summary, job: Job) -> None:
    if job.budget.exact_atoms is None:
        why = "too hard to count (--max-work)"
    else:
        why = f"not counted, with over {job.budget.exact_atoms} atoms (--exact-atoms)"
    uncounted = f"{counted(summary.uncounted, 'satisfiable KB')}: {why}"
    if (guess := summary.baseline_error) is None:
        no_model = "no KB is known to have a model" if summary.undecided else "no KB has a model"
        cause = uncounted if summary.uncounted else no_model
        say(f"Atom probabilities: not scored; {cause}")
        return
    say("Atom probabilities: mean Euclidean distance from the exact ones, the best first")
    # Distances grow with the atoms, so each is set against the guess on the KBs that it answered.
    shares = {
        name: error / baseline
        for name, error in summary.errors.items()
        if error is not None and (baseline := summary.baseline_errors[name])
    }
    ranked = sorted(summary.errors, key=lambda name: shares.get(name, math.inf))
    rows = [("", "error", "of the guess's", "")]
    for name in ranked:
        about = f"{job.estimators[name]._summary()}, on {counted(summary.scored[name], 'KB')}"
        share = f"{shares[name]:.1%}" if name in shares else "-"
        rows.append((name, _number(summary.errors[name]), share, about))
    rows.append(("guess", _number(guess), "", "0.5 for every atom, for comparison"))
    say_table(rows, indent="  ")
    if shares:
        advice = f"Trust {ranked[0]}" if shares[ranked[0]] <= _TRUSTED else "Trust none of these"
        say(f"  {advice} here. `jaxsat marginals` is exact wherever it can count.")
    if summary.uncounted:
        say(f"  Left out, {uncounted}")


def _number(value: float | None, digits: int = 4) -> str:
    return "-" if value is None else f"{value:,.{digits}f}"
