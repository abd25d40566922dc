// DPLL with early termination, pure symbols and unit clauses, on sets of clauses held as bits.
//
// A step assigns every pure symbol and unit clause at once, or else splits, or backtracks. It makes
// the same splits as the JAX form.

#include <algorithm>

#include "lanes.h"
#include "search/budgeted.h"

namespace jaxsat::dpll {

constexpr int kBinaryWeight = 5;  // of a two-literal clause against a longer one, in a split
constexpr int kStepsBetweenLooksAtTheClock = 64;

struct Problem : Search {
  const Input by_shortest = batch.per_kb("by_shortest");
  const Output<bool> refuted = batch.result<bool>("refuted");
  const Output<int32_t> decisions = batch.result<int32_t>("decisions");
};

class Backtracking {
 public:
  explicit Backtracking(const Problem& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    const int budget = problem_.budget.whole(index);
    const bool by_shortest = problem_.by_shortest[index];
    const Deadline deadline(problem_.timeout[index]);
    int32_t& decisions = problem_.decisions[index];
    load(kb);
    for (uint64_t steps = 1;; ++steps) {
      if (steps % kStepsBetweenLooksAtTheClock == 0 && deadline.passed()) return;
      const State state = classify_clauses();
      if (state == State::kConflict) {
        if ((problem_.refuted[index] = !backtrack())) break;
      } else if (assign_implied() && state == State::kOpen) {
        continue;
      } else if ((problem_.found[index] = state == State::kSatisfied) || decisions >= budget) {
        break;
      } else {
        split(by_shortest ? busiest_literal() : first_literal());
        ++decisions;
      }
    }
    problem_.done[index] = true;
    for (const int code : trail_) problem_.values.row(index)[code / 2] = code % 2 == 0;
  }

 private:
  enum class State { kOpen, kSatisfied, kConflict };

  void load(const Kb& kb) {
    n_words_ = round_up(kb.n_clauses + 1, 64) / 64;
    occurrences_.assign(2 * static_cast<size_t>(kb.n_atoms) * n_words_, 0);
    unsatisfied_.assign(n_words_, 0);
    kb.each_clause([&](unsigned number, Clause clause) {
      for (const int32_t literal : clause) {
        if (!literal) continue;
        holders(code_of(literal))[number / 64] |= uint64_t{1} << number % 64;
        unsatisfied_[number / 64] |= uint64_t{1} << number % 64;
      }
    });
    units_.resize(n_words_), binary_.resize(n_words_);
    open_.resize(kb.n_atoms);
    for (int atom = 0; atom < kb.n_atoms; ++atom) open_[atom] = atom;
    trail_.clear(), splits_.clear(), saved_sets_.clear(), saved_atoms_.clear();
  }

  uint64_t* holders(size_t code) { return occurrences_.data() + code * n_words_; }

  // Finds the unsatisfied clauses with at most one open literal, and at most two.
  State classify_clauses() {
    uint64_t any_left = 0;
    for (size_t word = 0; word < n_words_; ++word) {
      const uint64_t left = unsatisfied_[word];
      uint64_t one = 0, two = 0, three = 0;
      for (const int atom : open_) {
        const uint64_t own = holders(2 * atom)[word] | holders(2 * atom + 1)[word];
        three |= two & own, two |= one & own, one |= own;
      }
      if (left & ~one) return State::kConflict;
      units_[word] = left & ~two, binary_[word] = left & ~three, any_left |= left;
    }
    return any_left ? State::kOpen : State::kSatisfied;
  }

  // An atom that no clause needs any more is true, but that alone is no progress.
  bool assign_implied() {
    const size_t first = trail_.size();
    size_t n_open = 0;
    bool progress = false;
    for (const int atom : open_) {
      uint64_t helps = 0, hurts = 0, needs_true = 0, needs_false = 0;
      for (size_t word = 0; word < n_words_; ++word) {
        const uint64_t positive = holders(2 * atom)[word], negative = holders(2 * atom + 1)[word];
        helps |= positive & unsatisfied_[word], hurts |= negative & unsatisfied_[word];
        needs_true |= positive & units_[word], needs_false |= negative & units_[word];
      }
      if (helps && hurts && !(needs_true | needs_false)) {
        open_[n_open++] = atom;
      } else {
        trail_.push_back(2 * atom + (hurts && !needs_true));
        progress |= (helps | hurts) != 0;
      }
    }
    open_.resize(n_open);
    for (size_t place = first; place < trail_.size(); ++place) satisfy(trail_[place]);
    return progress;
  }

  void satisfy(int code) {
    for (size_t word = 0; word < n_words_; ++word) unsatisfied_[word] &= ~holders(code)[word];
  }

  int first_literal() const { return 2 * open_[0]; }

  // Of the atom that is busiest, both ways, in the shortest clauses.
  int busiest_literal() {
    const auto business = [&](int code) {
      int total = 0;
      for (size_t word = 0; word < n_words_; ++word) {
        total += (kBinaryWeight - 1) * count_bits(holders(code)[word] & binary_[word]) +
                 count_bits(holders(code)[word] & unsatisfied_[word]);
      }
      return std::min(total, 1000);
    };
    int best = -1, chosen = 0;
    for (const int atom : open_) {
      const int up = business(2 * atom), down = business(2 * atom + 1);
      if (up * down > best) best = up * down, chosen = 2 * atom + (up < down);
    }
    return chosen;
  }

  void split(int code) {
    open_.resize(std::remove(open_.begin(), open_.end(), code / 2) - open_.begin());
    splits_.push_back({trail_.size(), open_.size()});
    saved_sets_.append(unsatisfied_.data(), n_words_);
    saved_atoms_.append(open_.data(), open_.size());
    trail_.push_back(code);
    satisfy(code);
  }

  // To the second case of the last split that still has one.
  bool backtrack() {
    if (splits_.empty()) return false;
    const Split last = splits_.back();
    splits_.resize(splits_.size() - 1);
    restore(saved_sets_, n_words_, unsatisfied_);
    restore(saved_atoms_, last.n_open, open_);
    trail_.resize(last.trail_place + 1);
    satisfy(trail_.back() ^= 1);
    return true;
  }

  template <class T>
  static void restore(Buffer<T>& stack, size_t count, Buffer<T>& values) {
    values.resize(count);
    std::copy_n(stack.end() - count, count, values.data());
    stack.resize(stack.size() - count);
  }

  struct Split {
    size_t trail_place, n_open;
  };

  const Problem& problem_;
  size_t n_words_ = 0;
  Buffer<uint64_t> occurrences_;  // [code, word]
  Buffer<uint64_t> unsatisfied_, units_, binary_, saved_sets_;
  Buffer<int> open_, saved_atoms_;  // atoms, in rising order
  Buffer<int> trail_;               // the codes that are true
  Buffer<Split> splits_;
};

void search(const Call& call) { solve_each<Backtracking>(Problem{{call}}); }

const Kernel kernel("search", search);

}  // namespace jaxsat::dpll
