// Threads that help with whichever calls are running.
#pragma once

namespace jaxsat {

// Runs task(context) on this thread and on up to `helpers` others, and waits for those that began.
// Once the task has ended on one thread, nothing must be left for another to begin.
void run_with_helpers(int helpers, void (*task)(void*) noexcept, void* context);

}  // namespace jaxsat
