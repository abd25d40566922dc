// The KBs of a call, in the four flat arrays of jaxsat's ClauseStore. If all clauses have one
// width, the number `only_width` may stand in for their `widths`.
#pragma once

#include <vector>

#include "runtime/call.h"

namespace jaxsat {

// int32 or int64, since NumPy has the one and JAX usually the other.
class Counts {
 public:
  explicit Counts(const Array& array);

  int64_t operator[](int64_t place) const {
    const char* const address = data_ + place * stride_;
    return wide_ ? *reinterpret_cast<const int64_t*>(address)
                 : *reinterpret_cast<const int32_t*>(address);
  }
  Counts from(int64_t first) const { return {data_ + first * stride_, stride_, wide_}; }
  Counts first_repeated() const { return {data_, 0, wide_}; }

  struct Totals {
    int64_t sum;  // −1 if it or any count is negative or past int32
    bool all_equal;
  };
  Totals totals(int64_t count) const;

 private:
  Counts(const char* data, int stride, bool wide) : data_(data), stride_(stride), wide_(wide) {}

  const char* data_;
  int stride_;
  bool wide_;
};

// One clause as it was given: signed atom numbers, with 0 for padding.
struct Clause {
  const int32_t* first;
  int width;

  const int32_t* begin() const { return first; }
  const int32_t* end() const { return first + width; }
};

inline int atom_of(int32_t literal) { return (literal > 0 ? literal : -literal) - 1; }
// A literal's place in a table with two entries for each atom: true, and then false.
inline int code_of(int32_t literal) { return 2 * atom_of(literal) + (literal < 0); }

struct Kb {
  int64_t index, first_clause, first_literal;  // within the batch
  int n_atoms, n_clauses, n_literals;
  int only_width;  // that all its clauses share, or 0
  bool is_padded;  // has a literal 0
  Counts widths;
  const int32_t* literals;

  template <class Visit>
  void each_clause(Visit visit) const {
    Clause clause{literals, 0};
    for (int number = 0; number < n_clauses; ++number) {
      clause = {clause.end(), static_cast<int>(widths[number])};
      visit(number, clause);
    }
  }
};

class Batch {
 public:
  // Bounds on a KB that keep every offset within 32 bits. jaxsat's own limits are lower.
  static constexpr int kMostAtoms = 1 << 24, kMostDenseAtoms = 1 << 13;

  explicit Batch(const Call& call, int most_atoms = kMostAtoms);

  int64_t size() const { return count_; }
  int64_t n_clauses() const { return clause_starts_.back(); }
  int64_t n_literals() const { return literal_starts_.back(); }
  // The padded number of atoms, which is the length of a row of values by atom.
  int atoms() const { return atoms_; }
  // Checks the KB's literals, on the thread that is about to read them.
  Kb operator[](int64_t index) const {
    Kb kb = unchecked(index);
    uint32_t highest = 0, lowest = UINT32_MAX;
    for (const uint32_t literal : Clause{kb.literals, kb.n_literals}) {
      const uint32_t atom = literal >> 31 ? -literal : literal;
      highest = atom > highest ? atom : highest, lowest = atom < lowest ? atom : lowest;
    }
    if (highest > static_cast<uint32_t>(kb.n_atoms)) refuse_literal();
    kb.is_padded = lowest == 0;
    return kb;
  }
  // For a pass that reads only some of them, and checks those itself.
  Kb unchecked(int64_t index) const;
  [[noreturn]] static void refuse_literal();

  Input per_kb(std::string_view name, int64_t columns = 1) const {
    return {call.input_array(name), count_, columns};
  }
  Input per_atom(std::string_view name) const { return per_kb(name, atoms_); }
  Input per_clause(std::string_view name) const { return {call.input_array(name), n_clauses(), 1}; }
  template <class T>
  Output<T> result(std::string_view name, int64_t columns = 1) const {
    return call.output<T>(name, count_, columns);
  }
  template <class T>
  Output<T> result_per_atom(std::string_view name) const {
    return result<T>(name, atoms_);
  }

  const Call& call;

 private:
  int64_t count_;
  int atoms_;
  Counts n_atoms_, widths_;
  const int32_t* literals_;
  std::vector<int64_t> clause_starts_, literal_starts_;
  std::vector<uint8_t> has_one_width_;
};

}  // namespace jaxsat
