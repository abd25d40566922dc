// Corners that wander among the models of the clauses admitted so far, a corner to a bit.
// jaxsat_kernels/counting/wanderers.py explains the moves, and makes the same random choices.
#pragma once

#include "counting/corner_bits.h"
#include "occurrences.h"

namespace jaxsat::wandering {

constexpr int kBlockWords = 32;  // a population has a whole number of these

inline uint32_t key_of(double given) {
  if (!(given >= 0 && given <= UINT32_MAX)) refuse("key", "is out of range");
  return static_cast<uint32_t>(given);
}

class Wanderers {
 public:
  struct Census {
    int alive, unbroken;
  };

  // `priors` are chances, by atom.
  void load(const Kb& kb, int n_words, Row priors);
  // All are alive and no clause is admitted. The caller then gives the atoms their values.
  void begin(uint32_t key);
  void draw_from_priors();
  void set(int part, int atom, Bits values) {
    row(part, 2 * atom) = values, row(part, 2 * atom + 1) = ~values;
  }

  // From now on the clause limits the moves. Either all corners satisfy it, or `chop` follows.
  void admit(int clause);
  void chop(int clause);
  Census census() const;

  // A stage is any number of chops, perhaps `renew`, and `wander`.
  // Returns the logarithm of the factor by which the copies multiplied the population.
  double renew(Census census);
  void wander(bool follows_priors);

  int n_parts() const { return n_words_ / Bits::kWords; }
  Bits values(int part, int atom) const { return row(part, 2 * atom); }
  uint32_t word(int part, int atom, int word) const {
    return table_[place(part, 2 * atom)].word(word);
  }
  Bits models(int part) const { return alive(part) & ~broken(part); }

 private:
  // The opposites of the other literals in a clause of two or three, as offsets in bytes within a
  // part.
  struct Others {
    uint32_t first, second;
  };
  struct Lists {
    int first, n_narrow, n_wide;
  };

  size_t place(int part, int code) const { return size_t(part) * (2 * n_atoms_ + 2) + code; }
  Bits& row(int part, int code) { return table_[place(part, code)]; }
  Bits row(int part, int code) const { return table_[place(part, code)]; }
  // After the literals' rows, so that copying a corner takes `broken` for one more atom.
  Bits broken(int part) const { return row(part, 2 * n_atoms_); }
  Bits alive(int part) const { return row(part, 2 * n_atoms_ + 1); }

  uint32_t key_for(uint32_t purpose) const { return mixed(mixed(key_ + stage_) + purpose); }
  Bits noise_for(uint32_t key, int line, int part) const {
    return noise(key, uint32_t(line) * n_words_ + part * Bits::kWords);
  }
  void halve_tolerance();
  void copy_over_the_dead(uint32_t random);
  void sweep(int part, uint32_t key, bool follows_priors);
  void check_wide_clauses(Bits* table, int code, Bits& once, Bits& twice) const;

  Occurrences clauses_;
  Buffer<Bits> table_;
  Buffer<Lists> lists_;  // by code, into the next two
  Buffer<Others> narrow_;
  Buffer<int> wide_;
  Buffer<uint32_t> priors_;
  Buffer<Words> taken_;
  int n_atoms_ = 0, n_words_ = 0, halvings_ = 0;
  uint32_t key_ = 0, stage_ = 0;
};

}  // namespace jaxsat::wandering
