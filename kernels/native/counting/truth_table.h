// The truth table, a block of 512 assignments at a time, without the blocks that hold no model.
//
// Assignment number i makes atom a true if bit a of i is set. The low nine atoms choose the bit in
// a block. The others are set one by one, the highest first, and a clause is applied as soon as
// its last high literal is false. A branch ends when its block is empty.
#pragma once

#include "formula.h"
#include "lanes.h"
#include "runtime/threads.h"

namespace jaxsat::truth_table {

constexpr int kMostAtoms = 30, kWordAtoms = 6, kBlockAtoms = 9;
constexpr int kWords = 1 << (kBlockAtoms - kWordAtoms);
// The bits of a word in which each of the first atoms is true.
constexpr uint64_t kTrueBits[kWordAtoms] = {0xAAAAAAAAAAAAAAAA, 0xCCCCCCCCCCCCCCCC,
                                            0xF0F0F0F0F0F0F0F0, 0xFF00FF00FF00FF00,
                                            0xFFFF0000FFFF0000, 0xFFFFFFFF00000000};

struct Block {
  static constexpr int kLength = kLanes<uint64_t>, kParts = kWords / kLength;

  uint64_t word(int place) const { return parts[place / kLength][place % kLength]; }
  void set_word(int place, uint64_t bits) { parts[place / kLength][place % kLength] = bits; }

  bool is_empty() const {
    Lanes<uint64_t> any = parts[0];
    for (int part = 1; part < kParts; ++part) any |= parts[part];
    return !bits_of(same_bits<Lanes<uint32_t>>(any) != 0);
  }

  Lanes<uint64_t> parts[kParts];
};

// Adds up blocks. Each bit of a block has a binary counter, with one vector for each digit.
class BlockSums {
 public:
  void add(uint32_t first, const Block& block, bool wants_atoms) {
    int32_t own = 0;
    for (int place = 0; place < kWords; ++place) own += count_bits(block.word(place));
    total += own, ++n_blocks;
    if (!wants_atoms) return;
    for (; first; first &= first - 1) of_high_atoms_[lowest_bit(first)] += own;
    if (!(n_blocks & (n_blocks - 1))) digits_[n_digits_++] = {};
    for (int part = 0; part < Block::kParts; ++part) {
      Lanes<uint64_t> carry = block.parts[part];
      for (int digit = 0; digit < n_digits_; ++digit) {
        const Lanes<uint64_t> old = digits_[digit].parts[part];
        digits_[digit].parts[part] = old ^ carry, carry &= old;
      }
    }
  }

  // The models in which each atom is true. It writes at least a block's atoms.
  void by_atom(int n_atoms, int32_t* counts) const {
    for (int atom = 0; atom < max(n_atoms, kBlockAtoms); ++atom)
      counts[atom] = of_high_atoms_[atom];
    const int n_words = 1 << min(max(n_atoms - kWordAtoms, 0), kBlockAtoms - kWordAtoms);
    for (int digit = 0; digit < n_digits_; ++digit) {
      for (int place = 0; place < n_words; ++place) {
        const uint64_t word = digits_[digit].word(place);
        for (int atom = 0; atom < kWordAtoms; ++atom) {
          counts[atom] += count_bits(word & kTrueBits[atom]) << digit;
        }
        for (int bit = 0; bit < kBlockAtoms - kWordAtoms; ++bit) {
          counts[kWordAtoms + bit] += (place >> bit & 1) * count_bits(word) << digit;
        }
      }
    }
  }

  int32_t total = 0, n_blocks = 0;

 private:
  Block digits_[kMostAtoms - kBlockAtoms + 1];
  int32_t n_digits_ = 0, of_high_atoms_[kMostAtoms] = {};
};

class Table {
 public:
  Table() {
    for (int atom = 0; atom < kBlockAtoms; ++atom) {
      for (int place = 0; place < kWords; ++place) {
        const uint64_t bits =
            atom < kWordAtoms ? kTrueBits[atom] : -uint64_t(place >> (atom - kWordAtoms) & 1);
        literal_blocks_[2 * atom].set_word(place, bits);
        literal_blocks_[2 * atom + 1].set_word(place, ~bits);
      }
    }
  }

