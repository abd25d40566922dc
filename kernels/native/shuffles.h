// Exchanges of lanes between vectors: zips, transposes, and the sums of several rows at once.
#pragma once

#include "lanes.h"

namespace jaxsat {

// The lanes at these places of `a` followed by `b`.
template <int... kPlace, class V>
JAXSAT_INLINE inline V shuffled(V a, V b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, kPlace...);
#else
  return __builtin_shuffle(a, b, decltype(a < b){kPlace...});
#endif
}

// A shuffle is cheap if it keeps within blocks of 16 bytes, or moves them whole.
template <class V>
constexpr int kLanesABlock = 16 / sizeof(Element<V>);

// In each span of lanes: units of `a` and `b` in turn, from the first or the second half of each.
template <int kUnit, int kSpan, int kHalf, class V, size_t... kLane>
JAXSAT_INLINE inline V zip(V a, V b, std::index_sequence<kLane...>) {
  return shuffled<(kLane / kSpan * kSpan + kHalf * kSpan / 2 + kLane % kSpan / (2 * kUnit) * kUnit +
                   kLane % kUnit + kLane / kUnit % 2 * sizeof...(kLane))...>(a, b);
}
template <int kUnit, int kSpan, int kHalf, class V>
JAXSAT_INLINE inline V zip(V a, V b) {
  return zip<kUnit, kSpan, kHalf>(a, b, std::make_index_sequence<kLanes<Element<V>>>{});
}

// Transposes the square of units that these rows have in each span. They lie kUnit rows apart.
template <int kUnit, int kSpan, class V>
JAXSAT_INLINE inline void transpose_units(V* rows) {
  constexpr int kSide = kSpan / kUnit;
#pragma GCC unroll 2
  for (int round = 0; round < __builtin_ctz(kSide); ++round) {
    V mixed[kSide];
#pragma GCC unroll 2
    for (int i = 0; i < kSide / 2; ++i) {
      const V a = rows[i * kUnit], b = rows[(i + kSide / 2) * kUnit];
      mixed[2 * i] = zip<kUnit, kSpan, 0>(a, b), mixed[2 * i + 1] = zip<kUnit, kSpan, 1>(a, b);
    }
#pragma GCC unroll 4
    for (int i = 0; i < kSide; ++i) rows[i * kUnit] = mixed[i];
  }
}

// Of a square with a vector for each row.
template <class V, int kSide>
JAXSAT_INLINE inline void transpose(V (&rows)[kSide]) {
  constexpr int kBlock = kLanesABlock<V>;
#pragma GCC unroll 4
  for (int first = 0; first < kSide; first += kBlock) transpose_units<1, kBlock>(rows + first);
#pragma GCC unroll 4
  for (int first = 0; first < kBlock; ++first) transpose_units<kBlock, kSide>(rows + first);
}

// The sum of the rows that `transpose_units` would give, with half its shuffles. It is left in the
// first.
template <int kUnit, int kSpan, class V>
JAXSAT_INLINE inline void add_units(V* rows) {
  constexpr int kSide = kSpan / kUnit;
#pragma GCC unroll 2
  for (int round = 1; round <= __builtin_ctz(kSide); ++round) {
    const int count = kSide >> round;
#pragma GCC unroll 2
    for (int i = 0; i < count; ++i) {
      const V a = rows[i * kUnit], b = rows[(i + count) * kUnit];
      rows[i * kUnit] = zip<kUnit, kSpan, 0>(a, b) + zip<kUnit, kSpan, 1>(a, b);
    }
  }
}

// In each lane, the sum of one row's lanes.
template <class V, int kSide>
JAXSAT_INLINE inline V sums_of(V (&rows)[kSide]) {
  constexpr int kBlock = kLanesABlock<V>;
#pragma GCC unroll 4
  for (int first = 0; first < kSide; first += kBlock) add_units<1, kBlock>(rows + first);
  add_units<kBlock, kSide>(rows);
  return rows[0];
}

}  // namespace jaxsat
