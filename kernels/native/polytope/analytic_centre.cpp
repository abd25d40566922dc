// The analytic centre, by Newton's method on the primal-dual equations Aᵀy = 0, y·slack = w.
//
// A small KB mostly needs only the steps of downhill.h. Otherwise it sums its own Hessian into one
// lane, and all lanes are factored together. A lane whose KB has ended takes the next one. A larger
// KB runs alone, mostly without any matrix.

#include <algorithm>
#include <cmath>

#include "polytope/downhill.h"
#include "polytope/normal_equations.h"
#include "polytope/point_region.h"

namespace jaxsat::analytic_centre {

template <class Real>
struct Problem : polytope::Centring<Real> {
  const Batch& kbs = this->batch;
  const Input tolerance = kbs.per_kb("tolerance"), largest_move = kbs.per_kb("largest_move");
  const Input max_steps = kbs.per_kb("max_steps");
  const Input clause_weights = kbs.per_clause("clause_weights");
  const Input face_weights = kbs.per_kb("face_weights", 2 * kbs.atoms());  // lower, and then upper
  const Output<Real> least_slack = kbs.template result<Real>("least_slack");
};

// What all the lanes of a thread share.
template <class Real>
struct Solvers {
  polytope::Downhill<Real> downhill;
  polytope::NormalEquations<Real> equations;
};

template <class Real>
class Newton {
 public:
  using V = Lanes<Real>;

  bool is_running() const { return kb_ >= 0; }
  int n_atoms() const { return region_.n_atoms; }

  // A KB that needs no lane also ends here.
  void begin(const Problem<Real>& problem, const Kb& kb, Solvers<Real>& solvers) {
    kb_ = kb.index, steps_ = 0;
    tolerance_ = problem.tolerance[kb_], largest_move_ = problem.largest_move[kb_];
    region_.Region::load(kb, problem);
    polytope::read_row(problem.start.row(kb_), kb.n_atoms, offset_);
    read_weights(problem, kb);
    // For more digits than that, Newton's steps are the cheaper.
    if (largest_move_ >= kDownhillError &&
        polytope::DenseClauses<Real>::has_faster_products(region_.clauses, kb.n_atoms)) {
      const bool converged =
          solvers.downhill.run(region_, weights_, offset_, tolerance_, kDownhillError);
      steps_ = solvers.downhill.steps;
      if (converged) return finish(problem, true, solvers.downhill.least_slack());
    }

    last_step_ = steps_ + problem.max_steps.whole(kb_, 1 << 30);
    const bool is_alone = kb.n_atoms > kMostAtomsInLanes || region_.affordable_products();
    if (!is_alone) region_.lay_out(true);
    is_alone ? region_.find_slack(offset_.data(), slack_) : region_.slack_at(offset_, slack_);
    for (auto* values : {&dual_, &push_, &stiffness_}) values->resize(region_.n_walls);
    growth_.assign(region_.n_walls);
    move_.assign(offset_.n_vectors() * kLanes<Real>);
    for (int place = 0; place < slack_.n_vectors(); ++place) {
      dual_.vector(place) = weights_.vector(place) * inverse(slack_.vector(place));
      prepare(place);
    }
    if (is_alone) return run_alone(problem, solvers.equations);
    hessian.resize(LaneSystems<Real>::row_start(LaneSystems<Real>::padded(kb.n_atoms)));
  }

  void write_system(Lane<Real> right, Buffer<V>& scratch) {
    region_.write_normal_equations(stiffness_, push_, hessian.data(), right, scratch);
  }

  // `farthest` is the move's largest entry, or NaN if the system was singular.
  void take_step(const Problem<Real>& problem, Lane<Real> move, Real farthest) {
    for (int atom = 0; atom < region_.n_atoms; ++atom) move_[atom] = move[atom];
    region_.rates_of(move_, growth_);
    advance(problem, farthest, 0);
  }

  Values<Real> hessian;  // all zeros between steps

 private:
  static constexpr int kMostAtomsInLanes = 128;
  static constexpr Real kDownhillError = 4e-5;  // a bound; the error is mostly a tenth of it

