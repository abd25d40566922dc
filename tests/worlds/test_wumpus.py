"""The rules, the KB, the posterior, the agents and the planner."""

from collections import deque
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxsat
from jaxsat import wumpus
from jaxsat.worlds.wumpus import risks
from jaxsat.worlds.wumpus.beliefs import as_kbs
from jaxsat.worlds.wumpus.boards import textbook_board
from jaxsat.worlds.wumpus.grid import Grid, members
from jaxsat.worlds.wumpus.minds import BestMind
from jaxsat.worlds.wumpus.play import _turns
from jaxsat.worlds.wumpus.posterior import exact_chances, sampled_chances
from tests.oracles import is_model


class PlainGame:
    """The rules again, for one board, in coordinates."""

    def __init__(self, boards, row):
        self.cells = [(x, y) for y in range(boards.height) for x in range(boards.width)]
        self.pits = {cell for cell, pit in zip(self.cells, boards.pits[row], strict=True) if pit}
        self.wumpus, self.gold = self.cells[boards.wumpus[row]], self.cells[boards.gold[row]]
        self.first = ((0, 0), (1, 0), True, True, False, None)

    def near(self, a, b):
        return abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1

    def after(self, state, action):
        """The next state, the change of score, and the percepts."""
        (x, y), (dx, dy), arrow, alive, gold, end = state
        score, bump, scream = -1, False, False
        if action == "Forward":
            bump = (x + dx, y + dy) not in self.cells
            x, y = (x, y) if bump else (x + dx, y + dy)
        elif action.startswith("Turn"):
            dx, dy = (-dy, dx) if action == "TurnLeft" else (dy, -dx)
        elif action == "Grab":
            gold |= (x, y) == self.gold
        elif action == "Shoot" and arrow:
            scream = self.wumpus in [(x + k * dx, y + k * dy) for k in range(1, 9)]
            arrow, alive, score = False, not scream, -11
        elif action == "Climb" and (x, y) == (0, 0):
            end, score = "out", 1000 * gold - 1
        if (x, y) in self.pits or (alive and (x, y) == self.wumpus):
            end, score = "dead", -1001
        smells = [self.near((x, y), self.wumpus), any(self.near((x, y), p) for p in self.pits)]
        percepts = [*smells, (x, y) == self.gold and not gold, bump, scream]
        return ((x, y), (dx, dy), arrow, alive, gold, end), score, percepts

    def shortest_win(self):
        queue, seen = deque([(self.first, 0)]), set()
        while queue:
            state, length = queue.popleft()
            if state[-2:] == (True, "out"):
                return length
            if state not in seen and not state[-1]:
                seen.add(state)
                queue += [(self.after(state, action)[0], length + 1) for action in wumpus.ACTIONS]
        return None


def test_random_play_follows_the_plain_rules_in_numpy_and_jax():
    boards = wumpus.random_boards(300, (3, 2), 0.1, seed=1)
    actions = np.random.default_rng(0).choice(6, (60, 300), p=[0.4, 0.2, 0.1, 0.2, 0.05, 0.05])
    history = [wumpus.start(boards)]
    for row in actions:
        history.append(wumpus.step(boards, history[-1], row))
    for row in range(300):
        game = PlainGame(boards, row)
        state, total = game.first, 0
        for action, games in zip(actions[:, row], history[1:], strict=True):
            if not state[-1]:
                state, score, percepts = game.after(state, wumpus.ACTIONS[action])
                total += score
            assert (games.score[row], games.percepts[row].tolist()) == (total, percepts)
            assert (games.dead[row], games.left[row]) == (state[-1] == "dead", state[-1] == "out")
    assert history[-1].won.any()
    first = jax.tree.map(jnp.asarray, history[0])
    last = jax.lax.scan(lambda games, row: (wumpus.step(boards, games, row), None), first, actions)[
        0
    ]
    np.testing.assert_array_equal(last.score, history[-1].score)


def all_boards(cells, chance):
    """Pits, Wumpus, gold and probability of every board that the generator can draw."""
    for pits in product([False, True], repeat=cells - 1):
        free = [cell for cell, pit in enumerate(pits, 1) if not pit]
        for lair, gold in product(free, free):
            yield (
                (False, *pits),
                lair,
                gold,
                np.prod(np.where(pits, chance, 1 - chance)) / len(free) ** 2,
            )


