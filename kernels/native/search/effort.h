// What a tree search may spend on one KB. A unit of work is a nanosecond or two, but it is
// counted and not timed, so a search gives up at the same point on every machine.
#pragma once

#include <cstdint>

#include "runtime/threads.h"

namespace jaxsat {

// In the order of ENDINGS in jaxsat/engine/trees.py.
enum Ending : int8_t { kFinished, kOutOfWork, kOutOfTime };

// Throws an `Ending`.
class Effort {
 public:
  Effort(double most_work, double seconds) : most_(most_work), deadline_(seconds) {}

  int64_t spent() const { return spent_; }
  void allow(double most_work) { most_ = most_work; }

  void spend(int64_t work) {
    spent_ += work;
    if (spent_ > most_) throw kOutOfWork;
    if (spent_ > next_look_) next_look_ = spent_ + kWorkBetweenLooks, look(0);
  }
  // For a long step that is paid for at its end.
  void look(int64_t unpaid) const {
    if (spent_ + unpaid > most_) throw kOutOfWork;
    if (deadline_.passed()) throw kOutOfTime;
  }
  // A deep search ends before it fills the memory.
  static void hold(int64_t bytes) {
    if (bytes > kMostBytes) throw kOutOfWork;
  }

 private:
  static constexpr int64_t kWorkBetweenLooks = 200'000, kMostBytes = int64_t{1} << 30;

  double most_;
  Deadline deadline_;
  int64_t spent_ = 0, next_look_ = kWorkBetweenLooks;
};

// What every kernel that counts or lists models is given and reports.
struct Enumeration {
  const Call& call;
  const Batch batch{call};
  const Input most_work = batch.per_kb("most_work"), timeout = batch.per_kb("timeout");
  const Input assumed = batch.per_atom("assumed");  // +1 true, −1 false, 0 open
  const Output<int8_t> ending = batch.result<int8_t>("ending");

  Effort effort_for(const Kb& kb) const { return {most_work[kb.index], timeout[kb.index]}; }
};

}  // namespace jaxsat
