// The barrier descent's driver. A lane is a forcing direction.
//
// All of a KB's directions take each step together, as in the JAX form, so that the first model
// seen does not depend on the width of a vector. Those still running are packed into fewer tiles.

#include <algorithm>
#include <limits>
#include <vector>

#include "ball/gauss_newton.h"
#include "runtime/threads.h"

namespace jaxsat::descent {

using ball::dot;

// Up to t = this · atoms, a KB without a model takes every step of a stage.
constexpr int kPatientT = 500;
// A KB that has no model after so many steps gets more careful moves.
constexpr int kHopefulSteps = 24;

template <class Real>
struct Problem {
  const Call& call;
  const Batch batch{call};
  const int atoms = batch.atoms(), directions = call.size("directions", 1 << 14);
  const int path_length = call.size("path_length", INT32_MAX);
  const int n_points = call.size("n_points", directions);  // the first directions report theirs
  const Input depth = batch.per_clause("depth"), start = batch.per_atom("start");
  const Input forcing = batch.per_kb("forcing_directions", int64_t{atoms} * directions);
  const Input curved_clauses = batch.per_kb("curved_clauses");
  const Input curved_faces = batch.per_kb("curved_faces");
  const Input t = batch.per_kb("t"), mu = batch.per_kb("mu"), epsilon = batch.per_kb("epsilon");
  const Input outward = batch.per_kb("outward"), stage_steps = batch.per_kb("stage_steps");
  const Input max_steps = batch.per_kb("max_steps"), stop_at_model = batch.per_kb("stop_at_model");

  const Output<Real> farthest = batch.result_per_atom<Real>("farthest");
  const Output<Real> points = batch.result<Real>("points", int64_t{n_points} * atoms);
  const Output<int32_t> steps = batch.result<int32_t>("steps", directions);
  const Output<bool> model = batch.result_per_atom<bool>("model");
  const Output<bool> found = batch.result<bool>("found");
  const Output<Real> path = batch.result<Real>("path", int64_t{path_length} * atoms * directions);
};

// As many directions as a vector has lanes.
template <class Real>
struct Tile {
  using V = Lanes<Real>;

  void take_lane(int lane, Tile& other, int other_lane) {
    for (size_t atom = 0; atom < points.size(); ++atom) {
      points[atom][lane] = other.points[atom][other_lane];
      previous[atom][lane] = other.previous[atom][other_lane];
      forcing[atom][lane] = other.forcing[atom][other_lane];
    }
    t[lane] = other.t[other_lane];
    steps_in_stage[lane] = other.steps_in_stage[other_lane];
    direction[lane] = other.direction[other_lane];
    running |= 1u << lane;
    other.running &= ~(1u << other_lane);
  }

  V t, steps_in_stage;
  Buffer<V> points, previous, forcing;
  int direction[kLanes<Real>];
  uint32_t running, just_ended;  // bits by lane
};

template <class Real>
class Descent {
 public:
  using V = Lanes<Real>;

  explicit Descent(const Problem<Real>& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    if (!kb.n_atoms) return;
    begin(kb);
    const bool stop_at_model = problem_.stop_at_model[kb_];
    for (steps_ = 0; n_tiles_ && !(stop_at_model && problem_.found[kb_]); ++steps_) {
      const bool patient = !problem_.found[kb_];
      for (int tile = 0; tile < n_tiles_; ++tile) step(tiles_[tile], patient);
      if (patient) look_for_model();
      if (problem_.path_length) record_path(steps_ + 1);
      for (int tile = 0; tile < n_tiles_; ++tile) finish(tiles_[tile], tiles_[tile].just_ended);
      pack();
    }
    for (int tile = 0; tile < n_tiles_; ++tile) finish(tiles_[tile], tiles_[tile].running);
  }

 private:
  // A level's rounding error stays below this, so a point that clears it is truly inside.
  static constexpr Real kResolution = 2 * std::numeric_limits<Real>::epsilon();