def test_the_generator_draws_the_stated_distribution():
    boards, expected = wumpus.random_boards(20_000, 2, 0.4), list(all_boards(4, 0.4))
    drawn = [
        (tuple(p), w, g)
        for p, w, g in zip(boards.pits.tolist(), boards.wumpus, boards.gold, strict=True)
    ]
    weights = np.array([board[3] for board in expected])
    counts = [drawn.count(board[:3]) for board in expected]
    assert stats.chisquare(counts, 20_000 * weights / weights.sum()).pvalue > 0.001
    assert (wumpus.random_boards(5, 2, 0.4).pits == boards.pits[:5]).all()


def beliefs_met(boards):
    """(board, beliefs, whether the Wumpus lives) at every step before the gold is seen."""
    grid = Grid(boards.width, boards.height)
    minds, met = [BestMind(grid) for _ in range(len(boards))], set()
    for _ in _turns(minds, boards, risks.Risks.of("exact", grid, boards.pit_probability, {})):
        met |= {
            (row, m.beliefs, m.wumpus_alive)
            for row, m in enumerate(minds)
            if not m.beliefs.visited >> int(boards.gold[row]) & 1
        }
    return grid, sorted(met)


def test_the_posterior_matches_enumeration_and_sampling():
    grid, met = beliefs_met(wumpus.random_boards(40, 3, 0.25, seed=2))
    pits, lair, gold, prior = map(np.array, zip(*all_boards(9, 0.25), strict=True))
    beside = np.array([[near >> c & 1 for c in range(9)] for near in grid.neighbours], bool)
    for beliefs in {beliefs for _, beliefs, _ in met}:
        visited, breezy, smelly, lairs = (np.isin(range(9), [*members(x)]) for x in beliefs)
        agrees = ((pits @ beside == breezy) & (beside[lair] == smelly) & ~pits)[:, visited].all(1)
        weights = prior * (agrees & lairs[lair] & ~visited[gold])
        expected = [weights @ x / weights.sum() for x in (pits, np.eye(9)[lair], np.eye(9)[gold])]
        np.testing.assert_allclose(exact_chances(grid, 0.25, beliefs), expected, atol=1e-12)
        sampled = sampled_chances(grid, 0.25, beliefs, 20_000, 0)
        np.testing.assert_allclose(sampled[:2], expected[:2], atol=0.025)


def test_the_true_board_is_always_a_model_even_after_the_wumpus_dies():
    kb = wumpus.world_kb()
    assert (kb.n_atoms[0], kb.n_clauses[0], kb.atom_names(0)[33]) == (80, 402, "P2,1")
    grid, met = beliefs_met(boards := wumpus.random_boards(60, seed=3))
    kbs, beside = (
        as_kbs(grid, [x[1] for x in met]),
        np.array([[n >> c & 1 for c in range(16)] for n in grid.neighbours], bool),
    )
    for index, (row, _, _) in enumerate(met):
        pits, lair, gold = (
            boards.pits[row],
            *np.eye(16, dtype=bool)[[boards.wumpus[row], boards.gold[row]]],
        )
        true = np.concatenate([pits @ beside, gold, pits, lair @ beside, lair])
        assert is_model(np.where(true, 1, -1) * np.arange(1, 81), kbs.clauses(index))
    assert any(not alive and beliefs.visited & beliefs.wumpus for _, beliefs, alive in met)


def test_best_beats_the_papers_agent():
    boards = wumpus.random_boards(1500, seed=4)
    exact, best = (wumpus.play(agent, boards) for agent in ("exact", "best"))
    assert (exact.over & best.over).all()
    assert 0.56 < exact.won.mean() < best.won.mean()
    assert (wumpus.play("best", boards[::-7]).score == best.score[::-7]).all()


def test_a_plug_in_gets_each_state_once_and_in_batches():
    calls = []

    def count(kbs):
        calls.append([str(kbs.clauses(row)) for row in range(len(kbs))])
        return jaxsat.marginals(kbs, "count").probabilities

    boards = wumpus.random_boards(200, 3, seed=5)
    assert (wumpus.play(count, boards).score == wumpus.play("count", boards).score).all()
    states = [state for call in calls for state in call]
    assert len(set(states)) == len(states) > 4 * len(calls)
    with pytest.raises(jaxsat.OptionError, match="must return the shape"):
        wumpus.play(lambda kbs: [0.5], boards)


