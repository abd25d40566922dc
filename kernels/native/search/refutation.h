// The tree of a look-ahead that found no model, and its DRAT proof.
//
// Below the splits D, a probe p that failed gives the clause ¬D ∨ ¬p, and a finished node gives ¬D.
// Unit propagation checks each. A pure literal needs no line, since no conflict rests on it.
#pragma once

#include <cstdint>

#include "runtime/buffer.h"

namespace jaxsat::lookahead {

class Refutation {
 public:
  static constexpr int kRoot = 0;
  // Starts a line that deletes its clause.
  static constexpr int32_t kDeletion = INT32_MIN;

  void clear() { steps_.assign(1, {}); }
  size_t bytes() const { return steps_.size() * sizeof(Step); }

  // The node in which the literal is assumed too.
  int assume(int parent, int code);
  // Notes a failed probe, which is a node without children.
  void rule_out(int node, int code);

  // Signed atom numbers, with 0 after each line. Writes at most `room`, and gives their number.
  int64_t write(int32_t* numbers, int64_t room) const;

 private:
  struct Step {
    int code, parent, first_child, last_child, next_sibling;  // the root stands for none
  };

  Buffer<Step> steps_;
};

}  // namespace jaxsat::lookahead
