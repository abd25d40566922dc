"""`compare`: paired tests between settings on the same KBs. See docs/explanation/statistics.md."""

from collections import Counter, defaultdict
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from jaxsat.analysis.runs import Runs, Setting, beside, method_names
from jaxsat.analysis.values import (
    TIMES,
    Values,
    Verdict,
    is_higher_better,
    missing,
    on_fair_kbs,
    quantile,
    values_of,
)
from jaxsat.core.errors import OptionError
from jaxsat.core.limits import MAX_PAIRS

Record = dict[str, Any]
LEVEL = 0.05
_UNKNOWN = (np.nan, np.nan, np.nan)


def compare(
    settings: list[Setting], value: str, verdict: Verdict, goal: str | None
) -> list[Record]:
    """A record for each pair of settings that share their KBs and have that measure."""
    by_set = defaultdict(list)
    for setting in settings:
        by_set[setting.kb_set].append(setting)
    if (n_pairs := sum(len(x) * (len(x) - 1) // 2 for x in by_set.values())) > MAX_PAIRS:
        raise OptionError(f"{n_pairs:,} pairs are over the limit of {MAX_PAIRS:,}; narrow them")
    if not n_pairs:
        raise OptionError("no two settings share their KBs; give the spec a second method or value")
    names, records, any_has_it = method_names(settings), list[Record](), False
    for group in by_set.values():
        found = {x.number: values_of(_sample(x.read(), value), value) for x in group}
        having = {number: values for number, values in found.items() if values}
        any_has_it |= bool(having)
        if len(having) > 1:
            pairs = _within_set(having, names, verdict, goal)
            records += [pair | {"measure": value} for pair in pairs]
    if not any_has_it:
        raise missing(value, settings[0].read(), list(settings[0].labels))
    if not records:
        raise OptionError(f"no two settings have {value} on the same KBs")
    for record, adjusted in zip(records, holm(np.array([x["p"] for x in records])), strict=True):
        record["p_adjusted"] = float(adjusted)
        record |= _conclusion(record)
    kb_labels = {setting.number: setting.kb_labels for setting in settings}
    return [record | beside(kb_labels[record["a"]], record) for record in records]


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's correction: at the level, the chance of any false claim among all of them."""
    order = np.argsort(p)
    adjusted = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)]


def paired(a: Values, b: Values, higher_is_better: bool) -> Record:
    """The test and the difference a − b, on the KBs that both have."""
    _, in_a, in_b = np.intersect1d(a.index, b.index, assume_unique=True, return_indices=True)
    x, y = a.values[in_a], b.values[in_b]
    above, below = int((x > y).sum()), int((x < y).sum())
    wins, losses = (above, below) if higher_is_better else (below, above)
    by_signs = float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0
    ratio, lead = _UNKNOWN, float(wins - losses)
    if a.kind == "effort":
        # Only the order of censored runs is known, so the test and the size go by ranks.
        x, y = x[is_told := (x < np.inf) | (y < np.inf)], y[is_told]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = _median(np.where(x == y, 0, np.log(x) - np.log(y)), np.exp)
        p, difference = by_signs, _median(x - y) if a.unit == b.unit else _UNKNOWN
    elif a.kind == "share" and np.isin([x, y], (0, 1)).all():
        # McNemar's exact test. One more win and one more loss give Bonett and Price's interval.
        p, (_, low, high) = by_signs, _mean(np.append(x - y, [1, -1]))[1]
        difference = ((x - y).mean() if len(x) else np.nan, max(low, -1), min(high, 1))
    else:
        p, difference = _mean(x - y)
        p, lead = by_signs if np.isnan(p) else p, difference[0] * (1 if higher_is_better else -1)
    record = {"wins": wins, "losses": losses, "ties": len(in_a) - wins - losses, "p": p}
    for name, numbers in (("difference", difference), ("ratio", ratio)):
        record |= {
            name + end: float(x) for end, x in zip(("", "_low", "_high"), numbers, strict=True)
        }
    return record | {"lead": np.sign(lead)}


