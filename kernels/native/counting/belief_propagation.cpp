// Loopy belief propagation between clauses and atoms. A lane is a clause.
//
// A message is held as the factor by which a clause multiplies the odds against its literal. Their
// products keep their exponents apart, so a step needs no logarithm and cannot underflow.

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "clause_tiles.h"
#include "counting/beliefs.h"
#include "runtime/threads.h"
#include "shuffles.h"

namespace jaxsat::belief_propagation {

template <class Real>
struct Problem : beliefs::Problem<Real> {
  const Output<Real> least_message = this->batch.template result<Real>("least_message");
};

// fraction · 2^exponent in each lane, with the fraction from 1 to 2.
template <class Real>
struct WideProduct {
  using V = Lanes<Real>;
  static constexpr int kFractionBits = std::numeric_limits<Real>::digits - 1;

  // By positive normal numbers.
  JAXSAT_INLINE void multiply(V factor) {
    const auto bits = same_bits<Mask<Real>>(fraction * factor);
    const Mask<Real> power = (bits - same_bits<Mask<Real>>(all(Real{1}))) >> kFractionBits;
    fraction = scaled(fraction * factor, -power);
    exponent += power;
  }

  // Past odds of 2⁸⁰ no message changes an answer.
  V over(const WideProduct& other) const {
    const Mask<Real> most = Mask<Real>{} + 80;
    return scaled(fraction / other.fraction, max(min(exponent - other.exponent, most), -most));
  }

  static V scaled(V value, Mask<Real> power) {
    constexpr auto kUnit = Element<Mask<Real>>{1} << kFractionBits;
    return same_bits<V>(same_bits<Mask<Real>>(value) + power * kUnit);
  }

  V fraction = all(Real{1});
  Mask<Real> exponent{};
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
    for (int32_t& steps = problem_.steps[kb.index]; !converged && steps < max_steps; ++steps) {
      if (steps % 8 == 0) stop_if_asked();
      find_odds();
      converged = !renew_messages(tolerance);
      const int averaged = converged ? 1 : steps + 1 - max_steps / 2;
      if (averaged > 0) average_beliefs(averaged);
    }
    problem_.converged[kb.index] = converged;
    std::copy_n(beliefs_.data(), kb.n_atoms, problem_.beliefs.row(kb.index));
    V least = all(Real{1});
    for (int place = 0; place < messages_.n_vectors(); ++place) {
      least = min(least, messages_.vector(place));
    }
    problem_.least_message[kb.index] = -largest_of(-least);
  }

 private:
  static constexpr Real kStrongest = 1e-7;
  static constexpr int kPartsABlock = 1 << 14, kVectorsABlock = 1 << 11, kTilesAtOnce = 32;
  static constexpr int kFactors = 5;  // so many of the strongest messages still fit a float32

  // A few messages to one literal, and the place in `parts_` for their product.
  struct Part {
    const Real* factors[kFactors];
    Real* product;
    int n_factors;
  };

