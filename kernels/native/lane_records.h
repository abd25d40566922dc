// Moves between vectors and memory that is not laid out by lanes: scattered records, and lists.
#pragma once

#include <array>

#include "shuffles.h"

namespace jaxsat {

// A record of four numbers. In float32 it is one short vector, so shuffles can sort it into lanes.
template <class Real, int kReals>
struct Quad {
  Real reals[kReals];
  int32_t ints[4 - kReals];
};

// One such record in each lane. `quad_of(lane)` says where it lies.
template <class Real, int kReals>
struct Quads {
  template <class QuadOf>
  JAXSAT_INLINE explicit Quads(QuadOf quad_of) {
    if constexpr (sizeof(Real) == 4) {
      Words rows[4];
      each_row([&](int row) JAXSAT_INLINE {
        rows[row] = joined([&](int block) JAXSAT_INLINE { return &quad_of(4 * block + row); });
      });
      transpose_units<1, 4>(rows);
      for (int i = 0; i < kReals; ++i) reals[i] = same_bits<Lanes<Real>>(rows[i]);
      for (int i = kReals; i < 4; ++i) ints[i - kReals] = same_bits<Words>(rows[i]);
    } else {
      for (int i = 0; i < kReals; ++i) {
        reals[i] = from_lanes<Lanes<Real>>([&](int lane) { return quad_of(lane).reals[i]; });
      }
      for (int i = 0; i < 4 - kReals; ++i) {
        ints[i] = from_lanes<Indices<Real>>([&](int lane) { return quad_of(lane).ints[i]; });
      }
    }
  }

  template <class QuadOf>
  JAXSAT_INLINE void store(QuadOf quad_of) const {
    if constexpr (sizeof(Real) == 4) {
      Words rows[4];
      for (int i = 0; i < kReals; ++i) rows[i] = same_bits<Words>(reals[i]);
      for (int i = kReals; i < 4; ++i) rows[i] = ints[i - kReals];
      transpose_units<1, 4>(rows);
      each_row([&](int row) JAXSAT_INLINE {
        split(rows[row], [&](int block) JAXSAT_INLINE { return &quad_of(4 * block + row); });
      });
    } else {
      each_lane<Real>([&](int lane) JAXSAT_INLINE {
        for (int i = 0; i < kReals; ++i) quad_of(lane).reals[i] = reals[i][lane];
        for (int i = 0; i < 4 - kReals; ++i) quad_of(lane).ints[i] = ints[i][lane];
      });
    }
  }

  Lanes<Real> reals[kReals];
  Indices<Real> ints[4 - kReals];

 private:
  using Words = Lanes<int32_t>;
  using Block = VectorOf<int32_t, 16>::type;

  template <class Visit>
  JAXSAT_INLINE static void each_row(Visit visit) {
    visit(0), visit(1), visit(2), visit(3);
  }

  template <class PlaceOf>
  JAXSAT_INLINE static Words joined(PlaceOf place_of) {
    const auto block = [&](int number)
                           JAXSAT_INLINE { return read_vector<Block>(place_of(number)); };
#if JAXSAT_VECTOR_BYTES == 16
    return block(0);
#else
    const auto pair = [&](int first) JAXSAT_INLINE {
      return _mm256_set_m128i(same_bits<__m128i>(block(first + 1)),
                              same_bits<__m128i>(block(first)));
    };
#if JAXSAT_VECTOR_BYTES == 32
    return same_bits<Words>(pair(0));
#else
    return same_bits<Words>(_mm512_inserti32x8(_mm512_castsi256_si512(pair(0)), pair(2), 1));
#endif
#endif
  }

  template <class PlaceOf>
  JAXSAT_INLINE static void split(Words words, PlaceOf place_of) {
    const auto put = [&](int number, auto block)
                         JAXSAT_INLINE { std::memcpy(place_of(number), &block, sizeof block); };
#if JAXSAT_VECTOR_BYTES == 16
    put(0, words);
#else
    const auto put_pair = [&](int first, __m256i pair) JAXSAT_INLINE {
      put(first, _mm256_castsi256_si128(pair)), put(first + 1, _mm256_extracti128_si256(pair, 1));
    };
#if JAXSAT_VECTOR_BYTES == 32
    put_pair(0, same_bits<__m256i>(words));
#else
    put_pair(0, _mm512_castsi512_si256(same_bits<__m512i>(words)));
    put_pair(2, _mm512_extracti32x8_epi32(same_bits<__m512i>(words), 1));
#endif
#endif
  }
};

#if JAXSAT_VECTOR_BYTES == 32
// For each byte, the places of its bits, a byte each.
inline constexpr auto kPlacesOfBits = [] {
  std::array<uint64_t, 256> table{};
  for (int bits = 0; bits < 256; ++bits) {
    for (int lane = 8; lane--;)
      table[bits] = bits >> lane & 1 ? table[bits] << 8 | lane : table[bits];
  }
  return table;
}();
#endif

// Writes the `chosen` lanes side by side, without a branch. There must be room for all the lanes.
template <class Ints>
JAXSAT_INLINE inline void write_chosen(Ints values, uint32_t chosen, int32_t* list) {
  if constexpr (sizeof values == JAXSAT_VECTOR_BYTES && sizeof values > 16) {
#if JAXSAT_VECTOR_BYTES == 64
    _mm512_storeu_si512(list, _mm512_maskz_compress_epi32(chosen, same_bits<__m512i>(values)));
#elif JAXSAT_VECTOR_BYTES == 32
    const __m256i places = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(kPlacesOfBits[chosen]));
    const __m256i packed = _mm256_permutevar8x32_epi32(same_bits<__m256i>(values), places);
    std::memcpy(list, &packed, sizeof packed);
#endif
  } else {
    for (size_t lane = 0; lane < sizeof values / 4; ++lane) {
      *list = values[lane], list += chosen >> lane & 1;
    }
  }
}

}  // namespace jaxsat