  void begin(const Kb& kb) {
    const Problem<Real>& given = problem_;
    kb_ = kb.index, n_atoms_ = kb.n_atoms;
    walls_.load(kb, given.depth, {given.curved_clauses[kb_] != 0, given.curved_faces[kb_] != 0});
    const Real first_t = given.t[kb_];
    mu_ = given.mu[kb_], outward_ = given.outward[kb_];
    // The first stage always runs, and the stage that meets the test runs too.
    last_t_ = mu_ * max(min(mu_ / Real(given.epsilon[kb_]), Real(0.05) / kResolution), first_t);
    stage_steps_ = given.stage_steps.whole(kb_), max_steps_ = given.max_steps.whole(kb_);
    best_square_ = -1, best_direction_ = 0;

    const Row start = given.start.row(kb_), forcing = given.forcing.row(kb_);
    int count = 0;
    for (int direction = 0; direction < given.directions; ++direction) {
      const auto entry = [&](int atom) {
        return forcing[int64_t{atom} * given.directions + direction];
      };
      int first = 0;
      while (first < n_atoms_ && entry(first) == 0) ++first;
      if (first == n_atoms_) continue;  // padding
      const int lane = count % kLanes<Real>;
      if (!lane) open_tile(count / kLanes<Real>, start, first_t);
      Tile<Real>& tile = tiles_[count++ / kLanes<Real>];
      for (int atom = first; atom < n_atoms_; ++atom) tile.forcing[atom][lane] = entry(atom);
      tile.direction[lane] = direction;
      tile.running |= 1u << lane;
    }
    n_tiles_ = round_up(count, kLanes<Real>) / kLanes<Real>;
    if (given.path_length) record_path(0);
  }

  void open_tile(size_t place, const Row& start, Real t) {
    if (place == tiles_.size()) tiles_.emplace_back();
    Tile<Real>& tile = tiles_[place];
    tile.points.resize(n_atoms_);
    for (int atom = 0; atom < n_atoms_; ++atom) tile.points[atom] = all(Real(start[atom]));
    tile.previous.clear();
    tile.previous.append(tile.points.data(), n_atoms_);
    tile.forcing.assign(n_atoms_, V{});
    tile.t = all(t), tile.steps_in_stage = V{}, tile.running = tile.just_ended = 0;
  }

  void step(Tile<Real>& tile, bool patient) {
    stop_if_asked();
    const int n_atoms = n_atoms_;
    V *const points = tile.points.data(), *const previous = tile.previous.data();
    const V t = tile.t, square = dot(points, points, n_atoms), norm = root(square + Real(1e-20));
    const Mask<Real> inside = walls_.survey(points, square) > kResolution;
    // Levels at equilibrium are about 1/t, and δ² at a distance δ from a corner.
    const Mask<Real> converged = ((1 - norm) * (1 - norm) < 16 * kResolution) | (t > last_t_);

    const V outward = outward_ * t / norm;
    for (int atom = 0; atom < n_atoms; ++atom) {
      walls_.force[atom] += t * tile.forcing[atom] + outward * points[atom];
    }
    const bool is_stubborn = patient && steps_ >= kHopefulSteps;
    const Mask<Real> settled = stepper_.propose(walls_, points, square, is_stubborn);
    V* const moved = stepper_.moves.data();
    const V fraction = all(stepper_.kWallFraction);
    const V length = fraction / max(walls_.nearness(points, square, moved), fraction);
    for (int atom = 0; atom < n_atoms; ++atom) moved[atom] = points[atom] + length * moved[atom];

    Mask<Real> going = inside & ~converged & (dot(moved, moved, n_atoms) < 1);
    if (steps_ >= max_steps_) going = Mask<Real>{};
    for (int atom = 0; atom < n_atoms; ++atom) {
      previous[atom] = inside ? points[atom] : previous[atom];
      points[atom] = going ? moved[atom] : previous[atom];
    }
    tile.just_ended = tile.running & ~bits_of(going);
    tile.running &= ~tile.just_ended;

    const Real patience = patient ? Real(kPatientT) * n_atoms : 0;
    const Mask<Real> next_stage =
        (settled & (t >= patience)) | (tile.steps_in_stage + 1 >= Real(stage_steps_));
    tile.t = next_stage ? mu_ * t : t;
    tile.steps_in_stage = next_stage ? V{} : tile.steps_in_stage + 1;
  }

