// Signs of which search suits a KB.

#include <algorithm>
#include <bitset>
#include <cmath>

#include "random.h"
#include "runtime/threads.h"

namespace jaxsat::structure {

constexpr int kSlots = 1 << 15, kWidths = 32;

// The shares of the clauses that are binary, and that have the same atoms as an earlier one, as
// those of a parity constraint do. The latter is estimated from hashes. And how many times the
// clauses would halve the models if they were independent.
void measure(const Call& call) {
  const Batch batch(call);
  const Output<float> binary = batch.result<float>("binary");
  const Output<float> repeated = batch.result<float>("repeated");
  const Output<float> halvings = batch.result<float>("halvings");
  float halvings_by_width[kWidths] = {};
  for (int width = 1; width < kWidths; ++width) {
    halvings_by_width[width] = -std::log2(1 - std::ldexp(1.0, -width));
  }
  each_kb_with<std::bitset<kSlots>>(batch, [&](const Kb& kb, std::bitset<kSlots>& seen) {
    seen.reset();
    int n_binary = 0, n_distinct = 0;
    double own_halvings = 0;
    kb.each_clause([&](int, Clause clause) {
      uint32_t sum = 0;
      for (const uint32_t literal : clause)
        sum += literal * literal * (literal * literal + 0x9E3779B9);
      const uint32_t slot = mixed(sum) % kSlots;
      n_binary += clause.width == 2, n_distinct += !seen[slot], seen[slot] = true;
      own_halvings += halvings_by_width[std::min(clause.width, kWidths - 1)];
    });
    if (!kb.n_clauses) return;
    halvings[kb.index] = own_halvings;
    binary[kb.index] = static_cast<float>(n_binary) / kb.n_clauses;
    repeated[kb.index] = 1 + n_distinct / (kSlots * std::expm1(-1.0 * kb.n_clauses / kSlots));
  });
}

const Kernel kernel("measure_structure", measure);

}  // namespace jaxsat::structure
