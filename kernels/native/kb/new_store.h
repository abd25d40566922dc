// A ClauseStore as a result. Threads write each KB into a slot of its own, and the gaps between
// the slots are closed at the end.
#pragma once

#include <algorithm>
#include <vector>

#include "runtime/batch.h"

namespace jaxsat::kb {

class NewStore {
 public:
  class Writer {
   public:
    void add_literal(int32_t literal) { literals_[clause_start_ + width_++] = literal; }
    void drop_clause() { width_ = 0; }
    void end_clause() {
      widths_[next_clause_++] = width_;
      clause_start_ += width_, width_ = 0;
    }
    void end_kb() {
      Slot& slot = store_.slots_[index_];
      store_.n_clauses_[index_] = next_clause_ - slot.first_clause;
      slot.n_literals = clause_start_ - slot.first_literal;
    }

   private:
    friend class NewStore;
    Writer(NewStore& store, int64_t index, int64_t first_clause, int64_t first_literal)
        : store_(store),
          widths_(store.widths_),
          literals_(store.literals_),
          index_(index),
          next_clause_(first_clause),
          clause_start_(first_literal) {}

    NewStore& store_;
    int64_t* widths_;
    int32_t* literals_;
    int64_t index_, next_clause_, clause_start_, width_ = 0;
  };

  NewStore(const Call& call, int64_t count, int64_t clause_room, int64_t literal_room)
      : n_clauses_(call.output<int64_t>("new_n_clauses", count).data),
        widths_(call.output<int64_t>("new_widths", clause_room).data),
        literals_(call.output<int32_t>("new_literals", literal_room).data),
        totals_(call.output<int64_t>("totals", 2).data),
        slots_(count) {}

  // With slots as large as the batch's own KBs.
  explicit NewStore(const Batch& batch)
      : NewStore(batch.call, batch.size(), batch.n_clauses(), batch.n_literals()) {}

  // A KB that is never ended has no clauses.
  Writer begin_kb(int64_t index, int64_t first_clause, int64_t first_literal) {
    slots_[index] = {first_clause, first_literal, 0};
    return {*this, index, first_clause, first_literal};
  }
  Writer begin_kb(const Kb& kb) { return begin_kb(kb.index, kb.first_clause, kb.first_literal); }

  // `totals` then has the numbers of clauses and of literals.
  void close_gaps() {
    for (size_t index = 0; index < slots_.size(); ++index) {
      move_up(widths_, slots_[index].first_clause, n_clauses_[index], totals_[0]);
      move_up(literals_, slots_[index].first_literal, slots_[index].n_literals, totals_[1]);
    }
  }

 private:
  struct Slot {
    int64_t first_clause, first_literal, n_literals;
  };

  template <class T>
  static void move_up(T* values, int64_t first, int64_t count, int64_t& end) {
    if (first != end) std::copy_n(values + first, count, values + end);
    end += count;
  }

  int64_t *n_clauses_, *widths_;
  int32_t* literals_;
  int64_t* totals_;
  std::vector<Slot> slots_;
};

}  // namespace jaxsat::kb
