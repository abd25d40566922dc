// Lists models: the look-ahead's leaves, with every value of the atoms that they leave free.

#include <algorithm>

#include "search/lookahead.h"

namespace jaxsat::lookahead {

struct ListProblem : Enumeration {
  // A KB's models go into the rows of `values` from the first to before the second of these.
  const Input rows = batch.per_kb("rows", 2);
  const int n_rows = call.size("n_rows", INT32_MAX);
  const Output<bool> values = call.output<bool>("values", n_rows, batch.atoms());
  const Output<int64_t> n_listed = batch.result<int64_t>("n_listed");
  const Output<bool> has_more = batch.result<bool>("has_more");
};

class Lister {
 public:
  explicit Lister(const ListProblem& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const double first = problem_.rows.row(kb.index)[0], end = problem_.rows.row(kb.index)[1];
    if (!(0 <= first && first <= end && end <= problem_.n_rows)) refuse("rows", "is out of range");
    if (!read_clauses(kb, words_)) return;
    const Row assumed = problem_.assumed.row(kb.index);
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      if (assumed[atom]) words_.push_back(1), words_.push_back(2 * atom + (assumed[atom] < 0));
    }
    search_.begin({kb.n_atoms, words_});
    Effort effort = problem_.effort_for(kb);
    int64_t& n_listed = problem_.n_listed[kb.index];
    try {
      while (const Leaf* const leaf = search_.next_leaf(0, effort)) {
        begin(*leaf, kb.n_atoms);
        do {
          const int64_t row = static_cast<int64_t>(first) + n_listed;
          if ((problem_.has_more[kb.index] = row + 1 > end)) return;
          std::copy(model_.begin(), model_.end(), problem_.values.row(row));
          ++n_listed, effort.spend(kb.n_atoms / 8 + 5);
        } while (advance());
      }
    } catch (Ending ending) {
      problem_.ending[kb.index] = ending;
    }
  }

 private:
  void begin(const Leaf& leaf, int n_atoms) {
    model_.assign(n_atoms, false), free_atoms_.clear();
    const int* code = leaf.true_codes.begin();
    for (int atom = 0; atom < n_atoms; ++atom) {
      if (code < leaf.true_codes.end() && *code / 2 == atom) {
        model_[atom] = *code++ % 2 == 0;
      } else {
        free_atoms_.push_back(atom);
      }
    }
  }

  // The free atoms are a binary counter. False once it has gone round.
  bool advance() {
    for (const int atom : free_atoms_) {
      if ((model_[atom] = !model_[atom])) return true;
    }
    return false;
  }

  const ListProblem& problem_;
  Search search_;
  Buffer<int> words_, free_atoms_;
  Buffer<bool> model_;
};

void list(const Call& call) { solve_each<Lister>(ListProblem{{call}}); }

const Kernel list_kernel("list_models", list);

}  // namespace jaxsat::lookahead