  void read_weights(const Problem<Real>& problem, const Kb& kb) {
    weights_.assign(region_.n_walls, 1);
    const Input& given = problem.clause_weights;
    if (region_.n_clauses &&
        !(given.is_same_for(kb.first_clause, kb.n_clauses) && given[kb.first_clause] == 1)) {
      for (int clause = 0; clause < region_.n_clauses; ++clause) {
        weights_[clause] = given[kb.first_clause + region_.clauses.origin(clause)];
      }
    }
    const Row faces = problem.face_weights.row(kb_);
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      weights_[region_.lower(atom)] = faces[atom];
      weights_[region_.upper(atom)] = faces[problem.batch.atoms() + atom];
    }
  }

  void run_alone(const Problem<Real>& problem, polytope::NormalEquations<Real>& equations) {
    // Newton's own error is about the square of the move, so no system needs to be solved better.
    const auto is_enough = [least = all(largest_move_)](const polytope::Progress<Real>& now) {
      const V allowed = max(least, 4 * now.farthest * now.farthest);
      return (now.reduction < Real(0.01)) & (now.unsolved < allowed);
    };
    for (equations.load(region_); is_running();) {
      stop_if_asked();
      equations.weigh(stiffness_, push_, move_);
      const Real unsolved = equations.solve(move_, is_enough);
      region_.rates(move_.data(), growth_.data());
      advance(problem, largest_magnitude(move_.data(), region_.n_atoms), unsolved);
    }
  }

  // By `move_`, whose rates are in `growth_`.
  void advance(const Problem<Real>& problem, Real farthest, Real unsolved) {
    constexpr Real kWallFraction = 0.9;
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
    for (int place = 0; place < move_.n_vectors(); ++place) {
      offset_.vector(place) += length * move_.vector(place);
    }

    // The error left is about the move times the misfit. A singular system's NaN must fail here.
    const bool converged =
        misfit < tolerance_ && misfit * farthest < largest_move_ && unsolved < largest_move_;
    if (++steps_ < last_step_ && !converged && std::isfinite(misfit + farthest)) return;
    V least = all(Real{1});  // the padding's 1 is not thin either
    for (int place = 0; place < slack_.n_vectors(); ++place)
      least = min(least, slack_.vector(place));
    finish(problem, converged, -largest_of(-least));
  }

  void finish(const Problem<Real>& problem, bool converged, Real least_slack) {
    problem.steps[kb_] = steps_, problem.converged[kb_] = converged;
    problem.least_slack[kb_] = min(least_slack, region_.half_width);
    std::copy_n(offset_.data(), region_.n_atoms, problem.offset.row(kb_));
    kb_ = -1;
  }

  void prepare(int place) {
    const V nearness = inverse(slack_.vector(place));
    push_.vector(place) = weights_.vector(place) * nearness;
    stiffness_.vector(place) = dual_.vector(place) * nearness;
  }

  polytope::PointRegion<Real> region_;
  Values<Real> weights_, slack_, dual_, push_, stiffness_, growth_;
  Values<Real> offset_, move_;
  int64_t kb_ = -1;
  int steps_ = 0, last_step_ = 0;
  Real tolerance_ = 0, largest_move_ = 0;
};

template <class Real>
void drain(const Problem<Real>& problem, Queue& queue) {
  using V = Lanes<Real>;
  Newton<Real> lanes[kLanes<Real>];
  LaneSystems<Real> systems;
  Solvers<Real> solvers;
  Buffer<V> moves, scratch;
  for (;;) {
    int size = -1;
    for (Newton<Real>& newton : lanes) {
      for (int64_t next; !newton.is_running() && (next = queue.next()) >= 0;) {
        stop_if_asked();
        if (problem.max_steps[next]) newton.begin(problem, problem.batch[next], solvers);
      }
      if (newton.is_running()) size = std::max(size, newton.n_atoms());
    }
    if (size < 0) return;

    stop_if_asked();
    moves.assign(LaneSystems<Real>::padded(size), V{});
    Values<Real>* hessians[kLanes<Real>];
    for (int lane = 0; lane < kLanes<Real>; ++lane) {
      if (lanes[lane].is_running()) lanes[lane].write_system({moves.data(), lane}, scratch);
      hessians[lane] = &lanes[lane].hessian;
    }
    systems.collect(size, hessians);
    systems.factor();
    systems.solve(moves.data());
    V farthest{};
    for (const V& move : moves) farthest = max(magnitude(move), farthest) + (move - move);
    for (int lane = 0; lane < kLanes<Real>; ++lane) {
      if (lanes[lane].is_running()) {
        lanes[lane].take_step(problem, {moves.data(), lane}, farthest[lane]);
      }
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
