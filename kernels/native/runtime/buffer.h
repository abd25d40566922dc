// A growing array of plain values, aligned for any vector.
//
// It stands in for std::vector, whose inlined growth made up a third of the time to compile.
#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

#include "runtime/call.h"

namespace jaxsat {

class Bytes {
 public:
  Bytes() = default;
  Bytes(Bytes&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)),
        size_(std::exchange(other.size_, 0)),
        room_(std::exchange(other.room_, 0)) {}
  Bytes& operator=(Bytes&& other) noexcept {
    std::swap(data_, other.data_), std::swap(size_, other.size_), std::swap(room_, other.room_);
    return *this;
  }
  ~Bytes();

 protected:
  // New bytes are zeros. Throws std::bad_alloc.
  void resize(size_t count, size_t each);

  char* data_ = nullptr;
  size_t size_ = 0, room_ = 0;
};

template <class T>
class Buffer : Bytes {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  size_t size() const { return size_ / sizeof(T); }
  bool empty() const { return !size_; }
  T* data() { return reinterpret_cast<T*>(data_); }
  const T* data() const { return reinterpret_cast<const T*>(data_); }
  T* begin() { return data(); }
  T* end() { return reinterpret_cast<T*>(data_ + size_); }
  const T* begin() const { return data(); }
  const T* end() const { return reinterpret_cast<const T*>(data_ + size_); }
  T& operator[](size_t place) { return data()[place]; }
  const T& operator[](size_t place) const { return data()[place]; }
  T& back() { return end()[-1]; }

  void resize(size_t count) {
    if (kIsSanitised || count > size()) return Bytes::resize(count, sizeof(T));
    size_ = count * sizeof(T);
  }
  void clear() { resize(0); }
  void assign(size_t count, T value) {
    resize(count);
    for (T& own : *this) own = value;
  }
  void push_back(T value) {
    if (kIsSanitised || size_ + sizeof(T) > room_) {
      resize(size() + 1);
    } else {
      size_ += sizeof(T);
    }
    back() = value;
  }
  T pop_back() {
    const T value = back();
    resize(size() - 1);
    return value;
  }
  void append(const T* values, size_t count) {
    resize(size() + count);
    for (T* own = end() - count; count--;) *own++ = *values++;
  }

 private:
#ifdef JAXSAT_SANITISE
  static constexpr bool kIsSanitised = true;
#else
  static constexpr bool kIsSanitised = false;
#endif
};

// So that one kernel can pass its own values to another.
template <class T>
Array as_array(std::string_view name, Buffer<T>& values) {
  return {name, kTypeOf<T>, values.data(), static_cast<int64_t>(values.size())};
}

}  // namespace jaxsat
