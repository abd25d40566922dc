// A bit for each of many corners, and random bits for them. As jaxsat_kernels/counting/noise.py.
#pragma once

#include "lanes.h"
#include "random.h"

namespace jaxsat::wandering {

using Words = Lanes<uint32_t>;

// Two vectors share each look at a clause, which halves the cost of finding its literals.
struct Bits {
  static constexpr int kWords = 2 * kLanes<uint32_t>;

  Words half[2];

  template <class Function>
  JAXSAT_INLINE Bits map(Function function) const {
    return {function(half[0]), function(half[1])};
  }
  JAXSAT_INLINE Bits operator~() const { return {~half[0], ~half[1]}; }
  JAXSAT_INLINE Bits operator&(Bits b) const { return {half[0] & b.half[0], half[1] & b.half[1]}; }
  JAXSAT_INLINE Bits operator|(Bits b) const { return {half[0] | b.half[0], half[1] | b.half[1]}; }
  JAXSAT_INLINE Bits operator^(Bits b) const { return {half[0] ^ b.half[0], half[1] ^ b.half[1]}; }
  uint32_t word(int place) const {
    return half[place / kLanes<uint32_t>][place % kLanes<uint32_t>];
  }
  Words counts() const { return count_bits(half[0]) + count_bits(half[1]); }
  bool is_full() const { return !bits_of(~(half[0] & half[1]) != 0); }
};

constexpr uint32_t kGolden = 0x9E3779B9;
constexpr int kCertain = 1 << 28;  // the unit of a chance
constexpr int kMostHalvings = 32;

JAXSAT_INLINE inline Words turned(Words words, int bits) {
  return words << bits | words >> (-bits & 31);
}

// The random words from number `first` on.
JAXSAT_INLINE inline Bits noise(uint32_t key, uint32_t first) {
  const auto place = [](uint32_t lane) { return lane * kGolden; };
  const Words low = from_each_lane<Words>(place, std::make_index_sequence<kLanes<uint32_t>>{}) +
                    (key + first * kGolden);
  return {mixed(low), mixed(low + kLanes<uint32_t> * kGolden)};
}

// A corner's bits in the next three are independent, even from the same noise.
JAXSAT_INLINE inline Words three_in_four(Words noise) { return noise | turned(noise, 13); }

// One in 16 · 2^halvings, and none after the last halving.
JAXSAT_INLINE inline Words rarely(Words noise, int halvings) {
  const Words pairs = noise & turned(noise, 7), bits = turned(pairs, 3) & turned(pairs, 20);
  if (!halvings) return bits;
  if (halvings == kMostHalvings) return Words{};
  return bits & same_bits<Words>(mixed(noise) >> (32 - halvings) == 0);
}

// Each word rounds the chance to sixteenths at random, so that four digits give it without bias.
JAXSAT_INLINE inline Words by_chance(Words noise, uint32_t chance) {
  const Words digits = mixed(noise + kGolden), sixteenths = (chance + (mixed(digits) >> 8)) >> 24;
  Words bits{};
  for (int digit = 0; digit < 4; ++digit) {
    const Words coin = turned(digits, 7 * digit), is_set = -(sixteenths >> digit & 1);
    bits = (bits & coin) | (is_set & (bits | coin));
  }
  return bits | -(sixteenths >> 4);
}

}  // namespace jaxsat::wandering
