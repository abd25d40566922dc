// What is read off the truth table: a first model, counts, weights and best scores.

#include "counting/truth_table.h"

#include <algorithm>
#include <functional>
#include <limits>

namespace jaxsat::truth_table {

// Gives each thread a table, and calls read(table, kb) for each KB.
template <class Read>
void read_tables(const Batch& batch, Read read) {
  on_threads(batch.call, batch.size(), 0, [&](Queue& queue) {
    Table table;
    for (int64_t index; (index = queue.next()) >= 0;) read(table, batch[index]);
  });
}

// The lowest model's number, or −1.
void first_model(const Call& call) {
  const Batch batch(call);
  const Output<int32_t> number = batch.result<int32_t>("number");
  read_tables(batch, [&](Table& table, const Kb& kb) {
    number[kb.index] = -1;
    table.each_block(kb, [&](uint32_t first, const Block& block) {
      int place = 0;
      while (!block.word(place)) ++place;
      number[kb.index] = first + 64 * place + lowest_bit(block.word(place));
      return false;
    });
  });
}

template <class Number>
void add_to_true_atoms(uint32_t atoms, Number amount, Number* by_atom) {
  for (; atoms; atoms &= atoms - 1) by_atom[lowest_bit(atoms)] += amount;
}

// A KB with its atoms renumbered. The busiest are in the block and the next are set first, so that
// blocks are empty sooner.
class BusiestFirst {
 public:
  static constexpr int kFewestAtoms = 17;  // that repay it

  Formula load(const Kb& kb) {
    if (kb.n_atoms > kMostAtoms) refuse("n_atoms", "is past the limit of the truth table");
    int counts[2 * kMostAtoms + 1] = {}, scores[kMostAtoms];
    int* const count_of = counts + kMostAtoms;  // by literal
    for (const int32_t literal : Clause{kb.literals, kb.n_literals}) ++count_of[literal];
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      scores[atom] = min(count_of[atom + 1], 1000) * min(count_of[-atom - 1], 1000) * 32 + atom;
    }
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      int rank = 0;
      for (int other = 0; other < kb.n_atoms; ++other) rank += scores[other] > scores[atom];
      numbers[atom] = rank < kBlockAtoms ? rank : kb.n_atoms - 1 - (rank - kBlockAtoms);
    }
    read_clauses(kb, words_);
    const Formula formula{kb.n_atoms, words_};
    formula.each_clause([&](Codes clause) {
      for (const int& code : clause)
        words_[&code - words_.data()] = 2 * numbers[code >> 1] + (code & 1);
    });
    return formula;
  }

  int numbers[kMostAtoms];

 private:
  Buffer<int> words_;
};

void count_models(const Call& call) {
  const Batch batch(call);
  const Output<int32_t> totals = batch.result<int32_t>("total");
  const Output<int32_t> true_counts = batch.result_per_atom<int32_t>("true");
  on_threads(call, batch.size(), 0, [&](Queue& queue) {
    Table table;
    BusiestFirst order;
    for (int64_t index; (index = queue.next()) >= 0;) {
      const Kb kb = batch[index];
      BlockSums sums;
      const auto add = [&](uint32_t first, const Block& block) {
        sums.add(first, block, true);
        return true;
      };
      const bool renumbers = kb.n_atoms >= BusiestFirst::kFewestAtoms;
      renumbers ? table.each_block(order.load(kb), add) : table.each_block(kb, add);
      int32_t by_atom[kMostAtoms];
      sums.by_atom(kb.n_atoms, by_atom);
      totals[index] = sums.total;
      for (int atom = 0; atom < kb.n_atoms; ++atom) {
        true_counts.row(index)[atom] = by_atom[renumbers ? order.numbers[atom] : atom];
      }
    }
  });
}

// A value for each assignment, as three factors or terms: of the block, the word and the bit.
template <class Combine>
class AssignmentValues {
 public:
  // A false atom counts as `neutral`, and so does one past the KB's own.
  AssignmentValues(int n_atoms, double neutral, Row if_true)
      : n_atoms_(std::min(n_atoms, kMostAtoms)), neutral_(neutral) {
    for (int atom = 0; atom < kMostAtoms; ++atom) {
      values_[atom][0] = neutral, values_[atom][1] = atom < n_atoms ? if_true[atom] : neutral;
    }
    for (int bit = 0; bit < 64; ++bit) of_bit[bit] = of(bit, 0, kWordAtoms);
    for (int word = 0; word < kWords; ++word) {
      of_word[word] = of(word << kWordAtoms, kWordAtoms, kBlockAtoms);
    }
  }

