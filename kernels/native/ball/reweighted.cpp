// The ball descent with wall weights that adapt. A lane is one of its sixteen directions.
// jaxsat_kernels/ball/reweighted.py explains the method and its settings.

#include <array>
#include <cmath>

#include "clause_matrix.h"
#include "random.h"
#include "runtime/threads.h"

namespace jaxsat::reweighted {

constexpr int kDirections = 16, kStepsBetweenLooksAtTheClock = 16;

struct Problem {
  const Call& call;
  const Batch batch{call};
  const int wanted = call.size("wanted", 1 << 10);
  const Input budget = batch.per_kb("budget"), timeout = batch.per_kb("timeout");  // 0 for none
  const Input key = batch.per_kb("key", 2);

  // The options of the solver Reweighted.
  const Input xi = batch.per_kb("xi");
  const Input first_run = batch.per_kb("first_run");
  const Input base_force = batch.per_kb("base_force");
  const Input force_per_weight = batch.per_kb("force_per_weight");
  const Input forcing = batch.per_kb("forcing");
  const Input forcing_fade = batch.per_kb("forcing_fade");
  const Input pull = batch.per_kb("pull");
  const Input face_weight = batch.per_kb("face_weight");
  const Input barrier = batch.per_kb("barrier");
  const Input barrier_per_weight = batch.per_kb("barrier_per_weight");
  const Input weight_rise = batch.per_kb("weight_rise");
  const Input weight_growth = batch.per_kb("weight_growth");
  const Input max_weight = batch.per_kb("max_weight");
  const Input weight_decay = batch.per_kb("weight_decay");
  const Input decay_ratio = batch.per_kb("decay_ratio");
  const Input boldness = batch.per_kb("boldness");
  const Input boldness_ratio = batch.per_kb("boldness_ratio");
  const Input momentum = batch.per_kb("momentum");
  const Input wall_fraction = batch.per_kb("wall_fraction");

  // The models. Until there is one, the first row is the assignment that broke the fewest clauses.
  const Output<bool> values = batch.result<bool>("values", int64_t{wanted} * batch.atoms());
  const Output<int32_t> found = batch.result<int32_t>("found");
  const Output<bool> done = batch.result<bool>("done");  // false after a timeout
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
    const int64_t first_run = problem_.first_run.whole(index);
    const uint32_t key = problem_.key.key(index);
    const Deadline deadline(problem_.timeout[index]);
    load(kb);
    int restarts = -1, steps = 0;
    for (int64_t next_restart = 0;; ++steps) {
      const bool all_restart = steps == next_restart;
      if (all_restart) ++restarts, next_restart = 2 * next_restart + first_run * n_atoms_;
      for (int place = 0; place < kTiles && found_ < problem_.wanted; ++place) {
        Tile& tile = tiles_[place];
        if (all_restart) tile.is_due = ~Mask<Real>{};
        const Real forcing = all_restart ? settings_.forcing : kSpreading;
        if (bits_of(tile.is_due)) restart(tile, place, mixed<uint32_t>(key + steps), forcing);
        const Forces forces = gather_forces(tile);
        keep_corners(tile, forces.broken);
        if (found_ < problem_.wanted) move(tile, forces);
      }
      if ((problem_.done[index] = found_ == problem_.wanted || steps >= budget)) break;
      if ((steps + 1) % kStepsBetweenLooksAtTheClock == 0 && deadline.passed()) break;
    }
    problem_.found[index] = found_;
    problem_.steps[index] = steps, problem_.restarts[index] = restarts;
  }

 private:
  static constexpr Real kSpreading = 100, kLeastSlack = 1e-6;

  // Each loop works on a copy, which no store can alias.
  struct Settings {
    Real xi, base_force, force_per_weight, forcing, forcing_fade, pull, face_weight, barrier,
        barrier_per_weight, weight_rise, weight_growth, max_weight, momentum, wall_fraction;
  };

  struct Literal {
    V falsity;
    V push;   // times the falsity
    V slack;  // of its nearest wall
  };