@pytest.mark.parametrize("agent", ["heuristic", "monte-carlo", "best", "hybrid"])
@pytest.mark.parametrize(("size", "chance"), [((1, 2), 0.5), ((5, 2), 0), ((3, 3), 0.9), (5, 0.1)])
def test_any_cave(agent, size, chance):
    games = wumpus.play(agent, wumpus.random_boards(1 if agent == "hybrid" else 30, size, chance))
    assert games.over.all()
    assert not games.percepts[:, 3].any()


def test_an_agent_acts_the_same_until_its_percepts_differ():
    moved = wumpus.board(wumpus=(1, 3), gold=(4, 4), pits=[(3, 1), (3, 3)])
    first, second = (wumpus.replay("best", board) for board in (textbook_board(), moved))
    same = [a.percepts == b.percepts for a, b in zip(first, second, strict=False)].index(False)
    assert [m.action for m in first[:same]] == [m.action for m in second[:same]] != []


def test_hybrid_plays_whole_games_and_never_dies_where_it_proved_safety():
    boards, ends = wumpus.random_boards(8, seed=6), set()
    for row in range(len(boards)):
        moments, game = wumpus.replay("hybrid", boards[row]), PlainGame(boards, row)
        state = game.first
        for moment in moments:
            state = game.after(state, moment.action)[0]
        ends.add(state[-1])
        assert state[-1] == "out" or "not proven unsafe" in moments[-1].plan
    assert ends == {"out", "dead"}


def test_satplan_finds_the_textbooks_plan():
    game = PlainGame(board := textbook_board(), 0)
    for simultaneous, length in ((True, 11), (False, game.shortest_win())):
        plan, state = wumpus.satplan(board, simultaneous=simultaneous), game.first
        for action in (action for step in plan for action in step):
            state = game.after(state, action)[0]
        assert (len(plan), state[-2:]) == (length, (True, "out"))
    assert wumpus.satplan(board, max_steps=11) is None


def test_satplan_is_as_short_as_breadth_first_search():
    boards = wumpus.random_boards(25, 3, 0.3, seed=7)
    plans = [wumpus.satplan(boards[row]) for row in range(25)]
    assert [p and len(p) for p in plans] == [PlainGame(boards, r).shortest_win() for r in range(25)]
    assert None in plans
    assert any(("Shoot",) in plan for plan in plans if plan)


def test_the_command(cli, tmp_path):
    first, second = cli(
        "wumpus", "--agent", "exact,best", "--boards", 200, "--seed", 8, "--json"
    ).records
    exact, best = (wumpus.play(x, wumpus.random_boards(200, seed=8)) for x in ("exact", "best"))
    assert (first["agent"], first["boards"], first["wins"]) == ("exact", 200, exact.won.sum())
    paired = stats.ttest_rel(best.score, exact.score).confidence_interval()
    assert (second["score_gain_low"], second["score_gain_high"]) == pytest.approx(paired)
    assert "paired gain" in cli("wumpus", "--agent", "exact", "--agent", "best", "--boards", 1).out
    shown = cli("wumpus", "--replay", "textbook", "--out", tmp_path / "game.png")
    assert "Plan: kill; located the Wumpus at (1,3)" in shown.out
    assert (tmp_path / "game.png").read_bytes().startswith(b"\x89PNG")
    assert cli("wumpus", "--replay", 3, "--size", "3x2", "--json").records[0]["visited"] == [
        [True, False, False],
        [False] * 3,
    ]
    assert "11 simultaneous steps" in cli("wumpus", "--plan", "textbook").out
    for bad in (
        ["--agent", "bst"],
        ["--size", "1"],
        ["--size", "4x"],
        ["--boards", 0],
        ["--pit-probability", 1],
        ["--replay", "x"],
        ["--out", "x.png"],
    ):
        assert cli("wumpus", *bad)[:2] == (2, "")
    assert "too large for mve" in cli("wumpus", "--agent", "mve", "--size", 12).err


@pytest.mark.parametrize("agent", ["corners", "population"])
def test_the_samplers_win_about_as_often_as_the_counter(agent):
    boards = wumpus.random_boards(40, seed=4)
    ours, counted = (wumpus.play(name, boards) for name in (agent, "count"))
    assert abs(int(ours.won.sum()) - int(counted.won.sum())) <= 4
