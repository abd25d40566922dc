// Counts of any size, and weights that neither overflow nor underflow.
#pragma once

#include <cstdint>
#include <cstring>

#include "runtime/buffer.h"

namespace jaxsat::counting {

class Natural {
 public:
  // The lowest first, without leading zeros.
  const Buffer<uint64_t>& digits() const { return digits_; }
  bool is_zero() const { return digits_.empty(); }

  void assign(uint64_t value) { assign(&value, value != 0); }
  void assign(const uint64_t* digits, size_t count);
  void assign_ones(int64_t bits);
  void add(const Natural& other);
  void multiply(uint64_t factor);
  void multiply(const Natural& other);
  void shift_left(int64_t bits);

 private:
  Buffer<uint64_t> digits_, spare_;
};

// fraction · 2^power, where the fraction is 0 or from 1 to 2. It is never negative.
struct Weight {
  double fraction = 0;
  int64_t power = 0;

  // A number that is negative or not finite is taken for 0.
  static Weight of(double value, int64_t power = 0) {
    uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    const int64_t biased = bits >> 52;
    if (!bits || biased >= 2047) return {};
    // The processor is told to flush subnormal numbers, so their bits are read as an integer.
    if (!biased) return of(static_cast<double>(bits), power - 1074);
    bits += static_cast<uint64_t>(1023 - biased) << 52;
    std::memcpy(&value, &bits, sizeof bits);
    return {value, power + biased - 1023};
  }

  bool is_zero() const { return fraction == 0; }
  // In units of 2^unit, which is not far below this weight.
  double in_units(int64_t unit) const {
    const int64_t biased = power - unit + 1023;
    const uint64_t bits = static_cast<uint64_t>(biased < 0      ? 0
                                                : biased > 2046 ? 2046
                                                                : biased)
                          << 52;
    double scale;
    std::memcpy(&scale, &bits, sizeof bits);
    return fraction * scale;
  }
  double share_of(Weight whole) const {
    return whole.is_zero() ? 0 : in_units(whole.power) / whole.fraction;
  }
};

inline int64_t common_unit(Weight a, Weight b) {
  return b.is_zero() || (!a.is_zero() && a.power > b.power) ? a.power : b.power;
}

inline Weight operator*(Weight a, Weight b) {
  return Weight::of(a.fraction * b.fraction, a.power + b.power);
}

inline Weight operator+(Weight a, Weight b) {
  const int64_t unit = common_unit(a, b);
  return Weight::of(a.in_units(unit) + b.in_units(unit), unit);
}

}  // namespace jaxsat::counting