  struct Tile {
    Buffer<V> points, moves, forcing;  // by atom
    Buffer<V> weights;                 // by clause
    V decay, relaxation;
    V fade;             // what is left of the forcing
    Mask<Real> is_due;  // to start again
  };

  struct Forces {
    V square, total_weight, broken;
  };

  void load(const Kb& kb) {
    n_atoms_ = kb.n_atoms;
    load_settings(kb.index);
    values_ = problem_.values.row(kb.index), found_ = 0, fewest_broken_ = INFINITY;
    by_literal_.resize(2 * n_atoms_);
    clauses_.load(kb, by_literal_.data());
    for (Tile& tile : tiles_) {
      for (Buffer<V>* own : {&tile.points, &tile.moves, &tile.forcing}) own->resize(n_atoms_);
      tile.weights.resize(clauses_.size());
    }
  }

  void load_settings(int64_t index) {
    const Problem& given = problem_;
    const auto real = [index](const Input& input) { return static_cast<Real>(input[index]); };
    settings_ = {real(given.xi),          real(given.base_force),    real(given.force_per_weight),
                 real(given.forcing),     real(given.forcing_fade),  real(given.pull),
                 real(given.face_weight), real(given.barrier),       real(given.barrier_per_weight),
                 real(given.weight_rise), real(given.weight_growth), real(given.max_weight),
                 real(given.momentum),    real(given.wall_fraction)};
    const std::array wanted{given.weight_decay[index], given.decay_ratio[index],
                            given.boldness[index], given.boldness_ratio[index]};
    if (wanted == progressions_) return;
    const auto [decay, decay_ratio, boldness, boldness_ratio] = progressions_ = wanted;
    for (int direction = 0; direction < kDirections; ++direction) {
      Tile& tile = tiles_[direction / kLanes<Real>];
      const int lane = direction % kLanes<Real>;
      tile.decay[lane] = std::fmin(decay * std::pow(decay_ratio, direction), 1);
      tile.relaxation[lane] = boldness * std::pow(boldness_ratio, direction);
    }
  }

  // From the origin with equal weights, along a new forcing direction.
  void restart(Tile& tile, int place, uint32_t key, Real forcing) {
    const Mask<Real> is_due = tile.is_due;
    for (int atom = 0; atom < n_atoms_; ++atom) {
      Real noise[kLanes<Real>];
      fill_uniform(key, atom * kDirections + place * kLanes<Real>, kLanes<Real>, noise);
      tile.forcing[atom] = is_due ? 2 * same_bits<V>(noise) - 1 : tile.forcing[atom];
      tile.points[atom] = is_due ? V{} : tile.points[atom];
      tile.moves[atom] = is_due ? V{} : tile.moves[atom];
    }
    for (V& weight : tile.weights) weight = is_due ? all(Real{1}) : weight;
    tile.fade = is_due ? all(forcing) : tile.fade;
  }

  // Fills the table of literals, and adapts the weights.
  Forces gather_forces(Tile& tile) {
    const V *const z = tile.points.data(), least = all(kLeastSlack), roomy = all(Real(1e9));
    V *const weights = tile.weights.data(), square{}, total_weight{}, broken{};
    Literal* const table = by_literal_.data();
    for (int atom = 0, n_atoms = n_atoms_; atom < n_atoms; ++atom) {
      table[2 * atom] = {max((1 - z[atom]) / 2, least), V{}, roomy};
      table[2 * atom + 1] = {max((1 + z[atom]) / 2, least), V{}, roomy};
      square += z[atom] * z[atom];
    }
    const V decay = tile.decay, kept = 1 - decay;
    const Settings settings = settings_;
    const Real xi = settings.xi;
    clauses_.each([&](int clause, auto literals) JAXSAT_INLINE {
      V sum = literals[0]->falsity, product = sum, best = sum;
      for (int place = 1; place < literals.width(); ++place) {
        const V falsity = literals[place]->falsity;
        sum += falsity, product *= falsity, best = min(best, falsity);
      }
      // A literal at exactly ½ counts as false, so a model found here holds however that is
      // rounded.
      const Mask<Real> is_broken = best >= Real(0.5);
      const V old = weights[clause], decayed = kept * old + decay;
      const V raised = min(decayed + settings.weight_growth * old + settings.weight_rise,
                           all(settings.max_weight));
      const V weight = weights[clause] = is_broken ? raised : decayed;
      total_weight += weight, broken = is_broken ? broken + 1 : broken;

      const V slack = max((literals.width() - xi) - sum, least);
      const V height = literals.width() > 2
                           ? settings.barrier + settings.barrier_per_weight * weight
                           : all(settings.barrier);
      const V barrier = height * rough_inverse(slack), pull = settings.pull * weight * product;
      for (int place = 0; place < literals.width(); ++place) {
        Literal& literal = *literals[place];
        literal.push += barrier * literal.falsity + pull, literal.slack = min(literal.slack, slack);
      }
    });
    return {square, total_weight, broken};
  }