  double of_block(uint32_t first) const { return of(first, kBlockAtoms, n_atoms_); }

  double of_bit[64], of_word[kWords];

 private:
  double of(uint32_t number, int first_atom, int end) const {
    double value = neutral_;
    for (int atom = first_atom; atom < end; ++atom) {
      value = Combine{}(value, values_[atom][number >> atom & 1]);
    }
    return value;
  }

  int n_atoms_;
  double neutral_, values_[kMostAtoms][2];
};

// For a whole number. 0 below the range of a double.
inline double power_of_two(double power) {
  const double biased = power > -1023 ? min(power + 1023, 2046.0) : 0;
  return same_bits<double>(static_cast<int64_t>(biased) << 52);
}

// Weighs each model by 2^shift and by its true atoms' odds, which are values · 2^exponents.
void weigh_models(const Call& call) {
  const Batch batch(call);
  const Input all_odds = batch.per_atom("values"), all_exponents = batch.per_atom("exponents");
  const Input shifts = batch.per_kb("shift");
  const Output<double> totals = batch.result<double>("total");
  const Output<double> true_weights = batch.result_per_atom<double>("true");
  read_tables(batch, [&](Table& table, const Kb& kb) {
    const AssignmentValues<std::multiplies<>> fractions(kb.n_atoms, 1, all_odds.row(kb.index));
    const AssignmentValues<std::plus<>> powers(kb.n_atoms, 0, all_exponents.row(kb.index));
    const double shift = shifts[kb.index];
    double by_atom[kMostAtoms] = {}, by_word[kWords] = {}, by_bit[64] = {};
    table.each_block(kb, [&](uint32_t first, const Block& block) {
      const double of_block = fractions.of_block(first);
      const double block_power = shift + powers.of_block(first);
      double total = 0;
      for (int place = 0; place < kWords; ++place) {
        const double of_word = of_block * fractions.of_word[place];
        const double word_power = block_power + powers.of_word[place];
        double own = 0;
        for (uint64_t bits = block.word(place); bits; bits &= bits - 1) {
          const int bit = lowest_bit(bits);
          const double weight =
              of_word * fractions.of_bit[bit] * power_of_two(word_power + powers.of_bit[bit]);
          by_bit[bit] += weight, own += weight;
        }
        by_word[place] += own, total += own;
      }
      add_to_true_atoms(first, total, by_atom);
      return true;
    });
    for (int bit = 0; bit < 64; ++bit) add_to_true_atoms(bit, by_bit[bit], by_atom);
    for (int place = 0; place < kWords; ++place) {
      add_to_true_atoms(place << kWordAtoms, by_word[place], by_atom);
      totals[kb.index] += by_word[place];
    }
    std::copy_n(by_atom, kb.n_atoms, true_weights.row(kb.index));
  });
}

// The largest sum of a model's true atoms' scores, or −inf without a model.
void best_score(const Call& call) {
  const Batch batch(call);
  const Input all_scores = batch.per_atom("values");
  const Output<double> bests = batch.result<double>("best");
  read_tables(batch, [&](Table& table, const Kb& kb) {
    const AssignmentValues<std::plus<>> scores(kb.n_atoms, 0, all_scores.row(kb.index));
    const double best_bit = *std::max_element(scores.of_bit, scores.of_bit + 64);
    double best = -std::numeric_limits<double>::infinity();
    table.each_block(kb, [&](uint32_t first, const Block& block) {
      const double of_block = scores.of_block(first);
      for (int place = 0; place < kWords; ++place) {
        const double of_word = of_block + scores.of_word[place];
        if (of_word + best_bit <= best) continue;
        for (uint64_t bits = block.word(place); bits; bits &= bits - 1) {
          best = max(best, of_word + scores.of_bit[lowest_bit(bits)]);
        }
      }
      return true;
    });
    bests[kb.index] = best;
  });
}

const Kernel kernels[] = {{"first_model", first_model},
                          {"count_models", count_models},
                          {"weigh_models", weigh_models},
                          {"best_score", best_score}};

}  // namespace jaxsat::truth_table
