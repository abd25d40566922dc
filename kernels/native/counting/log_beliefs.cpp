// Belief propagation in logarithms throughout, for weights of any size. Few KBs need it, so it
// uses no lanes. A message is the log-odds by which a clause favours one of its literals.

#include <algorithm>
#include <cmath>

#include "counting/beliefs.h"
#include "runtime/buffer.h"
#include "runtime/threads.h"

namespace jaxsat::log_beliefs {

constexpr double kNever = -1e18;     // log-odds; finite, so that no sum is NaN
constexpr double kCertain = 40;      // log-odds that round to a probability of 1
constexpr double kRounding = 1e-14;  // of the strongest message

inline double softplus(double x) {
  return std::max(x, 0.0) + (std::abs(x) < kCertain ? std::log1p(std::exp(-std::abs(x))) : 0);
}

// The log-odds that one of two independent events happens.
inline double either(double a, double b) {
  if (a <= kNever || b <= kNever) return std::max(a, b);
  return b + softplus(a + softplus(b) - b);
}

// `Real` is only the type of the results.
template <class Real>
class Propagation {
 public:
  using Problem = beliefs::Problem<Real>;

  explicit Propagation(const Problem& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const Row priors = problem_.log_odds.row(kb.index);
    // On a tree, no message that leaves a doubt can outweigh all priors and all assignments.
    double strongest = kb.n_atoms + kCertain;
    for (int atom = 0; atom < kb.n_atoms; ++atom) strongest += std::abs(priors[atom]);
    const double tolerance = problem_.tolerance[kb.index] + kRounding * strongest;
    const int max_steps = problem_.max_steps.whole(kb.index);
    for (auto* by_literal : {&messages_, &support_, &before_}) by_literal->assign(kb.n_literals, 0);
    log_odds_.resize(kb.n_atoms);

    bool& converged = problem_.converged[kb.index];
    Real* const beliefs = problem_.beliefs.row(kb.index);
    for (int32_t& steps = problem_.steps[kb.index]; !converged && steps < max_steps; ++steps) {
      stop_if_asked();
      gather(kb, priors);
      converged = renew_messages(kb, strongest) < tolerance;
      const int averaged = converged ? 1 : steps + 1 - max_steps / 2;
      for (int atom = 0; averaged > 0 && atom < kb.n_atoms; ++atom) {
        beliefs[atom] += (1 / (1 + std::exp(-log_odds_[atom])) - beliefs[atom]) / averaged;
      }
    }
  }

 private:
  // Each atom's log-odds, and each literal's without the message of its own clause.
  void gather(const Kb& kb, const Row& priors) {
    const auto sign = [](int32_t literal) { return literal > 0 ? 1.0 : -1.0; };
    for (int atom = 0; atom < kb.n_atoms; ++atom) log_odds_[atom] = priors[atom];
    for (int place = 0; place < kb.n_literals; ++place) {
      const int32_t literal = kb.literals[place];
      if (literal) log_odds_[atom_of(literal)] += sign(literal) * messages_[place];
    }
    for (int place = 0; place < kb.n_literals; ++place) {
      const int32_t literal = kb.literals[place];
      support_[place] =
          literal ? sign(literal) * log_odds_[atom_of(literal)] - messages_[place] : kNever;
    }
  }

  // Gives the largest change.
  double renew_messages(const Kb& kb, double strongest) {
    double largest = 0;
    kb.each_clause([&](int, Clause clause) {
      const int first = static_cast<int>(clause.first - kb.literals), end = first + clause.width;
      for (int place = first; place < end; ++place) {
        before_[place] = place == first ? kNever : either(before_[place - 1], support_[place - 1]);
      }
      double after = kNever;
      for (int place = end - 1; place >= first; --place) {
        if (!kb.literals[place]) continue;
        const double message = std::min(softplus(-either(before_[place], after)), strongest);
        largest = std::max(largest, std::abs(message - messages_[place]));
        messages_[place] += (1 - beliefs::kDamping<double>)*(message - messages_[place]);
        if (place > first) after = either(after, support_[place]);
      }
    });
    return largest;
  }

  const Problem& problem_;
  Buffer<double> messages_, support_, before_;  // by literal
  Buffer<double> log_odds_;                     // by atom
};

template <class Real>
void propagate_log_beliefs(const Call& call) {
  solve_each<Propagation<Real>>(beliefs::Problem<Real>{call});
}

const Kernel kernel("propagate_log_beliefs", propagate_log_beliefs<float>,
                    propagate_log_beliefs<double>);

}  // namespace jaxsat::log_beliefs
