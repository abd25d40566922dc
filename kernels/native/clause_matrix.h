// One KB's clauses, sorted by width so that the loops over their literals can be unrolled.
#pragma once

#include <algorithm>
#include <vector>

#include "lanes.h"
#include "runtime/batch.h"

namespace jaxsat {

// One clause, for tables with a `Cell` for each literal code. A width of 0 is known only at run
// time.
template <class Cell, int kWidth>
struct Literals {
  const uint32_t* offsets;  // in bytes, which saves a shift for each literal
  int any_width;

  JAXSAT_INLINE int width() const { return kWidth ? kWidth : any_width; }
  JAXSAT_INLINE uint32_t code(int place) const { return offsets[place] / sizeof(Cell); }
  JAXSAT_INLINE Cell& cell(Cell* table, int place) const {
    return *reinterpret_cast<Cell*>(reinterpret_cast<char*>(table) + offsets[place]);
  }

  JAXSAT_INLINE Cell sum(Cell* table) const {
    Cell total = cell(table, 0);
    for (int place = 1; place < width(); ++place) total += cell(table, place);
    return total;
  }
  JAXSAT_INLINE Cell largest(Cell* table) const {
    Cell most = cell(table, 0);
    for (int place = 1; place < width(); ++place) most = max(most, cell(table, place));
    return most;
  }
  JAXSAT_INLINE void add(Cell* table, Cell value) const {
    for (int place = 0; place < width(); ++place) cell(table, place) += value;
  }
  // To a table with a cell for each atom.
  JAXSAT_INLINE void add_by_atom(Cell* table, Cell value) const {
    for (int place = 0; place < width(); ++place) table[code(place) / 2] += value;
  }
};

// Padding is left out: the literal 0, and a clause without any other.
template <class Cell>
class ClauseMatrix {
 public:
  void load(const Kb& kb) {
    runs_.clear();
    origins_.resize(kb.n_clauses);
    offsets_.resize(kb.n_literals);
    if (!load_one_width(kb)) load_by_width(kb);
  }

  int size() const { return static_cast<int>(origins_.size()); }
  // The clause's number in the KB as it was given.
  int origin(int clause) const { return origins_[clause]; }

  // Calls visit(clause, literals) for each.
  template <class Visit>
  JAXSAT_INLINE void each(Visit visit) const {
    each_while([&](int clause, auto literals) JAXSAT_INLINE {
      visit(clause, literals);
      return true;
    });
  }

  // The same, until `visit` returns false.
  template <class Visit>
  JAXSAT_INLINE void each_while(Visit visit) const {
    for (const Run& run : runs_) {
      const bool go_on = run.width == 3   ? visit_run<3>(run, visit)
                         : run.width == 2 ? visit_run<2>(run, visit)
                                          : visit_run<0>(run, visit);
      if (!go_on) return;
    }
  }

  // For loops that are not worth unrolling.
  template <class Visit>
  void each_slowly(Visit visit) const {
    const auto always = [&](int clause, Literals<Cell, 0> literals) {
      visit(clause, literals);
      return true;
    };
    for (const Run& run : runs_) visit_run<0>(run, always);
  }

 private:
  struct Run {
    int width, first_clause, end_clause, first_literal;
  };

  template <int kWidth, class Visit>
  JAXSAT_INLINE bool visit_run(Run run, Visit& visit) const {
    Literals<Cell, kWidth> literals{offsets_.data() + run.first_literal, run.width};
    for (int clause = run.first_clause; clause < run.end_clause; ++clause) {
      if (!visit(clause, literals)) return false;
      literals.offsets += literals.width();
    }
    return true;
  }

  bool load_one_width(const Kb& kb) {
    if (kb.is_padded || !kb.n_literals) return false;
    const int width = kb.n_literals / kb.n_clauses, n_clauses = kb.n_clauses;
    int64_t differences = 0;
    for (int clause = 0; clause < n_clauses; ++clause) differences |= kb.widths[clause] ^ width;
    if (differences) return false;
    for (int clause = 0; clause < n_clauses; ++clause) origins_[clause] = clause;
    for (int place = 0, count = kb.n_literals; place < count; ++place) {
      offsets_[place] = code_of(kb.literals[place]) * sizeof(Cell);
    }
    runs_.push_back({width, 0, n_clauses, 0});
    return true;
  }

  // A counting sort, which keeps the order within a width.
  void load_by_width(const Kb& kb) {
    const auto width_of = [&](Clause clause) -> size_t {
      return clause.width - (kb.is_padded ? std::count(clause.begin(), clause.end(), 0) : 0);
    };
    places_.assign(1, {});
    kb.each_clause([&](int, Clause clause) {
      const size_t width = width_of(clause);
      if (width >= places_.size()) places_.resize(width + 1);
      ++places_[width].clause;
    });
    Place next;
    for (int width = 1; width < static_cast<int>(places_.size()); ++width) {
      const int count = std::exchange(places_[width], next).clause;
      if (count) runs_.push_back({width, next.clause, next.clause + count, next.literal});
      next = {next.clause + count, next.literal + count * width};
    }
    origins_.resize(next.clause);
    kb.each_clause([&](int number, Clause clause) {
      const size_t width = width_of(clause);
      if (!width) return;
      Place& place = places_[width];
      origins_[place.clause++] = number;
      for (const int32_t literal : clause) {
        if (literal) offsets_[place.literal++] = code_of(literal) * sizeof(Cell);
      }
    });
  }

  struct Place {
    int clause = 0, literal = 0;
  };

  std::vector<Run> runs_;
  std::vector<int> origins_;
  std::vector<uint32_t> offsets_;
  std::vector<Place> places_;
};

}  // namespace jaxsat
