// A new thread can wait milliseconds behind its parent for a core, where a woken one starts at
// once. So helpers stay between calls, until they have been idle for a while.

#include "runtime/pool.h"

#include <pthread.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <new>
#include <thread>
#include <vector>

namespace jaxsat {
namespace {

constexpr std::chrono::seconds kIdleTime{1};
constexpr std::chrono::milliseconds kTimeBetweenLooks{20};

// A wait by the steady clock needs glibc 2.30. If this clock is set, only one look or exit moves.
auto after(std::chrono::milliseconds wait) { return std::chrono::system_clock::now() + wait; }

struct Request {
  Task task;
  void* context;
  int vacancies, working;
};

class Pool {
 public:
  // It is never destroyed, since helpers may outlast the program's end. After a fork the child has
  // none of them, and starts anew.
  static Pool& instance() {
    static const bool ready = [] {
      current_ = new Pool;
      return pthread_atfork(nullptr, nullptr, [] { new (current_) Pool; }) == 0;
    }();
    static_cast<void>(ready);
    return *current_;
  }

  void open(Request& request, int pool_size) {
    const std::lock_guard lock(mutex_);
    requests_.push_back(&request);
    try {
      for (; size_ < pool_size; ++size_) std::thread(&Pool::serve, this).detach();
    } catch (const std::exception&) {
      // The threads that did start share all the work.
    }
    wanted_.notify_all();
  }

  void close(Request& request, Task while_waiting) {
    std::unique_lock lock(mutex_);
    requests_.erase(std::find(requests_.begin(), requests_.end(), &request));
    const auto is_done = [&] { return request.working == 0; };
    while (!finished_.wait_until(lock, after(kTimeBetweenLooks), is_done)) {
      lock.unlock();
      while_waiting(request.context);
      lock.lock();
    }
  }

 private:
  void serve() {
    std::unique_lock lock(mutex_);
    Request* request = nullptr;
    const auto find_request = [&] {
      const auto has_vacancy = [](const Request* open) { return open->vacancies > 0; };
      const auto found = std::find_if(requests_.begin(), requests_.end(), has_vacancy);
      return (request = found == requests_.end() ? nullptr : *found) != nullptr;
    };
    while (wanted_.wait_until(lock, after(kIdleTime), find_request)) {
      --request->vacancies, ++request->working;
      lock.unlock();
      request->task(request->context);
      lock.lock();
      request->vacancies = 0;
      if (--request->working == 0) finished_.notify_all();
    }
    --size_;
  }

  static inline Pool* current_ = nullptr;

  std::mutex mutex_;
  std::condition_variable wanted_, finished_;
  std::vector<Request*> requests_;
  int size_ = 0;
};

}  // namespace

void run_with_helpers(int helpers, int pool_size, Task task, Task while_waiting, void* context) {
  if (helpers < 1) return task(context);
  Request request{task, context, helpers, 0};
  Pool::instance().open(request, pool_size);
  task(context);
  Pool::instance().close(request, while_waiting);
}

}  // namespace jaxsat
