// The clauses and atoms of one KB that are not at rest, as lists that several threads can fill.
#pragma once

#include <algorithm>
#include <atomic>
#include <numeric>

#include "lane_records.h"

namespace jaxsat::focused {

class SharedList {
 public:
  void begin(int room) { items_.resize(room), size_ = 0; }
  void fill() { std::iota(items_.begin(), items_.end(), 0), size_ = items_.size(); }
  void clear() { size_.store(0, std::memory_order_relaxed); }

  int size() const { return size_.load(std::memory_order_relaxed); }
  const int* data() const { return items_.data(); }

  void append(const int* items, int count) {
    std::copy_n(items, count, items_.data() + size_.fetch_add(count, std::memory_order_relaxed));
  }

 private:
  Buffer<int> items_;
  std::atomic<int> size_{0};
};

// A tray is emptied once it has so many items. Its room has more, for whole vectors written past
// that.
constexpr int kFullTray = 512, kReadAtOnce = 16, kTrayRoom = kFullTray + kReadAtOnce;

// Collects numbers without a branch on which to keep, and hands them on a few hundred at a time.
// Its room is a variable apart, so that its size can stay in a register. Further columns of an item
// lie kTrayRoom apart.
template <class Take>
class Tray {
 public:
  Tray(int* room, Take take) : items_(room), take_(take) {}

  JAXSAT_INLINE void add_if(bool is_kept, int item) { items_[size_] = item, grow(is_kept); }

  template <class... Ints>
  JAXSAT_INLINE void add_lanes(uint32_t chosen, Ints... columns) {
    int column = 0;
    (write_chosen(columns, chosen, items_ + size_ + kTrayRoom * column++), ...);
    grow(count_bits(chosen));
  }

  // It reads up to kReadAtOnce items past the end.
  JAXSAT_INLINE void add_all(const int* first, const int* end) {
    do {
      std::memcpy(items_ + size_, first, kReadAtOnce * sizeof(int));
      grow(min<ptrdiff_t>(end - first, kReadAtOnce));
    } while ((first += kReadAtOnce) < end);
  }

  JAXSAT_INLINE void empty() {
    if (size_) take_(items_, std::exchange(size_, 0));
  }

 private:
  JAXSAT_INLINE void grow(size_t count) {
    if (__builtin_expect((size_ += count) >= kFullTray, false)) empty();
  }

  int* items_;
  Take take_;
  size_t size_ = 0;
};

// Calls visit(place, numbers, lanes in use) for each vector of a list. Spare lanes repeat the last.
template <class Real, class Visit>
JAXSAT_INLINE inline void each_group(const int* list, int first, int end, Visit visit) {
  int last_group[kLanes<Real>];
  for (int at = first; at < end; at += kLanes<Real>) {
    const int count = min(kLanes<Real>, end - at), *numbers = list + at;
    if (count < kLanes<Real>) {
      each_lane<Real>([&](int lane) { last_group[lane] = numbers[min(lane, count - 1)]; });
      numbers = last_group;
    }
    visit(at, numbers, (1u << count) - 1);
  }
}

inline auto into(SharedList& list) {
  return [&list](const int* items, int count) JAXSAT_INLINE { list.append(items, count); };
}

// Sets a flag, and says whether it was clear.
template <bool kIsShared>
bool claim(uint8_t& flag) {
  if (!kIsShared) return !std::exchange(flag, 1);
  return !__atomic_load_n(&flag, __ATOMIC_RELAXED) &&
         !__atomic_exchange_n(&flag, 1, __ATOMIC_RELAXED);
}

template <bool kIsShared>
void add_to(int32_t& pushes, uint32_t change) {
  uint32_t& sum = reinterpret_cast<uint32_t&>(pushes);  // which may wrap
  kIsShared ? __atomic_fetch_add(&sum, change, __ATOMIC_RELAXED) : sum += change;
}

}  // namespace jaxsat::focused
