// The look-ahead as a solver: a model, or a refutation.

#include <algorithm>
#include <cmath>

#include "search/budgeted.h"
#include "search/lookahead.h"

namespace jaxsat::lookahead {

// A KB with structure gets this much work for each literal: a fifth of what MiniSat takes to load
// it. Up to `kSmall` atoms no KB is hard, and past `kLarge` so little work would settle none.
constexpr int kTrialWork = 80, kSmall = 30, kLarge = 128;

struct Problem : jaxsat::Search {
  const Input most_work = batch.per_kb("most_work");
  const Input only_random = batch.per_kb("only_random");  // stops early on other KBs
  const Input proves = batch.per_kb("proves");
  const Output<bool> refuted = batch.result<bool>("refuted");
  const Output<bool> is_structured = batch.result<bool>("is_structured");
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
    const auto search = [&](int64_t pause) {
      return search_.find_model(problem_.values.row(kb.index), effort, pause,
                                budget == INT32_MAX ? INT64_MAX : budget);
    };
    if (problem_.only_random[kb.index] && kb.n_atoms > kSmall) {
      if (kb.n_atoms <= kLarge && search(int64_t{kTrialWork} * kb.n_literals)) return true;
      if (search_.is_finished()) return false;
      if ((problem_.is_structured[kb.index] = has_structure({kb.n_atoms, words_}))) return false;
    }
    return search(INT64_MAX);
  }

  // Encodings of gates and constraints have many binary clauses, or put the same two atoms together
  // far more often than chance would. Clause learning exploits both.
  bool has_structure(const Formula& formula) {
    constexpr uint32_t kSlotBits = 16;
    seen_pairs_.assign(1 << (kSlotBits - 6), 0);
    double n_clauses = 0, n_binary = 0, n_pairs = 0, n_repeats = 0;
    formula.each_clause([&](Codes clause) {
      ++n_clauses, n_binary += clause.size() == 2;
      for (int i = 1; i < std::min(clause.size(), 4); ++i) {
        for (int j = 0; j < i; ++j) {
          const uint32_t a = clause[i] / 2, b = clause[j] / 2;
          const uint32_t slot = (std::min(a, b) * 65599 + std::max(a, b)) * 0x9E3779B1 >> kSlotBits;
          ++n_pairs, n_repeats += seen_pairs_[slot / 64] >> slot % 64 & 1;
          seen_pairs_[slot / 64] |= uint64_t{1} << slot % 64;
        }
      }
    });
    const double possible = std::min(0.5 * formula.n_atoms * (formula.n_atoms - 1), 65536.0);
    const double distinct_by_chance = possible * -std::expm1(-n_pairs / possible);
    return n_binary > 0.25 * n_clauses || n_pairs - n_repeats < 0.7 * distinct_by_chance;
  }

  const Problem& problem_;
  Search search_;
  Refutation refutation_;
  Buffer<int> words_;
  Buffer<uint64_t> seen_pairs_;
};

void decide(const Call& call) { solve_each<Verdicts>(Problem{{call}}); }

const Kernel kernel("look_ahead", decide);

}  // namespace jaxsat::lookahead
