#include "counting/numbers.h"

#include <algorithm>

namespace jaxsat::counting {

using Wide = unsigned __int128;

void Natural::assign(const uint64_t* digits, size_t count) {
  digits_.resize(count);
  std::copy_n(digits, count, digits_.data());
}

void Natural::assign_ones(int64_t bits) {
  digits_.assign(bits / 64, ~uint64_t{0});
  if (bits % 64) digits_.push_back((uint64_t{1} << bits % 64) - 1);
}

void Natural::add(const Natural& other) {
  const size_t count = other.digits_.size();
  digits_.resize(std::max(digits_.size(), count));
  Wide carry = 0;
  for (size_t place = 0; place < digits_.size(); ++place, carry >>= 64) {
    carry += Wide{digits_[place]} + (place < count ? other.digits_[place] : 0);
    digits_[place] = static_cast<uint64_t>(carry);
  }
  if (carry) digits_.push_back(1);
}

void Natural::multiply(uint64_t factor) {
  if (!factor) return digits_.clear();
  Wide carry = 0;
  for (uint64_t& digit : digits_) {
    carry += Wide{digit} * factor;
    digit = static_cast<uint64_t>(carry), carry >>= 64;
  }
  if (carry) digits_.push_back(static_cast<uint64_t>(carry));
}

void Natural::multiply(const Natural& other) {
  const size_t count = other.digits_.size();
  if (count < 2 || is_zero()) return multiply(count ? other.digits_[0] : 0);
  spare_.assign(digits_.size() + count, 0);
  for (size_t own = 0; own < digits_.size(); ++own) {
    Wide carry = 0;
    for (size_t place = 0; place < count; ++place, carry >>= 64) {
      carry += Wide{digits_[own]} * other.digits_[place] + spare_[own + place];
      spare_[own + place] = static_cast<uint64_t>(carry);
    }
    spare_[own + count] = static_cast<uint64_t>(carry);
  }
  if (!spare_.back()) spare_.resize(spare_.size() - 1);
  std::swap(digits_, spare_);
}

void Natural::shift_left(int64_t bits) {
  if (bits % 64) multiply(uint64_t{1} << bits % 64);
  if (is_zero() || bits < 64) return;
  digits_.resize(digits_.size() + bits / 64);
  std::rotate(digits_.begin(), digits_.end() - bits / 64, digits_.end());
}

}  // namespace jaxsat::counting