  // Of several models at once, the lowest direction's counts.
  void look_for_model() {
    int first = problem_.directions;
    for (int place = 0; place < n_tiles_; ++place) {
      const Tile<Real>& tile = tiles_[place];
      uint32_t lanes = walls_.models_among(tile.points.data(), tile.running | tile.just_ended);
      for (; lanes; lanes &= lanes - 1) {
        const int lane = lowest_bit(lanes);
        if (tile.direction[lane] > first) continue;
        first = tile.direction[lane];
        problem_.found[kb_] = true;
        bool* const model = problem_.model.row(kb_);
        for (int atom = 0; atom < n_atoms_; ++atom) model[atom] = tile.points[atom][lane] > 0;
      }
    }
  }

  void finish(const Tile<Real>& tile, uint32_t lanes) {
    if (!lanes) return;
    const V squares = dot(tile.points.data(), tile.points.data(), n_atoms_);
    for (; lanes; lanes &= lanes - 1) {
      const int lane = lowest_bit(lanes), direction = tile.direction[lane];
      problem_.steps.row(kb_)[direction] = steps_;
      for (int atom = 0; direction < problem_.n_points && atom < n_atoms_; ++atom) {
        problem_.points.row(kb_)[int64_t{direction} * problem_.atoms + atom] =
            tile.points[atom][lane];
      }
      if (!steps_ || squares[lane] < best_square_) continue;
      if (squares[lane] == best_square_ && direction > best_direction_) continue;
      best_square_ = squares[lane], best_direction_ = direction;
      Real* const farthest = problem_.farthest.row(kb_);
      for (int atom = 0; atom < n_atoms_; ++atom) farthest[atom] = tile.points[atom][lane];
    }
  }

  // Empties the last tile into the others, as soon as they have the room.
  void pack() {
    constexpr uint32_t kEveryLane = (1u << kLanes<Real>)-1;
    int running = 0;
    for (int tile = 0; tile < n_tiles_; ++tile) running += count_bits(tiles_[tile].running);
    for (; n_tiles_ && running <= (n_tiles_ - 1) * kLanes<Real>; --n_tiles_) {
      Tile<Real>& last = tiles_[n_tiles_ - 1];
      for (Tile<Real>* host = tiles_.data(); last.running;) {
        while (host->running == kEveryLane) ++host;
        host->take_lane(lowest_bit(~host->running), last, lowest_bit(last.running));
      }
    }
  }

  // Rows are [atom, direction]. A direction that has ended stays where it is.
  void record_path(int index) {
    if (index >= problem_.path_length) return;
    const int64_t directions = problem_.directions, size = problem_.atoms * directions;
    Real* const row = problem_.path.row(kb_) + index * size;
    if (index) std::copy_n(row - size, size, row);
    for (int place = 0; place < n_tiles_; ++place) {
      const Tile<Real>& tile = tiles_[place];
      for (uint32_t lanes = tile.running | tile.just_ended; lanes; lanes &= lanes - 1) {
        const int lane = lowest_bit(lanes);
        for (int atom = 0; atom < n_atoms_; ++atom) {
          row[atom * directions + tile.direction[lane]] = tile.points[atom][lane];
        }
      }
    }
  }

  const Problem<Real>& problem_;
  ball::Walls<Real> walls_;
  ball::GaussNewton<Real> stepper_;
  std::vector<Tile<Real>> tiles_;
  int64_t kb_ = 0;
  int n_atoms_ = 0, n_tiles_ = 0, stage_steps_ = 0, max_steps_ = 0, best_direction_ = 0;
  int64_t steps_ = 0;
  Real mu_ = 0, outward_ = 0, last_t_ = 0, best_square_ = 0;
};

template <class Real>
void descend(const Call& call) {
  solve_each<Descent<Real>>(Problem<Real>{call});
}

const Kernel kernel("descend", descend<float>, descend<double>);

}  // namespace jaxsat::descent
