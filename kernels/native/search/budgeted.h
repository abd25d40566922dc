// What every search under a budget is given and reports.
#pragma once

#include "runtime/threads.h"

namespace jaxsat {

struct Search {
  const Call& call;
  const Batch batch{call};
  const Input budget = batch.per_kb("budget"), timeout = batch.per_kb("timeout");  // 0 for none

  const Output<bool> values = batch.result_per_atom<bool>("values");  // a model, or the best so far
  const Output<bool> found = batch.result<bool>("found");
  const Output<bool> done = batch.result<bool>("done");  // false after a timeout
};

}  // namespace jaxsat
