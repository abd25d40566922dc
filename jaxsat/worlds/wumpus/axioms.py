"""The world as sentences, after Russell and Norvig, §7.7. A fluent's name ends in its time."""

from functools import cache
from itertools import combinations

from jaxsat.worlds.wumpus.grid import ACTIONS, HEADINGS, START, Grid, Pose, members


def _any(terms: list[str]) -> str:
    return f"({' | '.join(terms) or 'false'})"


@cache
def atemporal(grid: Grid) -> str:
    """Breeze and stench, exactly one Wumpus and not in a pit, and a safe start."""
    names = [grid.name(cell) for cell in grid.cells]
    lines = [f"~P{names[START]} & ~W{names[START]}", _any([f"W{name}" for name in names])]
    lines += [f"~W{a} | ~W{b}" for a, b in combinations(names, 2)]
    for cell, name in enumerate(names):
        beside = [names[other] for other in members(grid.neighbours[cell])]
        lines += [
            f"{sign}{name} <=> {_any([cause + x for x in beside])}" for sign, cause in ("BP", "SW")
        ]
        lines.append(f"P{name} => ~W{name}")
    return "\n".join(lines)


@cache
def initial_state(grid: Grid) -> str:
    facts = [f"{'~' * (cell != START)}L{grid.name(cell)}_0" for cell in grid.cells]
    facts += [f"{'~' * (way != 0)}Facing{name}_0" for way, name in enumerate(HEADINGS)]
    return " & ".join([*facts, "HaveArrow_0 & WumpusAlive_0 & ~HaveGold_0 & ~ClimbedOut_0"])


@cache
def at_time(grid: Grid, t: int) -> str:
    """What the percepts say about the cell, and which cells may be entered."""
    return "\n".join(
        f"L{x}_{t} => (Breeze_{t} <=> B{x}) & (Stench_{t} <=> S{x})\n"
        f"OK{x}_{t} <=> ~P{x} & ~(W{x} & WumpusAlive_{t})\n"
        f"L{x}_{t} => OK{x}_{t}"
        for x in map(grid.name, grid.cells)
    )


@cache
def successor_state(grid: Grid, t: int) -> str:
    """Each fluent at t + 1 from the state and the action at t. A location's axiom is by cases."""
    later = t + 1
    lines = [
        f"HaveArrow_{later} <=> HaveArrow_{t} & ~Shoot_{t}",
        f"WumpusAlive_{later} <=> WumpusAlive_{t} & ~Scream_{later}",
        f"HaveGold_{later} <=> HaveGold_{t} | Grab_{t} & Glitter_{t}",
        f"ClimbedOut_{later} <=> ClimbedOut_{t} | Climb_{t} & L{grid.name(START)}_{t}",
        f"Scream_{later} => Shoot_{t} & HaveArrow_{t}",
    ]
    for way, heading in enumerate(HEADINGS):
        facing = f"Facing{heading}_{t}"
        lines.append(
            f"Facing{heading}_{later} <=> {facing} & ~TurnLeft_{t} & ~TurnRight_{t}"
            f" | Facing{HEADINGS[way - 1]}_{t} & TurnLeft_{t}"
            f" | Facing{HEADINGS[way - 3]}_{t} & TurnRight_{t}"
        )
        for cell in grid.cells:
            here = f"L{grid.name(cell)}"
            origins = [f"L{grid.name(x)}_{t}" for x in grid.cells if grid.ahead[x][way] == cell]
            lairs = [f"W{grid.name(x)}" for x in grid.ray(Pose(cell, way))]
            lines += [
                f"Forward_{t} & {facing} => ({here}_{later} <=> {_any(origins)})",
                f"Shoot_{t} & HaveArrow_{t} & {facing} & {here}_{t}"
                f" => (Scream_{later} <=> {_any(lairs)})",
            ]
    lines += [f"~Forward_{t} => (L{x}_{later} <=> L{x}_{t})" for x in map(grid.name, grid.cells)]
    return "\n".join(lines)


def facts(names: tuple[str, ...], values: list[bool], t: int) -> str:
    return " & ".join(
        f"{'~' * (not value)}{name}_{t}" for name, value in zip(names, values, strict=True)
    )


def preconditions(grid: Grid, t: int) -> str:
    lines = [
        f"Shoot_{t} => HaveArrow_{t}",
        f"Grab_{t} => Glitter_{t}",
        f"Climb_{t} => L{grid.name(START)}_{t}",
    ]
    lines += [
        f"Forward_{t} => ~(L{grid.name(cell)}_{t} & Facing{heading}_{t})"
        for cell in grid.cells
        for way, heading in enumerate(HEADINGS)
        if grid.ahead[cell][way] == cell
    ]
    return "\n".join([*lines, *(f"{action}_{t} => ~ClimbedOut_{t}" for action in ACTIONS)])


def exclusions(t: int, only_interfering: bool) -> str:
    harmless = [("TurnLeft", "Grab"), ("TurnRight", "Grab")] if only_interfering else []
    pairs = (pair for pair in combinations(ACTIONS, 2) if pair not in harmless)
    return "\n".join(f"~{a}_{t} | ~{b}_{t}" for a, b in pairs)
