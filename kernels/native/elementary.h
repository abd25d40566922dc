// The exponential and the logarithm of a vector, from their series, to within a few roundings.
#pragma once

#include <limits>

#include "lanes.h"

namespace jaxsat {

template <class Real>
struct Format {
  using Bits = Lanes<std::conditional_t<sizeof(Real) == 4, uint32_t, uint64_t>>;
  static constexpr int kFraction = std::numeric_limits<Real>::digits - 1;
  static constexpr int kBias = std::numeric_limits<Real>::max_exponent - 1;
  // Adding this rounds to a whole number, which then stands in the lowest bits.
  static constexpr Real kRounder = Real(3) * (uint64_t{1} << (kFraction - 1));
  // ln 2 in two parts. The first is short, so that its multiples are exact.
  static constexpr Real kLn2 = 355.0 / 512, kLn2Rest = Real(0.693147180559945309417232L - kLn2);
};

// For |x| up to 80.
template <class V>
V exponential(V x) {
  using Real = Element<V>;
  using F = Format<Real>;
  const V rounded = x * Real(M_LOG2E) + F::kRounder, power = rounded - F::kRounder;
  const V rest = x - power * F::kLn2 - power * F::kLn2Rest;
  constexpr int kTerms = sizeof(Real) == 4 ? 6 : 12;
  double factorial = 1;
#pragma GCC unroll 16
  for (int term = 2; term <= kTerms; ++term) factorial *= term;
  V series = all(Real(1 / factorial));
#pragma GCC unroll 16
  for (int term = kTerms; term > 0; --term) series = series * rest + Real(1 / (factorial /= term));
  using Bits = typename F::Bits;
  return same_bits<V>(same_bits<Bits>(series) + (same_bits<Bits>(rounded) << F::kFraction));
}

// For positive normal numbers.
template <class V>
V logarithm(V x) {
  using Real = Element<V>;
  using F = Format<Real>;
  using Bits = typename F::Bits;
  // x = 2^power · rest, with the rest between √½ and √2.
  const Bits one = same_bits<Bits>(all(Real(1)));
  const Bits biased = same_bits<Bits>(x * Real(M_SQRT2)) >> F::kFraction;
  const V rest = same_bits<V>(same_bits<Bits>(x) + one - (biased << F::kFraction));
  const V power =
      same_bits<V>(same_bits<Bits>(all(F::kRounder)) + biased) - (F::kRounder + F::kBias);
  // ln rest = 2 artanh ratio.
  const V ratio = (rest - 1) * inverse(rest + 1), square = ratio * ratio;
  constexpr int kLastPower = sizeof(Real) == 4 ? 7 : 19;
  V series = all(Real(2) / kLastPower);
#pragma GCC unroll 16
  for (int odd = kLastPower - 2; odd > 0; odd -= 2) series = series * square + Real(2) / odd;
  return series * ratio + power * Real(M_LN2);
}

}  // namespace jaxsat
