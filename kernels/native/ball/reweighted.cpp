// The ball descent with wall weights that adapt. A lane is one of its sixteen directions.
// jaxsat_kernels/ball/reweighted.py explains the method and its constants.

#include <algorithm>

#include "ball/walls.h"
#include "random.h"
#include "search/budgeted.h"

namespace jaxsat::reweighted {

constexpr int kDirections = 16, kFirstRun = 10, kStepsBetweenLooksAtTheClock = 16;

struct Problem : Search {
  const Input key = batch.per_kb("key", 2), xi = batch.per_kb("xi");
  const Output<int32_t> steps = batch.result<int32_t>("steps");
  const Output<int32_t> restarts = batch.result<int32_t>("restarts");
};

template <class Real>
class Descent {
 public:
  using V = Lanes<Real>;

  explicit Descent(const Problem& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    const int budget = problem_.budget.whole(index);
    const Deadline deadline(problem_.timeout[index]);
    load(kb);
    int restarts = -1, steps = 0;
    for (int64_t next_restart = 0;; ++steps) {
      if (steps == next_restart) {
        restart(static_cast<uint32_t>(problem_.key.key(index)), ++restarts);
        next_restart = 2 * next_restart + kFirstRun * n_atoms_;
      }
      const auto finds_model = [&](Tile& tile) { return step(tile, problem_.values.row(index)); };
      problem_.found[index] = std::any_of(std::begin(tiles_), std::end(tiles_), finds_model);
      problem_.done[index] = problem_.found[index] || steps >= budget;
      if (problem_.done[index]) break;
      if ((steps + 1) % kStepsBetweenLooksAtTheClock == 0 && deadline.passed()) break;
    }
    problem_.steps[index] = steps, problem_.restarts[index] = restarts;
  }

 private:
  static constexpr Real kBaseT = 20, kTPerWeight = 1.1, kForcing = 10, kFade = 0.95;
  static constexpr Real kFaceWeight = 4.5, kRise = 0.9, kGrowth = 0.026, kDecay = 0.992;
  static constexpr Real kHeaviest = 1000, kRelaxation = 1.7, kMomentum = 0.95;
  static constexpr Real kFaceFraction = 0.38, kWallFraction = 0.75, kLeastSlack = 1e-6;

  struct Literal {
    V value, push, stiffness;
  };

  struct Tile {
    Buffer<V> points, moves, forcing;  // by atom
    Buffer<V> weights;                 // by clause
    Real fade;                         // what is left of the forcing
  };

  void load(const Kb& kb) {
    n_atoms_ = kb.n_atoms, twice_xi_ = 2 * problem_.xi[kb.index];
    by_literal_.resize(2 * n_atoms_);
    clauses_.load(kb, by_literal_.data());
    nearness_.resize(clauses_.size());
    noise_.assign(n_atoms_ * kDirections);
  }

  // From the origin with equal weights, along new forcing directions.
  void restart(uint32_t key, uint32_t number) {
    const uint32_t first_counter = number * problem_.batch.atoms() * kDirections;
    fill_uniform(key, first_counter, n_atoms_ * kDirections, noise_.data());
    for (int place = 0; place < kTiles; ++place) {
      Tile& tile = tiles_[place];
      tile.points.assign(n_atoms_, V{});
      tile.moves.assign(n_atoms_, V{});
      tile.weights.assign(clauses_.size(), all(Real{1}));
      tile.forcing.resize(n_atoms_);
      for (int atom = 0; atom < n_atoms_; ++atom) {
        tile.forcing[atom] = 2 * noise_.vector(atom * kTiles + place) - 1;
      }
      tile.fade = kForcing;
    }
  }

