// Loopy belief propagation between clauses and atoms. A lane is a clause.
//
// A message is the log-odds by which a clause favours one of its literals. Clauses of similar
// width share a tile, whose spare places hold a literal that is certainly false.

#include <algorithm>
#include <vector>

#include "clause_matrix.h"
#include "elementary.h"
#include "runtime/threads.h"

namespace jaxsat::belief_propagation {

template <class Real>
struct Problem {
  const Call& call;
  const Batch batch{call};
  const Input log_odds = batch.per_atom("log_odds");  // the priors
  const Input tolerance = batch.per_kb("tolerance"), max_steps = batch.per_kb("max_steps");
  // Without convergence, their mean over the second half.
  const Output<Real> beliefs = batch.result_per_atom<Real>("beliefs");
  const Output<int32_t> steps = batch.result<int32_t>("steps");
  const Output<bool> converged = batch.result<bool>("converged");
};

template <class Real>
class Propagation {
 public:
  using V = Lanes<Real>;

  explicit Propagation(const Problem<Real>& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int max_steps = problem_.max_steps.whole(kb.index);
    const Real tolerance = problem_.tolerance[kb.index];
    begin(kb);
    bool converged = false;
    for (int32_t& steps = problem_.steps[kb.index]; !converged && steps < max_steps;) {
      stop_if_asked();
      add_up_messages();
      converged = renew_messages() < tolerance;
      const int averaged = converged ? 1 : steps + 1 - max_steps / 2;
      if (averaged > 0) average_beliefs(averaged);
      ++steps;
    }
    problem_.converged[kb.index] = converged;
    std::copy_n(beliefs_.data(), kb.n_atoms, problem_.beliefs.row(kb.index));
  }

 private:
  static constexpr Real kDamping = 0.5;
  // The least probability that a message leaves to its literal being false.
  static constexpr Real kStrongest = 1e-7;

  // One place of each clause of a tile.
  struct Place {
    V sign;     // 0 for padding
    V message;  // towards the atom being true
    V spare;    // e^−message towards the literal
    V is_false;
    uint32_t atoms[kLanes<Real>];
  };

  void begin(const Kb& kb) {
    clauses_.load(kb);
    widths_.assign(round_up(clauses_.size(), kLanes<Real>) / kLanes<Real>, 0);
    clauses_.each_slowly(
        [&](int clause, auto literals) { widths_[clause / kLanes<Real>] = literals.width(); });
    Place blank{V{}, V{}, all(Real{1}), V{}, {}};
    // Padding adds 0 to atoms of its own. Sharing one would chain those sums together.
    for (int lane = 0; lane < kLanes<Real>; ++lane) blank.atoms[lane] = kb.n_atoms + lane;
    places_.clear();
    size_t first = 0;
    clauses_.each_slowly([&](int clause, auto literals) {
      const int lane = clause % kLanes<Real>;
      if (!lane) places_.resize((first = places_.size()) + widths_[clause / kLanes<Real>], blank);
      for (int place = 0; place < literals.width(); ++place) {
        places_[first + place].atoms[lane] = literals.code(place) / 2;
        places_[first + place].sign[lane] = literals.code(place) % 2 ? -1 : 1;
      }
    });
    before_.resize(widths_.empty() ? 0 : widths_.back());

    priors_.assign(kb.n_atoms + kLanes<Real>);
    beliefs_.assign(kb.n_atoms);
    const Row given = problem_.log_odds.row(kb.index);
    for (int atom = 0; atom < kb.n_atoms; ++atom) priors_[atom] = given[atom];
  }

  void add_up_messages() {
    log_odds_ = priors_;
    Real* const log_odds = log_odds_.data();
    for (const Place& place : places_) {
      for (int lane = 0; lane < kLanes<Real>; ++lane)
        log_odds[place.atoms[lane]] += place.message[lane];
    }
  }

  // Gives the largest change of a message, as a probability. Each stage is a loop of its own, so
  // that the processor overlaps its long chains of arithmetic.
  Real renew_messages() {
    // Without this clause, how likely is each literal to be false?
    for (Place& place : places_) {
      place.is_false = place.sign * (gather(log_odds_.data(), place.atoms) - place.message);
    }
    for (Place& place : places_) {
      place.is_false = place.sign == 0 ? all(Real{1}) : sigmoid(-place.is_false);
    }

    V largest{};
    Place* tile = places_.data();
    for (const int width : widths_) {
      V product = all(Real{1}), after = product;
      for (int place = 0; place < width; ++place) {
        before_[place] = product;
        product *= tile[place].is_false;
      }
      for (int place = width - 1; place >= 0; --place) {
        Place& own = tile[place];
        const V otherwise_satisfied = max(1 - before_[place] * after, all(kStrongest));
        const V change = own.sign == 0 ? V{} : otherwise_satisfied - own.spare;
        // Damping the probabilities, not their logs, keeps one near-certain step from dominating.
        own.spare += (1 - kDamping) * change;
        largest = max(largest, magnitude(change));
        after *= own.is_false;
      }
      tile += width;
    }
    for (Place& place : places_) place.message = -place.sign * logarithm(place.spare);
    return largest_of(largest);
  }

  void average_beliefs(int count) {
    for (int place = 0; place < beliefs_.n_vectors(); ++place) {
      V& belief = beliefs_.vector(place);
      belief += (sigmoid(log_odds_.vector(place)) - belief) / Real(count);
    }
  }

  static V sigmoid(V log_odds) {
    const V limit = all(Real{80});
    return inverse(1 + exponential(min(max(-log_odds, -limit), limit)));
  }

  const Problem<Real>& problem_;
  ClauseMatrix<char> clauses_;
  std::vector<int> widths_;  // by tile
  std::vector<Place> places_;
  std::vector<V> before_;
  Values<Real> priors_, log_odds_, beliefs_;
};

template <class Real>
void propagate_beliefs(const Call& call) {
  solve_each<Propagation<Real>>(Problem<Real>{call});
}

const Kernel kernel("propagate_beliefs", propagate_beliefs<float>, propagate_beliefs<double>);

}  // namespace jaxsat::belief_propagation
