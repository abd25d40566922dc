// The tallies of pieces that were counted before. It compares whole pieces, never hashes alone.
//
// Its memory is bounded. When the newer half is full the older is dropped, and an entry that is
// found in the older half moves to the newer.
#pragma once

#include "counting/tally.h"

namespace jaxsat::counting {

class Cache {
 public:
  void clear();
  bool find(const Piece& piece, const Question& question, Tally& tally);
  void store(const Piece& piece, const Question& question, const Tally& tally);

 private:
  struct Slot {
    uint32_t hash, entry;  // the latter is 0 if it is empty
  };

  struct Half {
    void clear();
    void insert(Slot slot);

    Buffer<Slot> slots;
    Buffer<uint64_t> words;
    size_t n_entries;
  };

  void make_key(const Piece& piece, const Question& question);
  void store_under_key(const Tally& tally);

  Half newer_, older_;
  Buffer<uint64_t> key_;
  uint32_t hash_;
};

}  // namespace jaxsat::counting
