// One call to a kernel: its arrays by name, checked before anything reads or writes them.
//
// Arrays are flat, and their shapes follow from the number of KBs. So the leading axis that vmap
// adds to every array only makes a larger batch.
#pragma once

#include <atomic>
#include <cstdint>
#include <initializer_list>
#include <string_view>
#include <type_traits>
#include <vector>

namespace jaxsat {

// In the order of TYPES in jaxsat_kernels/native/library.py.
enum class Type { kBool, kInt8, kUint8, kInt32, kUint32, kInt64, kFloat32, kFloat64, kUnknown };

template <class T>
constexpr Type kTypeOf = std::is_same_v<T, bool>       ? Type::kBool
                         : std::is_same_v<T, int8_t>   ? Type::kInt8
                         : std::is_same_v<T, uint8_t>  ? Type::kUint8
                         : std::is_same_v<T, int32_t>  ? Type::kInt32
                         : std::is_same_v<T, uint32_t> ? Type::kUint32
                         : std::is_same_v<T, int64_t>  ? Type::kInt64
                         : std::is_same_v<T, float>    ? Type::kFloat32
                         : std::is_same_v<T, double>   ? Type::kFloat64
                                                       : Type::kUnknown;

struct Array {
  std::string_view name;
  Type type;
  void* data;
  int64_t size;
};

// Ends the call with an error that says "`name` `complaint`".
[[noreturn]] void refuse(std::string_view name, const char* complaint);

// Numbers of whichever type the caller had, so that it need not convert them.
class Row {
 public:
  Row(const Array& array, int64_t first) : type_(array.type), data_(array.data), first_(first) {}

  double operator[](int64_t place) const {
    return type_ == Type::kFloat64 ? as<double>(place) : converted(place);
  }

 private:
  template <class T>
  T as(int64_t place) const {
    return static_cast<const T*>(data_)[first_ + place];
  }
  double converted(int64_t place) const;

  Type type_;
  const void* data_;
  int64_t first_;
};

// A row for each item, which is a KB or a clause. With fewer rows, equal runs of items share one.
class Input {
 public:
  Input(const Array& array, int64_t items, int64_t columns);

  Row row(int64_t item) const {
    return {array_, columns_ * (sharers_ == 1 ? item : item < sharers_ ? 0 : item / sharers_)};
  }
  double operator[](int64_t item) const { return row(item)[0]; }
  bool is_same_for(int64_t first, int64_t count) const {
    if (count < 2 || first + count <= sharers_) return true;
    return sharers_ >= count && first / sharers_ == (first + count - 1) / sharers_;
  }
  // Refuses a value that is not from 0 to `most`.
  int whole(int64_t item, int most = INT32_MAX) const;
  // From two columns of 32 bits, the high half first.
  uint64_t key(int64_t item) const;

 private:
  Array array_;
  int64_t columns_, sharers_;
};

// A row for each item. It starts as zeros.
template <class T>
struct Output {
  T* data;
  int64_t columns;

  T* row(int64_t item) const { return data + item * columns; }
  T& operator[](int64_t item) const { return data[item]; }
};

// All of a call's threads ask it often, and the calling one also while it waits for the others.
class Interrupter {
 public:
  virtual bool wants_stop() = 0;

 protected:
  ~Interrupter() = default;
};

struct Call {
  std::vector<Array> inputs, outputs;
  int threads;
  Interrupter& interrupter;

  bool has(std::string_view name) const;
  const Array& input_array(std::string_view name) const;
  const Array& output_array(std::string_view name, Type type) const;
  // A whole number from 0 to `most` that the whole batch shares.
  int size(std::string_view name, int most) const;

  // Runs another kernel on the same inputs, of which those given here replace any of their name.
  void pass_on(std::string_view kernel, std::initializer_list<Array> changed,
               std::initializer_list<Array> results) const;

  template <class T>
  Output<T> output(std::string_view name, int64_t items, int64_t columns = 1) const {
    return {static_cast<T*>(checked_output(name, kTypeOf<T>, items, columns)), columns};
  }

 private:
  void* checked_output(std::string_view name, Type type, int64_t items, int64_t columns) const;
};

// Each kernel's file defines one of these, which makes it callable by name.
struct Kernel {
  using Function = void (*)(const Call&);

  Kernel(std::string_view name, Function in_float32, Function in_float64 = nullptr);

  std::string_view name;
  Function in_float32, in_float64;
  const Kernel* next;
};

// In the order of ERRORS in jaxsat_kernels/native/library.py.
enum class Outcome { kDone, kRefused, kOutOfMemory, kInterrupted, kFault };

struct Report {
  Outcome outcome = Outcome::kDone;
  char message[200] = {};
};

struct Interrupted {};

// Only within a catch block.
Report report_on_exception(std::string_view name) noexcept;

Report run_kernel(std::string_view name, const Call& call) noexcept;

}  // namespace jaxsat
