// Many linear programmes over each chopped cube, by the interior-point method of
// jaxsat_kernels/polytope/linear_programs.py. A lane is an objective, and takes the next when it
// ends.

#include "polytope/lane_equations.h"

namespace jaxsat::linear_programs {

template <class Real>
struct Problem : polytope::Regions {
  const polytope::PaddedWalls walls{batch};
  const int atoms = batch.atoms(), n_objectives = call.size("n_objectives", 1 << 16);
  const int dual_size = call.size("with_duals", 1) * walls.size();
  const Input start = batch.per_atom("start");  // the analytic centre
  // To minimise. A zero row is skipped.
  const Input objectives = batch.per_kb("objectives", int64_t{n_objectives} * atoms);
  const Input gap = batch.per_kb("gap"), largest_move = batch.per_kb("largest_move");
  const Input max_steps = batch.per_kb("max_steps");

  const Output<Real> offset = batch.result<Real>("offset", int64_t{n_objectives} * atoms);
  const Output<Real> dual = batch.result<Real>("dual", int64_t{n_objectives} * dual_size);
  const Output<int32_t> steps = batch.result<int32_t>("steps", n_objectives);
  const Output<bool> converged = batch.result<bool>("converged", n_objectives);
};

template <class Real>
class PathFollower {
 public:
  using V = Lanes<Real>;

  explicit PathFollower(const Problem<Real>& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    begin(kb);
    for (int next = 0;;) {
      for (int lane = 0; lane < kLanes<Real>; ++lane) {
        while (!(running_ >> lane & 1) && next < problem_.n_objectives) admit(lane, next++);
      }
      if (!running_) return;
      stop_if_asked();
      step();
    }
  }

 private:
  static constexpr Real kWallFraction = 0.95, kFirstMu = 0.3, kShrink = 0.1;

  void begin(const Kb& kb) {
    kb_ = kb.index, running_ = 0, mu_ = V{}, max_steps_ = problem_.max_steps.whole(kb_);
    region_.load(kb, problem_);
    polytope::read_row(problem_.start.row(kb_), kb.n_atoms, start_);
    region_.find_slack(start_.data(), first_dual_);
    for (int place = 0; place < first_dual_.n_vectors(); ++place) {
      first_dual_.vector(place) = kFirstMu / first_dual_.vector(place);
    }
    equations_.load(region_);
    for (auto* per_atom : {&objective_, &offset_, &to_end_, &to_path_, &tilt_}) {
      per_atom->assign(equations_.size(), V{});
    }
    for (auto* per_wall : {&dual_, &nearness_, &weights_, &end_move_, &scratch_}) {
      per_wall->assign(region_.n_walls, V{});
    }
  }

  void admit(int lane, int number) {
    const Row objectives = problem_.objectives.row(kb_);
    for (int atom = 0; atom < region_.n_atoms; ++atom) {
      objective_[atom][lane] = objectives[int64_t{number} * problem_.atoms + atom];
      offset_[atom][lane] = start_[atom];
      running_ |= uint32_t{objective_[atom][lane] != 0} << lane;
    }
    if (!(running_ >> lane & 1)) return;
    for (int wall = 0; wall < region_.n_walls; ++wall) dual_[wall][lane] = first_dual_[wall];
    mu_[lane] = kFirstMu * kShrink, numbers_[lane] = number;
  }

  void step() {
    const int n_atoms = region_.n_atoms, n_walls = region_.n_walls;
    const V least_slack = find_moves(), mu = mu_;
    const Mask<Real> certified = extrapolate() < Real(problem_.gap[kb_]);

    V* const dual_move = scratch_.data();
    region_.rates(to_path_.data(), dual_move);
    V shrinking = all(kWallFraction), dual_shrinking = shrinking, change{}, total{}, farthest{};
    for (int wall = 0; wall < n_walls; ++wall) {
      const V rate = dual_move[wall], growth = rate * nearness_[wall], dual = dual_[wall];
      const V move = dual_move[wall] = mu * nearness_[wall] - dual - weights_[wall] * rate;
      shrinking = max(-growth, shrinking);
      dual_shrinking = max(-move * rough_inverse(dual), dual_shrinking);
      change = max(magnitude(growth), change);
      total += move;
    }
    for (int atom = 0; atom < n_atoms; ++atom) farthest = max(magnitude(to_path_[atom]), farthest);
    const V length = kWallFraction / shrinking, dual_length = kWallFraction / dual_shrinking;
    const Mask<Real> healthy = (least_slack > 0) & (total - total == 0);
    const Mask<Real> centred = (farthest < Real(problem_.largest_move[kb_])) & (change < Real(0.1));
    retire(bits_of(healthy & certified & centred), bits_of(healthy));

    for (int atom = 0; atom < n_atoms; ++atom) offset_[atom] += length * to_path_[atom];
    for (int wall = 0; wall < n_walls; ++wall) dual_[wall] += dual_length * dual_move[wall];
    // μ waits while the point is centred in its face, or while steps are cut short.
    const Mask<Real> shrinks = ~certified & (min(length, dual_length) > Real(0.5));
    mu_ = shrinks ? kShrink * mu : mu;
  }