  // Calls visit(first, block) for the blocks with a model in rising order, while it returns true.
  // `first` is the number of the block's first assignment.
  template <class Clauses, class Visit>
  void each_block(const Clauses& kb, Visit visit) {
    const Block root = load(kb);
    if (!root.is_empty()) branch(kb.n_atoms - 1, 0, root, visit);
  }

 private:
  struct Rule {
    Block low_part;           // the assignments that the clause's low literals satisfy
    uint32_t high, negative;  // bits for its high atoms, and for those that it negates
  };

  // Gives the block of the clauses that have only low atoms. Atoms past the KB's own are false.
  template <class Clauses>
  Block load(const Clauses& kb) {
    if (kb.n_atoms > kMostAtoms) refuse("n_atoms", "is past the limit of the truth table");
    Block root;
    for (auto& part : root.parts) part = ~Lanes<uint64_t>{};
    for (int atom = kb.n_atoms; atom < kBlockAtoms; ++atom) {
      keep(root, literal_blocks_[2 * atom + 1]);
    }
    for (int code = 2 * kBlockAtoms; code < 2 * kb.n_atoms; ++code) rules_[code].clear();

    each_clause(kb, [&](auto clause) {
      Rule rule{};
      uint32_t positive = 0, negative = 0;
      for (const int32_t literal : clause) {
        constexpr bool kIsCode = std::is_same_v<decltype(clause), Codes>;
        if (!kIsCode && !literal) continue;
        const int code = kIsCode ? literal : code_of(literal);
        positive |= uint32_t(~code & 1) << code / 2, negative |= uint32_t(code & 1) << code / 2;
        for (int part = 0; part < Block::kParts; ++part) {
          rule.low_part.parts[part] |= literal_blocks_[code].parts[part];
        }
      }
      if (!(positive | negative) || (positive & negative)) return;  // padding, or a tautology
      rule.high = (positive | negative) & kHighAtoms, rule.negative = negative & kHighAtoms;
      if (!rule.high) return keep(root, rule.low_part);
      const int last = lowest_bit(rule.high);
      rules_[2 * last + (negative >> last & 1)].push_back(rule);
    });
    return root;
  }

  template <class Visit>
  static void each_clause(const Kb& kb, Visit visit) {
    kb.each_clause([&](int, Clause clause) { visit(clause); });
  }
  template <class Visit>
  static void each_clause(const Formula& formula, Visit visit) {
    formula.each_clause(visit);
  }

  static void keep(Block& block, const Block& kept, uint64_t also = 0) {
    for (int part = 0; part < Block::kParts; ++part) block.parts[part] &= kept.parts[part] | also;
  }

  template <class Visit>
  bool branch(int atom, uint32_t number, const Block& block, Visit& visit) {
    if (atom < kBlockAtoms) return visit(number, block);
    if (atom == kAtomBetweenLooks) stop_if_asked();
    for (const uint32_t value : {0u, 1u}) {
      const uint32_t longer = number | value << atom;
      Block rest = block;
      // These are the clauses in which this value makes the atom's literal false.
      for (const Rule& rule : rules_[2 * atom + value]) {
        keep(rest, rule.low_part, -uint64_t{(longer & rule.high) != rule.negative});
      }
      if (!rest.is_empty() && !branch(atom - 1, longer, rest, visit)) return false;
    }
    return true;
  }

  static constexpr uint32_t kHighAtoms = ~0u << kBlockAtoms;
  static constexpr int kAtomBetweenLooks = 16;  // for an interrupt

  Block literal_blocks_[2 * kMostAtoms] = {};  // empty for the high atoms
  Buffer<Rule> rules_[2 * kMostAtoms];         // by the code of their last high literal
};

}  // namespace jaxsat::truth_table