  // Moves the points, unless one of them rounds to a model.
  bool step(Tile& tile, bool* model) {
    const int n_atoms = n_atoms_;
    V *const z = tile.points.data(), *const moves = tile.moves.data();
    V *const weights = tile.weights.data(), *const nearness = nearness_.data();
    Literal* const table = by_literal_.data();
    const V least_slack = all(kLeastSlack);
    const Real twice_xi = twice_xi_;

    V square{}, total_weight{}, weakest = all(Real{1});
    for (int atom = 0; atom < n_atoms; ++atom) {
      table[2 * atom] = {z[atom], V{}, V{}}, table[2 * atom + 1] = {-z[atom], V{}, V{}};
      square += z[atom] * z[atom];
    }
    clauses_.each([&](int clause, auto literals) JAXSAT_INLINE {
      // A literal at exactly 0 counts as false, so a model found here holds however 0 is rounded.
      const V best = literals.largest(&Literal::value);
      const V slack = (literals.width() - twice_xi) + literals.sum(&Literal::value);
      const V near = nearness[clause] = rough_inverse(max(slack, least_slack));
      const V old = weights[clause], decayed = kDecay * old + (1 - kDecay);
      const V raised = min((kDecay + kGrowth) * old + (1 - kDecay + kRise), all(kHeaviest));
      const V weight = weights[clause] = best > 0 ? decayed : raised;
      weakest = min(weakest, best);
      total_weight += weight;
      literals.add(&Literal::push, weight * near);
      literals.add(&Literal::stiffness, weight * near * near);
    });
    if (const uint32_t lanes = bits_of(weakest > 0)) {
      for (int atom = 0; atom < n_atoms; ++atom) model[atom] = z[atom][lowest_bit(lanes)] > 0;
      return true;
    }

    // Through the Klein map, the gradient of ‖x‖ is z over ρ·r·(1 + r), with r = √(1 − ρ²).
    const Real share = Real{1} / n_atoms, fade = tile.fade;
    square = min(max(square * share, all(Real(1e-12))), all(Real(1 - 1e-6)));
    const V rest = root(1 - square), t = kBaseT + kTPerWeight * share * total_weight;
    const V outward = t / (root(square) * rest * (1 + rest));
    for (int atom = 0; atom < n_atoms; ++atom) {
      const Literal &plain = table[2 * atom], &negated = table[2 * atom + 1];
      const V below = 1 + z[atom], above = 1 - z[atom];
      const V lower = rough_inverse(max(below, least_slack));
      const V upper = rough_inverse(max(above, least_slack));
      const V force = fade * tile.forcing[atom] + (plain.push - negated.push) +
                      kFaceWeight * (lower - upper) + outward * z[atom];
      const V curvature =
          plain.stiffness + negated.stiffness + kFaceWeight * (lower * lower + upper * upper);
      const V move = kRelaxation * force * rough_inverse(curvature) + kMomentum * moves[atom];
      ball::set_literals(table, atom,
                         min(max(move, -kFaceFraction * below), kFaceFraction * above));
    }

    V steepest = all(-kWallFraction);
    clauses_.each([&](int clause, auto literals) JAXSAT_INLINE {
      steepest = min(literals.sum(&Literal::value) * nearness[clause], steepest);
    });
    const V length = -kWallFraction / steepest;
    for (int atom = 0; atom < n_atoms; ++atom) {
      z[atom] += moves[atom] = length * table[2 * atom].value;
    }
    tile.fade *= kFade;
    return false;
  }

  static constexpr int kTiles = kDirections / kLanes<Real>;

  const Problem& problem_;
  ClauseMatrix<Literal*> clauses_;
  Tile tiles_[kTiles];
  Buffer<Literal> by_literal_;
  Buffer<V> nearness_;
  Values<Real> noise_;
  int n_atoms_ = 0;
  Real twice_xi_ = 0;
};

template <class Real>
void descend_reweighted(const Call& call) {
  solve_each<Descent<Real>>(Problem{{call}});
}

const Kernel kernel("descend_reweighted", descend_reweighted<float>, descend_reweighted<double>);

}  // namespace jaxsat::reweighted