  // The Newton moves to the path's end, and to its point at μ. Gives the least slack.
  V find_moves() {
    V least = all(Real{1});
    region_.rates(offset_.data(), nearness_.data());
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      const V slack = region_.constants[wall] + nearness_[wall];
      least = min(least, slack);
      weights_[wall] = dual_[wall] * (nearness_[wall] = inverse(slack));
    }
    equations_.weigh(weights_.data());
    region_.combine(nearness_.data(), to_path_.data());
    for (int atom = 0; atom < equations_.size(); ++atom) {
      to_end_[atom] = -objective_[atom];
      to_path_[atom] = atom < region_.n_atoms ? mu_ * to_path_[atom] - objective_[atom] : V{};
    }
    const auto is_enough = [least = all(Real(problem_.gap[kb_]))](const auto& now) {
      return (now.reduction < Real(1e-3)) & (now.unsolved < max(least, Real(0.1) * now.farthest));
    };
    equations_.solve(to_end_.data(), running_, is_enough);
    equations_.solve(to_path_.data(), running_, is_enough);
    return least;
  }

  // Finds a point and a dual for μ = 0, and gives the gap between them.
  V extrapolate() {
    V shrinking = all(Real{1}), dual_shrinking = shrinking, value{};
    region_.rates(to_end_.data(), end_move_.data());
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      const V rate = end_move_[wall];
      const V move = end_move_[wall] = -dual_[wall] - weights_[wall] * rate;
      shrinking = max(-rate * nearness_[wall], shrinking);
      dual_shrinking = max(-move * inverse(dual_[wall]), dual_shrinking);
    }
    end_length_ = 1 / shrinking;
    for (int atom = 0; atom < region_.n_atoms; ++atom) {
      value += objective_[atom] * (offset_[atom] + end_length_ * to_end_[atom]);
    }
    // Where the extrapolated dual is negative, clipping it usually loses least. Between the close
    // walls of a thin region, stopping short does.
    const V whole = all(Real{1}), shortened = 1 / dual_shrinking;
    const V clipped_bound = dual_bound(whole), short_bound = dual_bound(shortened);
    end_dual_length_ = clipped_bound > short_bound ? whole : shortened;
    return value - max(clipped_bound, short_bound);
  }

  // Any y ≥ 0 bounds the optimum from below, with the cube's width paying for Aᵀy − c.
  V dual_bound(V length) {
    V bound{}, tilt{};
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      scratch_[wall] = max(dual_[wall] + length * end_move_[wall], V{});
      bound -= region_.constants[wall] * scratch_[wall];
    }
    region_.combine(scratch_.data(), tilt_.data());
    for (int atom = 0; atom < region_.n_atoms; ++atom) {
      tilt += magnitude(tilt_[atom] - objective_[atom]);
    }
    return bound - region_.half_width * tilt;
  }

  void retire(uint32_t converged, uint32_t healthy) {
    for (uint32_t lanes = running_; lanes; lanes &= lanes - 1) {
      const int lane = lowest_bit(lanes), number = numbers_[lane];
      const bool has_converged = problem_.converged.row(kb_)[number] = converged >> lane & 1;
      const int steps = ++problem_.steps.row(kb_)[number];
      if (!has_converged && healthy >> lane & 1 && steps < max_steps_) continue;
      running_ &= ~(1u << lane);
      report(lane, has_converged);
    }
  }

  // Without convergence the last point and dual stand in. Any such dual proves something.
  void report(int lane, bool converged) {
    Real* const offset = problem_.offset.row(kb_) + int64_t{numbers_[lane]} * problem_.atoms;
    for (int atom = 0; atom < region_.n_atoms; ++atom) {
      offset[atom] =
          offset_[atom][lane] + (converged ? end_length_[lane] * to_end_[atom][lane] : 0);
    }
    if (!problem_.dual_size) return;
    Real* const dual = problem_.dual.row(kb_) + int64_t{numbers_[lane]} * problem_.dual_size;
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      const Real move = converged ? end_dual_length_[lane] * end_move_[wall][lane] : 0;
      dual[region_.padded_place(wall, problem_.walls)] = max(dual_[wall][lane] + move, Real{0});
    }
  }

  V mu_{}, end_length_{}, end_dual_length_{};
  const Problem<Real>& problem_;
  polytope::Region<Real> region_;
  polytope::LaneEquations<Real> equations_;
  Values<Real> start_, first_dual_;
  Buffer<V> objective_, offset_, to_end_, to_path_, tilt_;    // by atom
  Buffer<V> dual_, nearness_, weights_, end_move_, scratch_;  // by wall
  int64_t kb_ = 0;
  int max_steps_ = 0, numbers_[kLanes<Real>] = {};
  uint32_t running_ = 0;  // bits by lane
};

template <class Real>
void minimise(const Call& call) {
  solve_each<PathFollower<Real>>(Problem<Real>{{polytope::with_few_atoms(call)}});
}

const Kernel kernel("minimise", minimise<float>, minimise<double>);

}  // namespace jaxsat::linear_programs
