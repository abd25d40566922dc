// WalkSAT and probSAT: flip an atom of a random false clause until none is left. The random
// choices are those of the JAX form.

#include <algorithm>
#include <cmath>

#include "lanes.h"
#include "occurrences.h"
#include "random.h"
#include "search/budgeted.h"

namespace jaxsat::walksat {

constexpr int kFlipsBetweenLooksAtTheClock = 256;
// A large KB also counts its false clauses by block, so that finding one does not scan them all.
constexpr int kWordsABlock = 16, kClausesABlock = 64 * kWordsABlock, kLarge = 2 * kClausesABlock;

struct Problem : Search {
  const Input key = batch.per_kb("key", 2);
  const Input probsat = batch.per_kb("probsat"), noise = batch.per_kb("noise");
  // probSAT weighs an atom that breaks b clauses by (1 + b)^−power · base^−b.
  const Input power = batch.per_kb("power"), base = batch.per_kb("base");
  const Output<int32_t> flips = batch.result<int32_t>("flips");
};

class Walk {
 public:
  explicit Walk(const Problem& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    const uint64_t key = problem_.key.key(index);
    const uint32_t clause_key = derive(key, 1, 0), move_key = derive(key, 1, 1);
    const uint32_t atom_key = derive(key, 1, 2);
    const int budget = problem_.budget.whole(index);
    const bool probsat = problem_.probsat[index];
    const float noise = problem_.noise[index];
    const Deadline deadline(problem_.timeout[index]);
    begin(kb, key);

    int flips = 0;
    for (int fewest_broken = INT32_MAX;;) {
      if (n_false_ < fewest_broken) {
        fewest_broken = n_false_;
        std::copy(values_.begin(), values_.end(), problem_.values.row(index));
      }
      if (!n_false_ || flips >= budget) break;
      if ((flips + 1) % kFlipsBetweenLooksAtTheClock == 0 && deadline.passed()) break;
      // Every literal of this clause is false, so flipping its atom makes it true.
      const auto codes = clauses_.codes_of(false_clause(uniform(clause_key, flips)));
      if (probsat) {
        weigh_by_breaks(codes);
      } else if (uniform(move_key, flips) < noise) {
        weights_.assign(codes.size(), 1);
      } else {
        weigh_the_best(codes);
      }
      const int code = codes.first[weighted_place(uniform(atom_key, flips++))];
      is_large_ ? make_true<true>(code) : make_true<false>(code);
    }
    problem_.flips[index] = flips, problem_.found[index] = !n_false_;
    problem_.done[index] = !n_false_ || flips >= budget;
  }

 private:
  void begin(const Kb& kb, uint64_t key) {
    clauses_.load(kb);
    values_.resize(kb.n_atoms);
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      values_[atom] = below(derive(key, 0, atom), 2) == 0;
    }
    true_literals_.assign(kb.n_clauses, 0);
    false_clauses_.assign(kb.n_clauses / 64 + 1, 0);
    false_in_block_.assign(kb.n_clauses / kClausesABlock + 1, 0);
    n_false_ = 0, is_large_ = kb.n_clauses > kLarge;
    for (int clause = 0; clause < kb.n_clauses; ++clause) {
      const auto codes = clauses_.codes_of(clause);
      for (const int code : codes) true_literals_[clause] += values_[code / 2] != code % 2;
      n_false_ += toggle_if<true>(!true_literals_[clause] && codes.size(), clause, 1);
    }
    const float power = problem_.power[kb.index], base = problem_.base[kb.index];
    if (power != power_ || base != base_) break_weights_.clear();
    power_ = power, base_ = base;
  }

  template <bool kByBlock>
  bool toggle_if(bool condition, unsigned clause, int change) {
    false_clauses_[clause / 64] ^= uint64_t{condition} << clause % 64;
    if (kByBlock) false_in_block_[clause / kClausesABlock] += condition * change;
    return condition;
  }

  int false_clause(float share) const {
    int rank = std::min(static_cast<int>(share * n_false_), n_false_ - 1), word = 0;
    for (const int* block = false_in_block_.data(); is_large_ && rank >= *block; ++block) {
      rank -= *block, word += kWordsABlock;
    }
    while (rank >= count_bits(false_clauses_[word])) rank -= count_bits(false_clauses_[word++]);
    uint64_t bits = false_clauses_[word];
    while (rank--) bits &= bits - 1;
    return 64 * word + lowest_bit(bits);
  }

  int count_with(int code, int true_literals) const {
    int count = 0;
    for (const int clause : clauses_.clauses_with(code)) {
      count += true_literals_[clause] == true_literals;
    }
    return count;
  }

  void weigh_by_breaks(Occurrences::Numbers codes) {
    weights_.clear();
    for (const int code : codes) {
      const size_t breaks = count_with(code ^ 1, 1);
      while (break_weights_.size() <= breaks) {
        const float count = break_weights_.size();
        const float weight = std::exp(-power_ * std::log1p(count) - std::log(base_) * count);
        break_weights_.push_back(max(weight, 1e-30f));
      }
      weights_.push_back(break_weights_[breaks]);
    }
  }

  // Those that leave the most clauses true weigh 1.
  void weigh_the_best(Occurrences::Numbers codes) {
    weights_.clear();
    for (const int code : codes) weights_.push_back(count_with(code, 0) - count_with(code ^ 1, 1));
    const float best = *std::max_element(weights_.begin(), weights_.end());
    for (float& weight : weights_) weight = weight == best;
  }

  int weighted_place(float share) {
    for (size_t place = 1; place < weights_.size(); ++place) weights_[place] += weights_[place - 1];
    const float drawn = share * weights_.back();
    int place = 0;
    for (size_t other = 0; other + 1 < weights_.size(); ++other) place += weights_[other] <= drawn;
    return place;
  }

  template <bool kByBlock>
  void make_true(int code) {
    values_[code / 2] = !(code % 2);
    int n_false = n_false_;
    for (const int clause : clauses_.clauses_with(code)) {
      n_false -= toggle_if<kByBlock>(!true_literals_[clause]++, clause, -1);
    }
    for (const int clause : clauses_.clauses_with(code ^ 1)) {
      n_false += toggle_if<kByBlock>(!--true_literals_[clause], clause, 1);
    }
    n_false_ = n_false;
  }

  const Problem& problem_;
  Occurrences clauses_;
  Buffer<bool> values_;
  Buffer<int> true_literals_;       // by clause
  Buffer<uint64_t> false_clauses_;  // as bits
  Buffer<int> false_in_block_;
  int n_false_ = 0;
  bool is_large_ = false;
  Buffer<float> weights_, break_weights_;
  float power_ = 0, base_ = 0;
};

void walk(const Call& call) { solve_each<Walk>(Problem{{call}}); }

const Kernel kernel("walk", walk);

}  // namespace jaxsat::walksat
