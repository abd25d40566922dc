// The processor's vectors. Only this file and lane_records.h depend on the instruction set.
//
// `Lanes<Real>` has the arithmetic of a number, lane by lane. A comparison gives a `Mask`, and
// `mask ? a : b` chooses by lane.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#include "runtime/buffer.h"

#if defined(__AVX512F__)
#define JAXSAT_VECTOR_BYTES 64
#define JAXSAT_X86(operation) _mm512_##operation
#elif defined(__AVX2__)
#define JAXSAT_VECTOR_BYTES 32
#define JAXSAT_X86(operation) _mm256_##operation
#elif defined(__SSE2__)
#define JAXSAT_VECTOR_BYTES 16
#define JAXSAT_X86(operation) _mm_##operation
#else
#define JAXSAT_VECTOR_BYTES 16
#endif

// GCC 12 takes the deliberately undefined vectors in its own header for mistakes.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#if JAXSAT_VECTOR_BYTES > 16
#include <immintrin.h>
#elif defined(JAXSAT_X86)
#include <emmintrin.h>
#endif
#pragma GCC diagnostic pop

// For the bodies of inner loops, whose sums must stay in registers.
#define JAXSAT_INLINE __attribute__((always_inline))

namespace jaxsat {

template <class T, int kBytes>
struct VectorOf {
  typedef T type __attribute__((vector_size(kBytes)));
};

template <class T>
using Lanes = typename VectorOf<T, JAXSAT_VECTOR_BYTES>::type;
template <class T>
constexpr int kLanes = JAXSAT_VECTOR_BYTES / sizeof(T);
template <class Real>
using Mask = decltype(Lanes<Real>{} < Lanes<Real>{});
template <class Real>
using Indices = typename VectorOf<int32_t, 4 * kLanes<Real>>::type;
template <class V>
using Element = std::decay_t<decltype(std::declval<V>()[0])>;

constexpr int kRegisters = JAXSAT_VECTOR_BYTES == 64 ? 32 : 16;

constexpr int round_up(int size, int step) { return (size + step - 1) / step * step; }

template <class T>
Lanes<T> all(T value) {
  return value - Lanes<T>{};
}

template <class To, class From>
To same_bits(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

// At any alignment.
template <class V>
JAXSAT_INLINE inline V read_vector(const void* numbers) {
  V vector;
  std::memcpy(&vector, numbers, sizeof vector);
  return vector;
}

// For numbers and vectors alike. With a NaN on either side they give `b`.
template <class V>
V max(V a, V b) {
  return a > b ? a : b;
}
template <class V>
V min(V a, V b) {
  return a < b ? a : b;
}

#ifdef JAXSAT_X86
inline Lanes<float> max(Lanes<float> a, Lanes<float> b) { return JAXSAT_X86(max_ps)(a, b); }
inline Lanes<float> min(Lanes<float> a, Lanes<float> b) { return JAXSAT_X86(min_ps)(a, b); }
inline Lanes<double> max(Lanes<double> a, Lanes<double> b) { return JAXSAT_X86(max_pd)(a, b); }
inline Lanes<double> min(Lanes<double> a, Lanes<double> b) { return JAXSAT_X86(min_pd)(a, b); }
inline Lanes<float> root(Lanes<float> x) { return JAXSAT_X86(sqrt_ps)(x); }
inline Lanes<double> root(Lanes<double> x) { return JAXSAT_X86(sqrt_pd)(x); }
#else
template <class V>
V root(V x) {
  for (int lane = 0; lane < kLanes<Element<V>>; ++lane) x[lane] = std::sqrt(x[lane]);
  return x;
}
#endif

template <class V>
V magnitude(V x) {
  using Bits = decltype(x < x);
  return same_bits<V>(same_bits<Bits>(x) & ~same_bits<Bits>(-V{}));
}

// The rough forms are right to at least 11 bits, for forces and bounds that need no more. The
// others are right to rounding. Neither is meant for 0 or infinity.
template <class V>
V rough_inverse(V x) {
  return 1 / x;
}
template <class V>
V rough_inverse_root(V x) {
  return 1 / root(x);
}
template <class V>
V inverse(V x) {
  return 1 / x;
}
template <class V>
V inverse_root(V x) {
  return 1 / root(x);
}

#if JAXSAT_VECTOR_BYTES == 64
inline Lanes<float> rough_inverse(Lanes<float> x) { return _mm512_rcp14_ps(x); }
inline Lanes<float> rough_inverse_root(Lanes<float> x) { return _mm512_rsqrt14_ps(x); }
inline Lanes<float> inverse(Lanes<float> x) {
  const Lanes<float> guess = rough_inverse(x);
  return guess + guess * (1 - x * guess);
}
inline Lanes<float> inverse_root(Lanes<float> x) {
  const Lanes<float> guess = rough_inverse_root(x);
  return guess + 0.5f * guess * (1 - x * guess * guess);
}
#elif defined(JAXSAT_X86)
inline Lanes<float> rough_inverse(Lanes<float> x) { return JAXSAT_X86(rcp_ps)(x); }
inline Lanes<float> rough_inverse_root(Lanes<float> x) { return JAXSAT_X86(rsqrt_ps)(x); }
#endif

// A bit for each lane of a mask.
template <class M>
uint32_t bits_of(M mask) {
#if JAXSAT_VECTOR_BYTES == 64
  const auto words = same_bits<__m512i>(mask);
  return sizeof mask[0] == 4 ? _mm512_movepi32_mask(words) : _mm512_movepi64_mask(words);
#elif defined(JAXSAT_X86)
  return sizeof mask[0] == 4 ? JAXSAT_X86(movemask_ps)(same_bits<Lanes<float>>(mask))
                             : JAXSAT_X86(movemask_pd)(same_bits<Lanes<double>>(mask));
#else
  uint32_t bits = 0;
  for (int lane = 0; lane < kLanes<Element<M>>; ++lane) bits |= uint32_t{mask[lane] != 0} << lane;
  return bits;
#endif
}

inline int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
inline int count_bits(uint64_t bits) { return __builtin_popcountll(bits); }

// In each lane.
inline Lanes<uint32_t> count_bits(Lanes<uint32_t> bits) {
  bits -= bits >> 1 & 0x55555555;
  bits = (bits & 0x33333333) + (bits >> 2 & 0x33333333);
  return ((bits + (bits >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24;
}

template <class V, class ValueOf, size_t... kLane>
JAXSAT_INLINE inline V from_each_lane(ValueOf value_of, std::index_sequence<kLane...>) {
  return V{value_of(kLane)...};
}

template <class V, class ValueOf>
JAXSAT_INLINE inline V from_lanes(ValueOf value_of) {
  return from_each_lane<V>(value_of, std::make_index_sequence<sizeof(V) / sizeof(Element<V>)>{});
}

template <class Real, class Visit>
JAXSAT_INLINE inline void each_lane(Visit visit) {
#pragma GCC unroll 16
  for (int lane = 0; lane < kLanes<Real>; ++lane) visit(lane);
}

template <class Real>
Lanes<Real> as_reals(Indices<Real> values) {
  return __builtin_convertvector(values, Lanes<Real>);
}
template <class Real>
Indices<Real> as_ints(Lanes<Real> values) {
  return __builtin_convertvector(values, Indices<Real>);
}

// table[places[lane]]. A table of a few vectors fits in registers. Gather instructions are left
// alone, because microcode makes them slower than plain loads on many processors.
template <class Real>
JAXSAT_INLINE inline Lanes<Real> look_up(const Lanes<Real>* table, [[maybe_unused]] int n_vectors,
                                         const Indices<Real>& places) {
#if JAXSAT_VECTOR_BYTES == 64
  if constexpr (sizeof(Real) == 4) {
    const auto index = same_bits<__m512i>(places);
    if (n_vectors <= 2) return _mm512_permutex2var_ps(table[0], index, table[n_vectors - 1]);
  }
#elif JAXSAT_VECTOR_BYTES == 32
  if constexpr (sizeof(Real) == 4) {
    const auto from = [&](int vector) JAXSAT_INLINE {
      return _mm256_permutevar8x32_ps(table[vector], same_bits<__m256i>(places));
    };
    // A blend looks at the sign bit.
    const auto by_bit = [&](int bit, __m256 clear, __m256 set) JAXSAT_INLINE {
      return _mm256_blendv_ps(clear, set,
                              same_bits<__m256>(same_bits<Lanes<uint32_t>>(places) << (31 - bit)));
    };
    if (n_vectors == 3) return by_bit(4, by_bit(3, from(0), from(1)), from(2));
    if (n_vectors <= 2) return by_bit(3, from(0), from(n_vectors - 1));
  }
#endif
  return from_each_lane<Lanes<Real>>(
      [&](int lane) JAXSAT_INLINE { return reinterpret_cast<const Real*>(table)[places[lane]]; },
      std::make_index_sequence<kLanes<Real>>{});
}

// The lanes of `a` from `first` on, and then those of `b`.
inline Lanes<uint32_t> lanes_from(Lanes<uint32_t> a, Lanes<uint32_t> b, uint32_t first) {
#if JAXSAT_VECTOR_BYTES > 16 && !defined(__clang__)
  const auto place = [](uint32_t lane) { return lane; };
  constexpr std::make_index_sequence<kLanes<uint32_t>> kEachLane;
  return __builtin_shuffle(a, b, from_each_lane<Lanes<uint32_t>>(place, kEachLane) + first);
#else
  const Lanes<uint32_t> both[2] = {a, b};
  std::memcpy(&a, reinterpret_cast<const uint32_t*>(both) + first, sizeof a);
  return a;
#endif
}

// Combines all lanes, half with half.
template <class V, class Combine>
auto fold(V x, Combine combine) {
  if constexpr (sizeof x == 2 * sizeof x[0]) {
    return combine(x[0], x[1]);
  } else {
    typename VectorOf<Element<V>, sizeof x / 2>::type halves[2];
    std::memcpy(halves, &x, sizeof x);
    return fold(combine(halves[0], halves[1]), combine);
  }
}

template <class V>
auto sum_of(V x) {
  return fold(x, [](auto a, auto b) { return a + b; });
}
template <class V>
auto largest_of(V x) {
  return fold(x, [](auto a, auto b) { return a > b ? a : b; });
}

// NaN if any of the numbers is not finite.
template <class Real>
Real largest_magnitude(const Real* values, int count) {
  Real largest = 0, flaw = 0;
  for (int place = 0; place < count; ++place) {
    largest = max(largest, std::abs(values[place]));
    flaw += values[place] - values[place];
  }
  return largest + flaw;
}

// Numbers that can also be taken a vector at a time.
template <class Real>
class Values {
 public:
  using V = Lanes<Real>;

  // Up to a whole vector.
  void resize(int size) { vectors_.resize(round_up(size, kLanes<Real>) / kLanes<Real>); }
  // Also fills the padding.
  void assign(int size, Real value = 0) {
    resize(size);
    for (V& vector : vectors_) vector = all(value);
  }
  int n_vectors() const { return static_cast<int>(vectors_.size()); }
  V& vector(int place) { return vectors_[place]; }
  const V& vector(int place) const { return vectors_[place]; }
  Real* data() { return reinterpret_cast<Real*>(vectors_.data()); }
  const Real* data() const { return reinterpret_cast<const Real*>(vectors_.data()); }
  Real& operator[](int place) { return data()[place]; }
  Real operator[](int place) const { return data()[place]; }
  JAXSAT_INLINE V look_up(const Indices<Real>& places) const {
    return jaxsat::look_up<Real>(vectors_.data(), n_vectors(), places);
  }

 private:
  Buffer<V> vectors_;
};

// One lane of an array of vectors.
template <class Real>
class Lane {
 public:
  Lane(Lanes<Real>* vectors, int lane) : first_(reinterpret_cast<Real*>(vectors) + lane) {}

  Real& operator[](size_t place) const { return first_[place * kLanes<Real>]; }

 private:
  Real* first_;
};

}  // namespace jaxsat
