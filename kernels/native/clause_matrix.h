// One KB's clauses, sorted by width so that the loops over their literals can be unrolled.
#pragma once

#include <algorithm>

#include "lanes.h"
#include "runtime/batch.h"

namespace jaxsat {

// One clause. A width of 0 is known only at run time.
template <class Entry, int kWidth>
struct Literals {
  const Entry* entries;
  int any_width;

  JAXSAT_INLINE int width() const { return kWidth ? kWidth : any_width; }
  JAXSAT_INLINE Entry operator[](int place) const { return entries[place]; }

  // These are for entries that point to a record for each literal.
  template <class V, class Record>
  JAXSAT_INLINE V sum(V Record::* field) const {
    V total = entries[0]->*field;
    for (int place = 1; place < width(); ++place) total += entries[place]->*field;
    return total;
  }
  template <class V, class Record>
  JAXSAT_INLINE void add(V Record::* field, V value) const {
    for (int place = 0; place < width(); ++place) entries[place]->*field += value;
  }
};

// A literal's entry is its code, or a pointer into a table by code, which saves an inner loop all
// arithmetic on addresses. Padding is left out: the literal 0, and a clause without any other.
template <class Entry>
class ClauseMatrix {
 public:
  void load(const Kb& kb, Entry table = {}) {
    runs_.clear();
    origins_.resize(kb.n_clauses);
    entries_.resize(kb.n_literals);
    if (!load_one_width(kb, table)) load_by_width(kb, table);
  }

  int size() const { return static_cast<int>(origins_.size()); }
  // The clause's number in the KB as it was given.
  int origin(int clause) const { return origins_[clause]; }

  int width_of(int clause) const {
    const auto ends_before = [clause](const Run& run) { return run.end_clause <= clause; };
    return std::partition_point(runs_.begin(), runs_.end(), ends_before)->width;
  }

  template <class ValueOf>
  double sum_by_width(ValueOf value_of) const {
    double total = 0;
    for (const Run& run : runs_) total += value_of(run.width) * (run.end_clause - run.first_clause);
    return total;
  }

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
    const auto always = [&](int clause, Literals<Entry, 0> literals) {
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
    Literals<Entry, kWidth> literals{entries_.data() + run.first_literal, run.width};
    for (int clause = run.first_clause; clause < run.end_clause; ++clause) {
      if (!visit(clause, literals)) return false;
      literals.entries += literals.width();
    }
    return true;
  }

  bool load_one_width(const Kb& kb, Entry table) {
    if (kb.is_padded || !kb.only_width) return false;
    const int width = kb.only_width, n_clauses = kb.n_clauses;
    int* const origins = origins_.data();
    Entry* const entries = entries_.data();
    const int32_t* const literals = kb.literals;
    for (int clause = 0; clause < n_clauses; ++clause) origins[clause] = clause;
    for (int place = 0, count = kb.n_literals; place < count; ++place) {
      entries[place] = table + code_of(literals[place]);
    }
    runs_.push_back({width, 0, n_clauses, 0});
    return true;
  }

  // A counting sort, which keeps the order within a width.
  void load_by_width(const Kb& kb, Entry table) {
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
        if (literal) entries_[place.literal++] = table + code_of(literal);
      }
    });
  }

  struct Place {
    int clause = 0, literal = 0;
  };

  Buffer<Run> runs_;
  Buffer<int> origins_;
  Buffer<Entry> entries_;
  Buffer<Place> places_;
};

}  // namespace jaxsat
