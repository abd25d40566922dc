// The analytic centre, by Newton's method on the primal-dual equations Aᵀy = 0, y·slack = w.
//
// Each KB sums its own Hessian into one lane, and all lanes are factored together. A lane whose KB
// has ended takes the next one.

#include <algorithm>
#include <cmath>
#include <vector>

#include "lane_systems.h"
#include "polytope/region.h"

namespace jaxsat::analytic_centre {

template <class Real>
struct Problem : polytope::Centring<Real> {
  const Batch& kbs = this->batch;
  const Input tolerance = kbs.per_kb("tolerance"), largest_move = kbs.per_kb("largest_move");
  const Input max_steps = kbs.per_kb("max_steps");
  const Input clause_weights = kbs.per_clause("clause_weights");
  const Input priors = kbs.per_atom("priors");
  const Output<Real> least_slack = kbs.template result<Real>("least_slack");
};

template <class Real>
class Newton {
 public:
  using V = Lanes<Real>;

  bool is_running() const { return kb_ >= 0; }
  int n_atoms() const { return region_.n_atoms; }

  void begin(const Problem<Real>& problem, const Kb& kb) {
    kb_ = kb.index, steps_ = 0, max_steps_ = problem.max_steps.whole(kb_);
    tolerance_ = problem.tolerance[kb_], largest_move_ = problem.largest_move[kb_];
    region_.load(kb, problem);
    offset_ = problem.offset.row(kb_);
    const Row start = problem.start.row(kb_), priors = problem.priors.row(kb_);
    for (int atom = 0; atom < kb.n_atoms; ++atom) offset_[atom] = start[atom];
    region_.find_slack(offset_, slack_);

    weights_.assign(region_.n_walls, 1);
    for (int clause = 0; clause < region_.n_clauses; ++clause) {
      weights_[clause] = problem.clause_weights[kb.first_clause + region_.origin(clause)];
    }
    // An atom's faces weigh π : 1 − π, which centres it at π, and the lighter weighs 1.
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      const double prior = priors[atom];
      if (prior > 0.5) weights_[region_.lower(atom)] = prior / (1 - prior);
      if (prior < 0.5) weights_[region_.upper(atom)] = (1 - prior) / prior;
    }
    for (auto* values : {&dual_, &push_, &stiffness_, &growth_}) values->assign(region_.n_walls);
    for (int place = 0; place < slack_.n_vectors(); ++place) {
      dual_.vector(place) = weights_.vector(place) * inverse(slack_.vector(place));
      prepare(place);
    }
  }

  void write_system(LaneSystems<Real>& systems, V* right, int lane) const {
    region_.gram(stiffness_.data(),
                 [&](uint32_t atom) JAXSAT_INLINE { return Lane<Real>(systems.row(atom), lane); });
    region_.combine(push_.data(), Lane<Real>(right, lane));
  }

  // `farthest` is the move's largest entry, or NaN if the system was singular.
  void take_step(const Problem<Real>& problem, Lane<Real> move, Real farthest) {
    constexpr Real kWallFraction = 0.9;
    region_.rates(move, growth_.data());
    V shrinking = all(kWallFraction), misfits{};
    for (int place = 0; place < slack_.n_vectors(); ++place) {
      const V slack = slack_.vector(place), growth = growth_.vector(place) *= inverse(slack);
      const V imbalance = dual_.vector(place) * inverse(push_.vector(place)) - 1;
      shrinking = max(shrinking, -growth);
      misfits = max(misfits, max(magnitude(growth), magnitude(imbalance)));
    }
    const Real length = kWallFraction / largest_of(shrinking), misfit = largest_of(misfits);
    for (int place = 0; place < slack_.n_vectors(); ++place) {
      const V growth = growth_.vector(place), dual = dual_.vector(place);
      slack_.vector(place) *= 1 + length * growth;
      // The floor keeps the dual positive without shortening the primal step.
      dual_.vector(place) = max(push_.vector(place) - dual * growth, Real(0.1) * dual);
      prepare(place);
    }
    for (int atom = 0; atom < region_.n_atoms; ++atom) offset_[atom] += length * move[atom];

    // The error left is about the move times the misfit.
    const bool converged = misfit < tolerance_ && misfit * farthest < largest_move_;
    if (++steps_ < max_steps_ && !converged && std::isfinite(misfit + farthest)) return;
    problem.steps[kb_] = steps_, problem.converged[kb_] = converged;
    problem.least_slack[kb_] = region_.half_width;
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      problem.least_slack[kb_] = min(problem.least_slack[kb_], slack_[wall]);
    }
    kb_ = -1;
  }

 private:
  void prepare(int place) {
    const V nearness = inverse(slack_.vector(place));
    push_.vector(place) = weights_.vector(place) * nearness;
    stiffness_.vector(place) = dual_.vector(place) * nearness;
  }

  polytope::Region<Real> region_;
  Values<Real> weights_, slack_, dual_, push_, stiffness_, growth_;
  Real* offset_ = nullptr;
  int64_t kb_ = -1;
  int steps_ = 0, max_steps_ = 0;
  Real tolerance_ = 0, largest_move_ = 0;
};

template <class Real>
void drain(const Problem<Real>& problem, Queue& queue) {
  using V = Lanes<Real>;
  Newton<Real> lanes[kLanes<Real>];
  LaneSystems<Real> systems;
  std::vector<V> moves;
  for (;;) {
    int size = -1;
    for (Newton<Real>& newton : lanes) {
      if (const int64_t next = newton.is_running() ? -1 : queue.next(); next >= 0) {
        newton.begin(problem, problem.batch[next]);
      }
      if (newton.is_running()) size = std::max(size, newton.n_atoms());
    }
    if (size < 0) return;

    stop_if_asked();
    systems.reset(size);
    moves.assign(systems.size(), V{});
    for (int lane = 0; lane < kLanes<Real>; ++lane) {
      if (lanes[lane].is_running()) lanes[lane].write_system(systems, moves.data(), lane);
    }
    systems.factor();
    systems.solve(moves.data());
    V farthest{};
    for (const V& move : moves) farthest = max(magnitude(move), farthest) + (move - move);
    for (int lane = 0; lane < kLanes<Real>; ++lane) {
      if (lanes[lane].is_running())
        lanes[lane].take_step(problem, {moves.data(), lane}, farthest[lane]);
    }
  }
}

template <class Real>
void analytic_centre(const Call& call) {
  const Problem<Real> problem{{{call}}};
  on_threads(call, problem.batch.size(), 0, [&](Queue& queue) { drain(problem, queue); });
}

const Kernel kernel("analytic_centre", analytic_centre<float>, analytic_centre<double>);

}  // namespace jaxsat::analytic_centre
