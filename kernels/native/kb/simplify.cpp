// Rewrites that keep a KB's models, as in jaxsat/kb/simplify.py.

#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

#include "kb/new_store.h"
#include "occurrences.h"
#include "runtime/threads.h"

namespace jaxsat::simplify {

// Merges repeated literals and drops tautologies.
void normalise(const Call& call) {
  const Batch batch(call);
  kb::NewStore store(batch);
  each_kb_with<std::vector<int32_t>>(batch, [&](const Kb& kb, std::vector<int32_t>& in_clause) {
    in_clause.resize(std::max<size_t>(in_clause.size(), kb.n_atoms + 1));
    auto writer = store.begin_kb(kb);
    kb.each_clause([&](int, Clause clause) {
      bool is_tautology = false;
      for (const int32_t literal : clause) {
        int32_t& earlier = in_clause[atom_of(literal) + 1];
        if (earlier != literal) writer.add_literal(literal);
        is_tautology |= earlier == -literal;
        earlier = literal;
      }
      for (const int32_t literal : clause) in_clause[atom_of(literal) + 1] = 0;
      is_tautology ? writer.drop_clause() : writer.end_clause();
    });
    writer.end_kb();
  });
  store.close_gaps();
}

class Propagator {
 public:
  // Extends `values`, which are +1, −1 or 0 by atom. It stops at a conflict, which leaves a clause
  // with every literal false.
  void propagate(const Kb& kb, int8_t* values) {
    bool has_unit = false;
    for (int clause = 0; clause < kb.n_clauses; ++clause) has_unit |= kb.widths[clause] == 1;
    trail_.clear();
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      if (values[atom]) trail_.push_back(2 * atom + (values[atom] < 0));
    }
    if (!has_unit && trail_.empty()) return;

    clauses_.load(kb);
    not_false_.resize(kb.n_clauses);
    for (int clause = 0; clause < kb.n_clauses; ++clause) {
      if ((not_false_[clause] = clauses_.codes_of(clause).size()) == 1) force(clause, values);
    }
    for (size_t place = 0; place < trail_.size(); ++place) {
      for (const int clause : clauses_.clauses_with(trail_[place] ^ 1)) {
        if (!--not_false_[clause]) return;
        if (not_false_[clause] == 1) force(clause, values);
      }
    }
  }

 private:
  // All but one of the clause's literals are false, so at most that one is open.
  void force(int clause, int8_t* values) {
    for (const int code : clauses_.codes_of(clause)) {
      if (values[code / 2]) continue;
      values[code / 2] = code % 2 ? -1 : 1;
      trail_.push_back(code);
    }
  }

  Occurrences clauses_;
  std::vector<int> trail_, not_false_;
};

// Substitutes the assumed values, propagates unit clauses if asked, and refutes the KBs that then
// have an empty clause. Those keep no clauses and no values.
void simplify(const Call& call) {
  const Batch batch(call);
  const bool propagate = call.size("propagate", 1);
  const Input assumed = batch.per_atom("assumed");
  const Output<int8_t> forced = batch.result_per_atom<int8_t>("forced");
  const Output<bool> refuted = batch.result<bool>("refuted");
  kb::NewStore store(batch);
  each_kb_with<Propagator>(batch, [&](const Kb& kb, Propagator& propagator) {
    if (kb.is_padded) refuse("literals", "holds a 0");
    int8_t* const values = forced.row(kb.index);
    const Row given = assumed.row(kb.index);
    for (int atom = 0; atom < kb.n_atoms; ++atom) {
      values[atom] = (given[atom] > 0) - (given[atom] < 0);
    }
    if (propagate) propagator.propagate(kb, values);

    auto writer = store.begin_kb(kb);
    kb.each_clause([&](int, Clause clause) {
      int best = -1;
      for (const int32_t literal : clause) {
        const int value = literal > 0 ? values[atom_of(literal)] : -values[atom_of(literal)];
        if (!value) writer.add_literal(literal);
        best = std::max(best, value);
      }
      refuted[kb.index] |= best < 0;
      best ? writer.drop_clause() : writer.end_clause();
    });
    refuted[kb.index] ? void(std::fill_n(values, kb.n_atoms, 0)) : writer.end_kb();
  });
  store.close_gaps();
}

// Most KBs show all their atoms within a few clauses.
void find_used_atoms(const Call& call) {
  const Batch batch(call);
  const Output<bool> used = batch.result_per_atom<bool>("used");
  on_threads(call, batch.size(), batch.n_literals() / 4 + 1, [&](Queue& queue) {
    for (int64_t index; (index = queue.next()) >= 0;) {
      const Kb kb = batch.unchecked(index);
      bool* const own = used.row(index);
      for (int place = 0; place < kb.n_literals && std::memchr(own, false, kb.n_atoms);) {
        for (const int end = std::min<int64_t>(kb.n_literals, place + int64_t{4} * kb.n_atoms);
             place < end; ++place) {
          const uint32_t literal = kb.literals[place],
                         atom = (literal >> 31 ? -literal : literal) - 1;
          if (atom >= static_cast<uint32_t>(kb.n_atoms)) Batch::refuse_literal();
          own[atom] = true;
        }
      }
    }
  });
}

// Numbers the used atoms from 1, in their order.
void renumber(const Call& call) {
  const Batch batch(call);
  const Input used = batch.per_atom("used");
  const Output<int32_t> renumbered = call.output<int32_t>("new_literals", batch.n_literals());
  each_kb_with<std::vector<int32_t>>(batch, [&](const Kb& kb, std::vector<int32_t>& table) {
    table.resize(2 * kb.n_atoms + 1);
    int32_t* const image = table.data() + kb.n_atoms;  // by literal
    const Row own = used.row(kb.index);
    image[0] = 0;
    for (int atom = 1, count = 0; atom <= kb.n_atoms; ++atom) {
      image[atom] = count += own[atom - 1] != 0;
      image[-atom] = -count;
    }
    std::transform(kb.literals, kb.literals + kb.n_literals, renumbered.row(kb.first_literal),
                   [image](int32_t literal) { return image[literal]; });
  });
}

const Kernel kernels[] = {{"normalise", normalise},
                          {"simplify", simplify},
                          {"find_used_atoms", find_used_atoms},
                          {"renumber", renumber}};

}  // namespace jaxsat::simplify