  void begin(const Kb& kb) {
    clauses_.load(kb);
    tiles_.load(clauses_, kb.n_atoms);
    if (tiles_.places.size() >= INT32_MAX / 8 / kLanes<Real>) refuse("widths", "is out of range");
    messages_.assign(static_cast<int>(tiles_.places.size()) * kLanes<Real>, 1);

    padding_ = 2 * kb.n_atoms;
    beliefs_.assign(kb.n_atoms + 1);
    odds_.resize(2 * beliefs_.n_vectors());
    priors_.assign(odds_.size(), {});
    const Row given = problem_.log_odds.row(kb.index);
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      if (given[atom] == 0) continue;
      V factor = all(Real{1});
      factor[atom % kLanes<Real>] = std::exp(-min(std::abs(given[atom]), 60.0));
      priors_[atom / kLanes<Real> * 2 + (given[atom] < 0)].multiply(factor);
    }
    group_messages(kb.n_atoms);
  }

  // Each vector of atoms has a run of `parts_` for its plain literals, and one for its negated.
  void group_messages(int n_atoms) {
    const auto each_message = [&](auto visit) {
      for (size_t number = 0; number < tiles_.places.size(); ++number) {
        const Indices<Real>& codes = tiles_.places[number];
        for (int lane = 0; lane < kLanes<Real>; ++lane) {
          if (codes[lane] < 2 * n_atoms)
            visit(&messages_[number * kLanes<Real> + lane], codes[lane]);
        }
      }
    };
    counts_.assign(2 * round_up(n_atoms + 1, kLanes<Real>), 0);
    each_message([&](const Real*, int code) { ++counts_[code]; });
    const auto run_of = [](int code) { return code / (2 * kLanes<Real>)*2 + code % 2; };
    run_starts_.assign(odds_.size() + 1, 0);
    for (int code = 0; code < 2 * n_atoms; ++code) {
      int& length = run_starts_[run_of(code) + 1];
      length = max(length, round_up(counts_[code], kFactors) / kFactors);
    }
    std::partial_sum(run_starts_.begin(), run_starts_.end(), run_starts_.begin());
    parts_.assign(run_starts_.back() * kLanes<Real>, 1);

    for (auto& plan : plans_) plan.clear();
    open_.assign(2 * n_atoms, {});
    each_message([&](const Real* message, int code) {
      Part& part = open_[code];
      part.factors[part.n_factors++] = message;
      if (--counts_[code] && part.n_factors < kFactors) return;
      const int vector = run_starts_[run_of(code)] + round_up(counts_[code], kFactors) / kFactors;
      part.product = &parts_[vector * kLanes<Real> + code / 2 % kLanes<Real>];
      plans_[part.n_factors - 1].push_back(part);
      part.n_factors = 0;
    });
  }

  void find_odds() {
#pragma GCC unroll 8
    for (int last = 0; last < kFactors; ++last) {
      const Part* const parts = plans_[last].data();
      in_blocks(plans_[last].size(), kPartsABlock, [=](int64_t first, int64_t end) JAXSAT_INLINE {
#pragma GCC unroll 2
        for (const Part* part = parts + first; part < parts + end; ++part) {
          Real product = *part->factors[0];
          for (int factor = 1; factor <= last; ++factor) product *= *part->factors[factor];
          *part->product = product;
        }
      });
    }
    in_blocks(beliefs_.n_vectors(), kVectorsABlock,
              [&](int first, int end) { combine(first, end); });
    reinterpret_cast<Real*>(odds_.data())[padding_] = 0;
  }

  JAXSAT_INLINE WideProduct<Real> product_of(int run) const {
    WideProduct<Real> product;
    product.fraction = priors_[run].fraction, product.exponent = priors_[run].exponent;
    for (int part = run_starts_[run]; part < run_starts_[run + 1]; ++part)
      product.multiply(parts_.vector(part));
    return product;
  }

  void combine(int first, int end) {
    for (int place = first; place < end; ++place) {
      // Messages to the plain literals count against the atom's being false.
      const WideProduct<Real> if_false = product_of(2 * place), if_true = product_of(2 * place + 1);
      const V plain = if_true.over(if_false), negated = if_false.over(if_true);
      odds_[2 * place] = zip<1, kLanes<Real>, 0>(plain, negated);
      odds_[2 * place + 1] = zip<1, kLanes<Real>, 1>(plain, negated);
    }
  }

  // Whether any message has changed by the tolerance. The processor overlaps the turns of two short
  // loops far better than those of one long one.
  bool renew_messages(Real tolerance) {
    std::atomic<bool> has_changed{false};
    in_blocks(tiles_.size(), kVectorsABlock, [&](int first, int end) {
      Buffer<V> of_block, &scratch = end - first == tiles_.size() ? scratch_ : of_block;
      const int widest = first < end ? tiles_[end - 1].width : 0;
      scratch.resize((min(kTilesAtOnce, end - first) + 1) * size_t(widest));
      V largest{};
      for (int start = first; start < end; start += kTilesAtOnce) {
        const int stop = min(start + kTilesAtOnce, end);
        V* is_false = scratch.data() + widest;
        find_falsities(tiles_.first_place(start), tiles_.first_place(stop), is_false);
        for (int tile = start; tile < stop; ++tile) {
          const int width = tiles_[tile].width;
          V before[3];
          largest = max(largest, width == 3 ? renew(tile, 3, is_false, before)
                                            : renew(tile, width, is_false, scratch.data()));
          is_false += width;
        }
      }
      if (bits_of(largest >= tolerance)) has_changed.store(true, std::memory_order_relaxed);
    });
    return has_changed;
  }

  // Without its clause, how likely is each literal to be false? Padding certainly is.
  JAXSAT_INLINE void find_falsities(size_t first, size_t end, V* is_false) const {
    const Real* const odds = reinterpret_cast<const Real*>(odds_.data());
    const uint32_t* codes = reinterpret_cast<const uint32_t*>(tiles_.places.data() + first);
    const V* const messages = &messages_.vector(0);
    for (size_t place = first; place < end; ++place, codes += kLanes<Real>) {
      const V in_favour = from_lanes<V>([&](int lane) JAXSAT_INLINE { return odds[codes[lane]]; });
      *is_false++ = inverse(1 + in_favour * messages[place]);
    }
  }

  JAXSAT_INLINE V renew(int tile, int width, const V* is_false, V* before) {
    const Indices<Real>* const codes = tiles_[tile].places;
    V* const messages = &messages_.vector(tiles_.first_place(tile));
    V product = all(Real{1}), after = product, largest{};
    for (int place = 0; place < width; ++place) before[place] = product, product *= is_false[place];
    for (int place = width - 1; place >= 0; --place) {
      const V otherwise_satisfied = max(1 - before[place] * after, all(kStrongest));
      const auto is_padding = __builtin_convertvector(codes[place] == padding_, Mask<Real>);
      const V change = is_padding ? V{} : otherwise_satisfied - messages[place];
      after *= is_false[place];
      // Damping the probabilities, not their logs, keeps one near-certain step from dominating.
      messages[place] += (1 - beliefs::kDamping<Real>)*change;
      largest = max(largest, magnitude(change));
    }
    return largest;
  }

  void average_beliefs(int count) {
    const Real* odds = reinterpret_cast<const Real*>(odds_.data());
    for (int place = 0; place < beliefs_.n_vectors(); ++place, odds += 2 * kLanes<Real>) {
      const V against = from_lanes<V>([&](int lane) JAXSAT_INLINE { return odds[2 * lane + 1]; });
      beliefs_.vector(place) += (1 / (1 + against) - beliefs_.vector(place)) * (Real{1} / count);
    }
  }

  const Problem<Real>& problem_;
  ClauseMatrix<int32_t> clauses_;
  ClauseTiles<Real> tiles_;
  Buffer<Part> plans_[kFactors], open_;  // by their number of factors, and by literal
  Buffer<int> counts_, run_starts_;
  Buffer<V> scratch_;
  Values<Real> messages_, parts_, beliefs_;
  Buffer<WideProduct<Real>> priors_;  // by vector of atoms: the weights of false and of true
  // By literal. Each is worked out for itself, so negating an atom changes no rounding, which would
  // tip a symmetric KB off its unstable answer of ½.
  Buffer<V> odds_;
  int padding_ = 0;  // as a literal's code
};

template <class Real>
void propagate_beliefs(const Call& call) {
  solve_each<Propagation<Real>>(Problem<Real>{{call}});
}

const Kernel kernel("propagate_beliefs", propagate_beliefs<float>, propagate_beliefs<double>);

}  // namespace jaxsat::belief_propagation
