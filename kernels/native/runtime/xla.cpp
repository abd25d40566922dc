// The entry point for XLA's custom calls. One handler serves every kernel.

#include <signal.h>

#include <cstring>
#include <mutex>
#include <new>

#include "runtime/call.h"
#include "runtime/names.h"
#include "xla/ffi/api/ffi.h"

namespace jaxsat {
namespace {

namespace ffi = xla::ffi;

// XLA cannot cancel a call. So while one runs, Ctrl-C is counted on its way to Python's handler.
class CtrlCWatch {
 public:
  static inline std::atomic<int> signals{0};

  CtrlCWatch() {
    const std::lock_guard lock(mutex_);
    if (watchers_++) return;
    sigaction(SIGINT, nullptr, &previous_);
    const bool is_plain_handler = !(previous_.sa_flags & SA_SIGINFO) &&
                                  previous_.sa_handler != SIG_DFL &&
                                  previous_.sa_handler != SIG_IGN;
    struct sigaction counting = previous_;
    counting.sa_handler = count;
    if (is_plain_handler) sigaction(SIGINT, &counting, nullptr);
  }

  ~CtrlCWatch() {
    const std::lock_guard lock(mutex_);
    struct sigaction present;
    if (--watchers_ == 0 && sigaction(SIGINT, nullptr, &present) == 0 &&
        present.sa_handler == count) {
      sigaction(SIGINT, &previous_, nullptr);
    }
  }

 private:
  static void count(int signal) {
    previous_.sa_handler(signal);
    ++signals;
  }

  static inline std::mutex mutex_;
  static inline int watchers_ = 0;
  static inline struct sigaction previous_;
};

Type type_of(ffi::DataType type) {
  switch (type) {
    case ffi::DataType::PRED:
      return Type::kBool;
    case ffi::DataType::S8:
      return Type::kInt8;
    case ffi::DataType::U8:
      return Type::kUint8;
    case ffi::DataType::S32:
      return Type::kInt32;
    case ffi::DataType::U32:
      return Type::kUint32;
    case ffi::DataType::S64:
      return Type::kInt64;
    case ffi::DataType::F32:
      return Type::kFloat32;
    case ffi::DataType::F64:
      return Type::kFloat64;
    default:
      return Type::kUnknown;
  }
}

Array array_of(std::string_view name, const ffi::AnyBuffer& buffer) {
  return {name, type_of(buffer.element_type()), buffer.untyped_data(),
          static_cast<int64_t>(buffer.element_count())};
}

ffi::Error error_of(const Report& report) {
  switch (report.outcome) {
    case Outcome::kDone:
      return ffi::Error::Success();
    case Outcome::kRefused:
      return {ffi::ErrorCode::kInvalidArgument, report.message};
    case Outcome::kOutOfMemory:
      return {ffi::ErrorCode::kResourceExhausted, report.message};
    case Outcome::kInterrupted:
      return {ffi::ErrorCode::kCancelled, report.message};
    default:
      return {ffi::ErrorCode::kInternal, report.message};
  }
}

ffi::Error handle(std::string_view kernel, std::string_view names, ffi::RemainingArgs inputs,
                  ffi::RemainingRets outputs) try {
  const CtrlCWatch watch;
  Call call{{}, {}, 0, &CtrlCWatch::signals, CtrlCWatch::signals};
  for (size_t place = 0; place < inputs.size(); ++place) {
    const auto buffer = inputs.get<ffi::AnyBuffer>(place);
    if (!buffer) return buffer.error();
    call.inputs.push_back(array_of(take_name(names), *buffer));
  }
  for (size_t place = 0; place < outputs.size(); ++place) {
    auto result = outputs.get<ffi::AnyBuffer>(place);
    if (!result) return result.error();
    const ffi::AnyBuffer buffer = **result;
    if (buffer.size_bytes()) std::memset(buffer.untyped_data(), 0, buffer.size_bytes());
    call.outputs.push_back(array_of(take_name(names), buffer));
  }
  return error_of(run_kernel(kernel, call));
} catch (const std::bad_alloc&) {
  return {ffi::ErrorCode::kResourceExhausted, "no memory"};
}

}  // namespace
}  // namespace jaxsat

#pragma GCC visibility push(default)
XLA_FFI_DEFINE_HANDLER_SYMBOL(jaxsat_xla_handler, jaxsat::handle,
                              xla::ffi::Ffi::Bind()
                                  .Attr<std::string_view>("kernel")
                                  .Attr<std::string_view>("names")
                                  .RemainingArgs()
                                  .RemainingRets());
#pragma GCC visibility pop
