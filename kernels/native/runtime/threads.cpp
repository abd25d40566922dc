#include "runtime/threads.h"

#include <algorithm>
#include <chrono>
#include <ctime>
#include <exception>
#include <utility>

#include "runtime/pool.h"

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace jaxsat {
namespace {

constexpr int64_t kLightUnitsForAThread = 50'000;
// Shares shrink as the items run out, so that no thread ends up alone with a long one.
constexpr int64_t kSharesForAThread = 32, kLargestShare = 64;
constexpr double kSecondsBetweenChecks = 1e-4;

struct Job {
  const Call& call;
  const Work& work;
  int threads;
  std::atomic<int> spare_threads;  // of the call's, which a large KB may borrow
  std::atomic<int64_t> taken{0};
  std::atomic<bool> failed{false};
  Report failure{};  // an exception_ptr would need a newer libstdc++ than jaxlib does
};

thread_local Job* current_job = nullptr;

// As in XLA. Forces fade to subnormal numbers, which are a hundred times slower on x86.
class FlushedSubnormals {
#ifdef __SSE2__
 public:
  FlushedSubnormals() { _mm_setcsr(saved_ | kFlushInputsAndResults); }
  ~FlushedSubnormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushInputsAndResults = 0x8040;
  const unsigned saved_ = _mm_getcsr();
#endif
};

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

double processor_time() {
  timespec used{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return used.tv_sec + 1e-9 * used.tv_nsec;
}

void take_part(void* context) noexcept {
  Job& job = *static_cast<Job*>(context);
  [[maybe_unused]] const FlushedSubnormals flushed;
  // A thread's first exception allocates. Asking now lets it report a lack of memory later.
  [[maybe_unused]] const volatile int unwinding = std::uncaught_exceptions();
  // A signal handler that runs meanwhile may call a kernel of its own.
  Job* const outer_job = std::exchange(current_job, &job);
  try {
    Queue queue(job.taken, job.work.items, job.threads);
    job.work.run(job.work.context, queue);
  } catch (...) {
    if (!job.failed.exchange(true)) job.failure = report_on_exception("a native kernel");
  }
  current_job = outer_job;
  ++job.spare_threads;
}

void look_for_interrupt(void* context) noexcept {
  static_cast<Job*>(context)->call.interrupter.wants_stop();
}

void run(Job& job, int pool_size) {
  run_with_helpers(job.threads - 1, pool_size, take_part, look_for_interrupt, &job);
  if (job.failed) throw job.failure;
}

bool is_timed(const Call& call) {
  const auto is_seconds = [](const Array& output) { return output.name == "seconds"; };
  return std::any_of(call.outputs.begin(), call.outputs.end(), is_seconds);
}

}  // namespace

void stop_if_asked() {
  const Job& job = *current_job;
  if (job.call.interrupter.wants_stop() || job.failed.load(std::memory_order_relaxed)) {
    throw Interrupted{};
  }
}

Deadline::Deadline(double seconds) : end_(seconds > 0 ? now() + seconds : 0) {}

bool Deadline::passed() const {
  stop_if_asked();
  return end_ > 0 && now() > end_;
}

Stopwatch::Stopwatch(const Batch& batch) {
  if (!is_timed(batch.call)) return;
  seconds_ = batch.result<double>("seconds").data;
  used_at_check_ = processor_time(), lap_began_ = checked_at_ = now();
}

// The processor's clock takes a system call, which lasts as long as a small KB. So laps go by the
// wall clock. Any wait for a core makes its lap long enough for a check, which takes the wait off.
double Stopwatch::next_lap() {
  const double ended = now(), lap = ended - std::exchange(lap_began_, ended);
  if (ended - checked_at_ < kSecondsBetweenChecks) return lap;
  const double used_before = std::exchange(used_at_check_, processor_time());
  const double waited = ended - checked_at_ - (used_at_check_ - used_before);
  lap_began_ = checked_at_ = now();
  // Some sandboxes move the processor's clock only every few milliseconds.
  return used_at_check_ > used_before && waited > 0 && waited < lap ? lap - waited : lap;
}

int64_t Queue::next() {
  stop_if_asked();
  if (next_ == end_) {
    const int64_t left = count_ - taken_.load(std::memory_order_relaxed);
    if (left <= 0) return -1;
    const int64_t share =
        std::clamp<int64_t>(left / (kSharesForAThread * threads_), 1, kLargestShare);
    next_ = std::min(taken_.fetch_add(share, std::memory_order_relaxed), count_);
    end_ = std::min(next_ + share, count_);
  }
  return next_ < end_ ? next_++ : -1;
}

void run_on_threads(const Call& call, const Work& work) {
  int64_t wanted = work.items;
  if (work.light_units) wanted = std::min(wanted, work.light_units / kLightUnitsForAThread);
  wanted = std::min<int64_t>(wanted, call.threads);
  const int threads = static_cast<int>(std::max<int64_t>(wanted, 1));
  Job job{call, work, threads, {call.threads - threads}};
  run(job, threads - 1);
}

// A stopwatch sees only its own thread, so a timed KB borrows none.
bool has_spare_threads() {
  return current_job->spare_threads.load(std::memory_order_relaxed) > 0 &&
         !is_timed(current_job->call);
}

void run_with_spare_threads(const Work& work) {
  Job& lender = *current_job;
  const int borrowed = has_spare_threads() ? lender.spare_threads.exchange(0) : 0;
  const int helpers = static_cast<int>(std::clamp<int64_t>(work.items - 1, 0, borrowed));
  lender.spare_threads += borrowed - helpers;
  Job job{lender.call, work, 1 + helpers, {0}};
  run(job, lender.call.threads - 1);
  lender.spare_threads += helpers;
  stop_if_asked();
}

}  // namespace jaxsat
