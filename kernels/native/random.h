// Counter-based random numbers, bit for bit those of the Python side.
#pragma once

#include <cstdint>

namespace jaxsat {

// As jaxsat/kb/randomness.py: SplitMix64's mixer, once for each label.
inline uint64_t derive(uint64_t key) { return key; }

template <class... Labels>
uint64_t derive(uint64_t key, uint64_t label, Labels... labels) {
  key += (label + 1) * 0x9E3779B97F4A7C15;
  key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9;
  key = (key ^ key >> 27) * 0x94D049BB133111EB;
  return derive(key ^ key >> 31, labels...);
}

inline int below(uint64_t key, int bound) {
  const double share = (static_cast<int64_t>(key >> 12) + 0.5) * 0x1p-52;
  return static_cast<int>(share * bound);
}

// As jaxsat_kernels/bits.py, for a 32-bit word or a vector of them.
template <class Word>
Word mixed(Word word) {
  word = (word ^ word >> 16) * 0x85EBCA6Bu;
  word = (word ^ word >> 13) * 0xC2B2AE35u;
  return word ^ word >> 16;
}

inline float uniform(uint32_t key, uint32_t counter) {
  return static_cast<int32_t>(mixed(key ^ mixed(counter)) >> 8) * 0x1p-24f;
}

// The next `count` of those numbers. The compiler vectorises this loop.
template <class Real>
void fill_uniform(uint32_t key, uint32_t first_counter, int count, Real* values) {
  for (int place = 0; place < count; ++place) values[place] = uniform(key, first_counter + place);
}

}  // namespace jaxsat