def _sample(runs: Runs, value: str) -> Runs:
    return runs.each_as_a_kb() if len(runs) == 1 and value not in TIMES else runs


def _within_set(
    having: dict[int, Values], names: dict[int, str], verdict: Verdict, goal: str | None
) -> list[Record]:
    group, kbs = on_fair_kbs(list(having.values()), verdict)
    values = dict(zip(having, group, strict=True))
    is_higher = is_higher_better(goal, group[0].kind)
    typical = {number: each.typical() for number, each in values.items()}
    tests = {(a, b): paired(values[a], values[b], is_higher) for a, b in combinations(values, 2)}
    badness = {n: np.inf if np.isnan(x) else -x if is_higher else x for n, x in typical.items()}
    defeats: Counter[int] = Counter()
    # Work is ranked as it is tested: by how often each setting beats the others on a KB.
    for (a, b), test in tests.items() if group[0].kind == "effort" else ():
        defeats.update({a: test["losses"] - test["wins"], b: test["wins"] - test["losses"]})
    order = sorted(values, key=lambda number: (defeats[number], badness[number]))
    records = []
    for (a, b), test in tests.items():
        record = {"a": a, "b": b} | test
        for side, number in (("a", a), ("b", b)):
            record[f"{side}_name"], record[f"{side}_value"] = names[number], typical[number]
            record[f"{side}_unit"] = values[number].unit or None
            record[f"{side}_rank"] = order.index(number) + 1
        about = {"kind": values[a].kind, "goal": "max" if is_higher else "min", "among": kbs}
        records.append(record | about)
    return records


def _mean(differences: np.ndarray) -> tuple[float, tuple[float, float, float]]:
    """Student's test that the mean is 0, and the mean with its interval. Without any spread there
    is no such test."""
    if len(differences) < 2:
        return np.nan, (differences.mean() if len(differences) else np.nan, np.nan, np.nan)
    if np.ptp(differences) <= 1e-12 * np.abs(differences).max():
        return np.nan, (differences.mean(),) * 3
    test = stats.ttest_1samp(differences, 0)
    return float(test.pvalue), (differences.mean(), *test.confidence_interval(1 - LEVEL))


def _median(values: np.ndarray, undo: Any = float) -> tuple[float, float, float]:
    if not len(values):
        return _UNKNOWN
    # SciPy picks the ends by rank, so it can work on the ranks of values that may be infinite.
    ranks = stats.quantile_test(np.arange(len(values))).confidence_interval(1 - LEVEL)
    low, high = (np.nan if np.isnan(x) else np.sort(values)[int(x)] for x in ranks)
    return undo(quantile(values, 0.5)), undo(low), undo(high)


def _conclusion(record: Record) -> Record:
    """Which is `better`, if the test says so, and the same in words."""
    ahead, behind = ("a", "b") if (lead := record.pop("lead")) > 0 else ("b", "a")
    first, second = (f"[{record[f'{side}_name']}]" for side in (ahead, behind))
    if record["p_adjusted"] >= LEVEL or not lead:
        words = f"The data cannot tell [{record['a_name']}] from [{record['b_name']}]."
        return {"better": None, "verdict": words + _in_other_units(record)}
    if record["a_unit"] != record["b_unit"]:
        size = "higher" if record["goal"] == "max" else "lower"
        words = f"{first} has the {size} {record['measure']}, which need not make it the better."
        return {"better": None, "verdict": words + _in_other_units(record)}
    return {"better": record[ahead], "verdict": f"{first} is better than {second}."}


def _in_other_units(record: Record) -> str:
    if record["a_unit"] == record["b_unit"]:
        return ""
    a, b = (f"[{record[f'{side}_name']}] counts {record[f'{side}_unit']}" for side in "ab")
    return f" The units differ: {a}, and {b}."
