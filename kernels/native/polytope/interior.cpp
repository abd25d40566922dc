// A point inside the chopped cube, or the dual vector that shows there is none.
//
// Primal-dual path following on the LP: maximise the margin τ with every slack at least τ.

#include <cmath>
#include <limits>

#include "polytope/normal_equations.h"

namespace jaxsat::interior {

template <class Real>
struct Problem : polytope::Regions {
  const polytope::PaddedWalls walls{batch};
  const Input resolution = batch.per_kb("resolution");
  const Output<Real> offset = batch.result_per_atom<Real>("offset");
  const Output<Real> dual = batch.result<Real>("dual", walls.size());
};

template <class Real>
class PathFollower {
 public:
  explicit PathFollower(const Problem<Real>& problem) : problem_(problem) {}

  // Stops once the optimum's sign is plain, or it is known to within the resolution. A resolution
  // of 0 skips the KB.
  void solve(const Kb& kb) {
    const Real resolution = problem_.resolution[kb.index];
    if (!kb.n_atoms || !resolution) return;
    begin(kb);
    for (int steps = 0; steps < kMaxSteps && step(); ++steps) {
      stop_if_asked();
      const Real least = margin_of_point(), most = margin_bound();
      const bool decided = least > max(resolution, most / 2) || most < -resolution;
      if (decided || most - least < resolution / 2) break;
    }
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      problem_.dual.row(kb.index)[region_.padded_place(wall, problem_.walls)] = dual_[wall];
    }
  }

 private:
  static constexpr int kMaxSteps = 80;
  static constexpr Real kCentring = 0.2, kWallFraction = 0.95;
  static constexpr Real kRidge = polytope::kRidge<Real>;

  void begin(const Kb& kb) {
    region_.load(kb, problem_);
    equations_.load(region_);
    // A degenerate optimum makes the matrix singular to working precision.
    equations_.ridge = kRidge;
    offset_ = problem_.offset.row(kb.index);
    const int n_walls = region_.n_walls;
    for (auto* values : {&slack_, &dual_, &pull_, &weights_, &rates_}) values->assign(n_walls);
    const Real* const constants = region_.constants.data();
    const Real lowest = *std::min_element(constants, constants + n_walls);
    for (int wall = 0; wall < n_walls; ++wall) {
      slack_[wall] = constants[wall] - lowest + 1;
      dual_[wall] = 1 / slack_[wall];
    }
    const Real total = sum(dual_);
    for (int wall = 0; wall < n_walls; ++wall) dual_[wall] /= total;
  }

  // False, with nothing moved, if the system was singular.
  bool step() {
    const int n_walls = region_.n_walls, n_atoms = region_.n_atoms;
    const Real target = kCentring * product(slack_, dual_) / n_walls;
    for (int wall = 0; wall < n_walls; ++wall) {
      const Real nearness = 1 / slack_[wall];
      pull_[wall] = target * nearness, weights_[wall] = dual_[wall] * nearness;
    }
    const Real margin_move = find_move();

    Values<Real>&slack_move = rates_, &dual_move = pull_;
    region_.rates(move_.data(), slack_move.data());
    for (int wall = 0; wall < n_walls; ++wall) {
      slack_move[wall] -= margin_move;
      dual_move[wall] = pull_[wall] - dual_[wall] - weights_[wall] * slack_move[wall];
    }
    if (!std::isfinite(sum(dual_move))) return false;
    const Real length = safe_length(slack_, slack_move),
               dual_length = safe_length(dual_, dual_move);
    for (int atom = 0; atom < n_atoms; ++atom) offset_[atom] += length * move_[atom];
    for (int place = 0; place < slack_.n_vectors(); ++place) {
      slack_.vector(place) += length * slack_move.vector(place);
      dual_.vector(place) += dual_length * dual_move.vector(place);
    }
    return true;
  }

  // The normal equations in (offset, τ), with τ eliminated. Its column of the constraints is all
  // −1. Gives its move.
  Real find_move() {
    // The elimination cancels digits, so both systems are solved as far as rounding allows.
    const auto is_enough = [](const polytope::Progress<Real>& now) {
      return now.reduction < kRidge * std::sqrt(kRidge);
    };
    equations_.weigh(weights_, pull_, move_);
    border_.assign(move_.n_vectors() * kLanes<Real>),
        response_.resize(move_.n_vectors() * kLanes<Real>);
    region_.combine(weights_.data(), border_.data());
    for (int place = 0; place < response_.n_vectors(); ++place) {
      response_.vector(place) = border_.vector(place);
    }
    equations_.solve(move_, is_enough), equations_.solve(response_, is_enough);
    const Real corner = (1 + kRidge) * sum(weights_) - product(response_, border_);
    const Real margin_move = (1 - sum(pull_) + product(move_, border_)) / corner;
    for (int atom = 0; atom < region_.n_atoms; ++atom) move_[atom] += margin_move * response_[atom];
    return margin_move;
  }

  Real margin_of_point() {
    region_.rates(offset_, rates_.data());
    Real least = std::numeric_limits<Real>::infinity();
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      least = min(least, region_.constants[wall] + rates_[wall]);
    }
    return least;
  }

  Real margin_bound() {
    region_.combine(dual_.data(), move_.data());
    Real tilt = 0;
    for (int atom = 0; atom < region_.n_atoms; ++atom) tilt += std::abs(move_[atom]);
    return (product(dual_, region_.constants) + region_.half_width * tilt) / sum(dual_);
  }

  // The padding of every array by wall stays 0, so whole vectors can be summed.
  static Real sum(const Values<Real>& values) {
    Lanes<Real> total{};
    for (int place = 0; place < values.n_vectors(); ++place) total += values.vector(place);
    return sum_of(total);
  }

  static Real product(const Values<Real>& a, const Values<Real>& b) {
    Lanes<Real> total{};
    for (int place = 0; place < a.n_vectors(); ++place) total += a.vector(place) * b.vector(place);
    return sum_of(total);
  }

  // The padding gives 0/0, which `max` passes over.
  static Real safe_length(const Values<Real>& values, const Values<Real>& changes) {
    Lanes<Real> shrinking = all(kWallFraction);
    for (int place = 0; place < values.n_vectors(); ++place) {
      shrinking = max(-changes.vector(place) / values.vector(place), shrinking);
    }
    return kWallFraction / largest_of(shrinking);
  }

  const Problem<Real>& problem_;
  polytope::Region<Real> region_;
  polytope::NormalEquations<Real> equations_;
  Values<Real> border_, response_;                             // by atom
  Values<Real> slack_, dual_, pull_, weights_, rates_, move_;  // the slack is beyond the margin
  Real* offset_ = nullptr;
};

template <class Real>
void find_interior(const Call& call) {
  solve_each<PathFollower<Real>>(Problem<Real>{{call}});
}

const Kernel kernel("find_interior", find_interior<float>, find_interior<double>);

}  // namespace jaxsat::interior
