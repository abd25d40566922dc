// A shortcut for tiny KBs, where choosing probes would cost more than it saves. Each of 512 bits
// takes other values of the nine busiest atoms and propagates them, which nearly always ends in a
// conflict or a model.
#pragma once

#include <algorithm>

#include "search/clause_passes.h"

namespace jaxsat::lookahead {

class Cubes {
 public:
  static constexpr int kAtoms = 9, kMostAtoms = 28;
  enum class Outcome { kModel, kRefuted, kOpen };

  // The formula has from `kAtoms` to `kMostAtoms` atoms, and no unit clause.
  Outcome decide(const Formula& formula, const Clauses& clauses, bool* model) {
    n_codes_ = 2 * formula.n_atoms;
    begin(formula);
    for (int pass = 1; pass <= kMostPasses; ++pass) {
      bool is_open = false;
      for (int part = 0; part < kParts; ++part) {
        if (!bits_of(alive_[part] != 0)) continue;
        clauses.propagate(truth_[part], false);
        if (pass == 1) continue;
        Bits conflicts{};
        for (int code = 0; code < n_codes_; code += 2) {
          conflicts |= truth_[part][code] & truth_[part][code + 1];
        }
        if (!bits_of((alive_[part] = ~conflicts) != 0)) continue;
        if (round_to_model(clauses, truth_[part], model)) return Outcome::kModel;
        is_open = true;
      }
      if (pass > 1 && !is_open) return Outcome::kRefuted;
    }
    return Outcome::kOpen;
  }

 private:
  static constexpr int kBits = 8 * sizeof(Bits), kParts = (1 << kAtoms) / kBits, kMostPasses = 5;

  void begin(const Formula& formula) {
    int counts[2 * kMostAtoms] = {}, order[kMostAtoms];
    formula.each_clause([&](Codes clause) JAXSAT_INLINE {
      for (const int code : clause) ++counts[code];
    });
    for (int atom = 0; atom < formula.n_atoms; ++atom) {
      const int up = counts[2 * atom], down = counts[2 * atom + 1];
      order[atom] = min(up, 1000) * min(down, 1000) * 32 + atom;
      is_likely_true_[atom] = -(up >= down);
    }
    for (int part = 0; part < kParts; ++part) alive_[part] = ~Bits{};
    for (int atom = 0; atom < formula.n_atoms; ++atom) {
      int rank = 0;
      for (int other = 0; other < formula.n_atoms; ++other) rank += order[other] > order[atom];
      const Bits is_split = all<int32_t>(-(rank < kAtoms));
      for (int part = 0; part < kParts; ++part) {
        const Bits values = patterns_.of[min(rank, kAtoms - 1)][part];
        truth_[part][2 * atom] = values & is_split, truth_[part][2 * atom + 1] = ~values & is_split;
      }
    }
  }

  bool round_to_model(const Clauses& clauses, const Bits* truth, bool* model) {
    for (int code = 0; code < n_codes_; code += 2) {
      corners_[code] = truth[code] | (~truth[code + 1] & is_likely_true_[code / 2]);
      corners_[code + 1] = ~corners_[code];
    }
    return read_model(clauses.satisfied(corners_), corners_, n_codes_ / 2, model);
  }

  // The bits in which each of the nine atoms is true.
  struct Patterns {
    Patterns() {
      for (int atom = 0; atom < kAtoms; ++atom) {
        for (uint32_t bit = 0; bit < 1 << kAtoms; ++bit) {
          of[atom][bit / kBits][bit % kBits / 32] |= (bit >> atom & 1) << bit % 32;
        }
      }
    }
    Bits of[kAtoms][kParts] = {};
  };

  static inline const Patterns patterns_;
  int n_codes_ = 0;
  int32_t is_likely_true_[kMostAtoms];
  Bits truth_[kParts][2 * kMostAtoms], corners_[2 * kMostAtoms], alive_[kParts];
};

}  // namespace jaxsat::lookahead