  void keep_corners(Tile& tile, V broken) {
    const auto keep = [&](int lane, bool* values) {
      for (int atom = 0; atom < n_atoms_; ++atom) values[atom] = tile.points[atom][lane] > 0;
    };
    uint32_t lanes = bits_of(tile.is_due = broken == 0);
    for (; lanes && found_ < problem_.wanted; lanes &= lanes - 1) {
      keep(lowest_bit(lanes), values_ + int64_t{found_++} * problem_.batch.atoms());
    }
    if (found_ || !bits_of(broken < fewest_broken_)) return;
    fewest_broken_ = -largest_of(-broken);
    keep(lowest_bit(bits_of(broken == fewest_broken_)), values_);
  }

  void move(Tile& tile, const Forces& forces) {
    V *const z = tile.points.data(), *const moves = tile.moves.data();
    const V *const forcing = tile.forcing.data(), fade = tile.fade, relaxation = tile.relaxation;
    const Literal* const table = by_literal_.data();
    // Through the Klein map, the gradient of ‖x‖ is z over ρ·r·(1 + r), with r = √(1 − ρ²).
    const Settings settings = settings_;
    const Real share = Real{1} / n_atoms_, xi = settings.xi, reach = 2 * settings.wall_fraction;
    const V square = min(max(forces.square * share, all(Real(1e-12))), all(Real(1 - 1e-6)));
    const V rest = root(1 - square),
            t = settings.base_force + settings.force_per_weight * share * forces.total_weight;
    const V outward = t / (root(square) * rest * (1 + rest));
    const auto room = [xi, reach](const Literal& literal, V truth) JAXSAT_INLINE {
      return reach * truth * literal.slack * rough_inverse(literal.slack + xi);
    };
    for (int atom = 0, n_atoms = n_atoms_; atom < n_atoms; ++atom) {
      const Literal &plain = table[2 * atom], &negated = table[2 * atom + 1];
      const V upper = rough_inverse(plain.falsity), lower = rough_inverse(negated.falsity);
      const V up = plain.push * upper, down = negated.push * lower;
      const V force = fade * forcing[atom] + (up - down) +
                      settings.face_weight / 2 * (lower - upper) + outward * z[atom];
      const V curvature = up + down + settings.face_weight / 4 * (lower * lower + upper * upper);
      const V move =
          relaxation * force * rough_inverse(curvature) + settings.momentum * moves[atom];
      z[atom] += moves[atom] =
          min(max(move, -room(plain, (1 + z[atom]) / 2)), room(negated, (1 - z[atom]) / 2));
    }
    tile.fade *= settings.forcing_fade;
  }

  static constexpr int kTiles = kDirections / kLanes<Real>;

  const Problem& problem_;
  Settings settings_{};
  std::array<double, 4> progressions_{NAN};  // those that the tiles hold
  ClauseMatrix<Literal*> clauses_;
  Tile tiles_[kTiles] = {};
  Buffer<Literal> by_literal_;
  bool* values_ = nullptr;
  int n_atoms_ = 0, found_ = 0;
  Real fewest_broken_ = 0;
};

template <class Real>
void descend_reweighted(const Call& call) {
  solve_each<Descent<Real>>(Problem{call});
}

const Kernel kernel("descend_reweighted", descend_reweighted<float>, descend_reweighted<double>);

}  // namespace jaxsat::reweighted
