// The look-ahead as a solver: a model, or a refutation.

#include "search/budgeted.h"
#include "search/lookahead.h"

namespace jaxsat::lookahead {

struct Problem : jaxsat::Search {
  const Input most_work = batch.per_kb("most_work");
  const Input proves = batch.per_kb("proves");
  const Output<bool> refuted = batch.result<bool>("refuted");
  const Output<int64_t> decisions = batch.result<int64_t>("decisions");
  const Output<int64_t> proof_size = batch.result<int64_t>("proof_size");
  const int proof_room = call.size("proof_room", INT32_MAX);
  const Output<int32_t> proof = batch.result<int32_t>("proof", proof_room);
};

class Verdicts {
 public:
  explicit Verdicts(const Problem& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    Refutation* const refutation = problem_.proves[index] ? &refutation_ : nullptr;
    refutation_.clear();
    problem_.done[index] = true;
    if (read_clauses(kb, words_)) {
      search_.begin({kb.n_atoms, words_}, refutation);
      try {
        problem_.found[index] = find_model(kb);
        problem_.refuted[index] = !problem_.found[index] && search_.is_finished();
      } catch (Ending ending) {
        problem_.done[index] = ending != kOutOfTime;
      }
      problem_.decisions[index] = search_.decisions();
    } else {
      problem_.refuted[index] = true;
    }
    if (refutation && problem_.refuted[index]) {
      problem_.proof_size[index] =
          refutation->write(problem_.proof.row(index), problem_.proof_room);
    }
  }

 private:
  bool find_model(const Kb& kb) {
    Effort effort(problem_.most_work[kb.index], problem_.timeout[kb.index]);
    const int budget = problem_.budget.whole(kb.index);
    bool* const model = problem_.values.row(kb.index);
    if (budget < INT32_MAX) return search_.find_model(model, effort, budget);
    if (!problem_.proves[kb.index] && search_.find_model_at_once({kb.n_atoms, words_}, model)) {
      return true;
    }
    return search_.find_model(model, effort);
  }

  const Problem& problem_;
  Search search_;
  Refutation refutation_;
  Buffer<int> words_;
};

void decide(const Call& call) { solve_each<Verdicts>(Problem{{call}}); }

const Kernel kernel("look_ahead", decide);

}  // namespace jaxsat::lookahead
