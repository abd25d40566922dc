#include "runtime/call.h"

#include <cstdio>
#include <new>
#include <stdexcept>

namespace jaxsat {
namespace {

const Kernel* last_kernel = nullptr;

const Array* find(const std::vector<Array>& arrays, std::string_view name) {
  for (const Array& array : arrays) {
    if (array.name == name) return &array;
  }
  return nullptr;
}

Report report(Outcome outcome, std::string_view name, const char* complaint) {
  Report result{outcome};
  std::snprintf(result.message, sizeof result.message, "%.*s %s", static_cast<int>(name.size()),
                name.data(), complaint);
  return result;
}

Kernel::Function function_of(std::string_view name, const Call& call) {
  for (const Kernel* kernel = last_kernel; kernel; kernel = kernel->next) {
    if (kernel->name != name) continue;
    const bool wide = kernel->in_float64 && call.size("float_bits", 64) == 64;
    return wide ? kernel->in_float64 : kernel->in_float32;
  }
  refuse(name, "is no native kernel");
}

}  // namespace

void refuse(std::string_view name, const char* complaint) {
  throw report(Outcome::kRefused, name, complaint);
}

double Row::converted(int64_t place) const {
  switch (type_) {
    case Type::kBool:
    case Type::kUint8:
      return as<uint8_t>(place);
    case Type::kInt8:
      return as<int8_t>(place);
    case Type::kInt32:
      return as<int32_t>(place);
    case Type::kUint32:
      return as<uint32_t>(place);
    case Type::kInt64:
      return static_cast<double>(as<int64_t>(place));
    default:
      return as<float>(place);
  }
}

Input::Input(const Array& array, int64_t items, int64_t columns)
    : array_(array), columns_(columns), sharers_(1) {
  if (!items || !columns) return;
  const int64_t rows = array.size / columns;
  if (!rows || array.size % columns || items % rows) refuse(array.name, "has the wrong shape");
  sharers_ = items / rows;
}

int Input::whole(int64_t item, int most) const {
  const double value = (*this)[item];
  if (!(value >= 0 && value <= most)) refuse(array_.name, "is out of range");
  return static_cast<int>(value);
}

uint64_t Input::key(int64_t item) const {
  if (array_.type != Type::kUint32) refuse(array_.name, "must be uint32");
  return static_cast<uint64_t>(row(item)[0]) << 32 | static_cast<uint64_t>(row(item)[1]);
}

bool Call::has(std::string_view name) const { return find(inputs, name) || find(outputs, name); }

const Array& Call::input_array(std::string_view name) const {
  const Array* array = find(inputs, name);
  if (!array) refuse(name, "is missing");
  if (array->type == Type::kUnknown) refuse(name, "has a type that no kernel reads");
  return *array;
}

const Array& Call::output_array(std::string_view name, Type type) const {
  const Array* array = find(outputs, name);
  if (!array) refuse(name, "is missing among the results");
  if (array->type != type) refuse(name, "has the wrong type");
  return *array;
}

int Call::size(std::string_view name, int most) const {
  const Array& array = input_array(name);
  return Input(array, array.size ? array.size : 1, 1).whole(0, most);
}

void Call::pass_on(std::string_view kernel, std::initializer_list<Array> changed,
                   std::initializer_list<Array> results) const {
  Call next{changed, results, threads, interrupter};
  next.inputs.insert(next.inputs.end(), inputs.begin(), inputs.end());
  function_of(kernel, next)(next);
}

void* Call::checked_output(std::string_view name, Type type, int64_t items, int64_t columns) const {
  const Array& array = output_array(name, type);
  int64_t size;
  if (__builtin_mul_overflow(items, columns, &size) || size != array.size) {
    refuse(name, "has the wrong shape");
  }
  return array.data;
}

Kernel::Kernel(std::string_view name, Function in_float32, Function in_float64)
    : name(name), in_float32(in_float32), in_float64(in_float64), next(last_kernel) {
  last_kernel = this;
}

Report report_on_exception(std::string_view name) noexcept {
  try {
    throw;
  } catch (const Report& ready) {
    return ready;
  } catch (const Interrupted&) {
    return report(Outcome::kInterrupted, name, "was interrupted");
  } catch (const std::bad_alloc&) {
    return report(Outcome::kOutOfMemory, name, "ran out of memory");
  } catch (const std::length_error&) {
    return report(Outcome::kOutOfMemory, name, "ran out of memory");
  } catch (const std::exception& error) {
    return report(Outcome::kFault, name, error.what());
  }
}

Report run_kernel(std::string_view name, const Call& call) noexcept {
  try {
    function_of(name, call)(call);
    return {};
  } catch (...) {
    return report_on_exception(name);
  }
}

}  // namespace jaxsat
