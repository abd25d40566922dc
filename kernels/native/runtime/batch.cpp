#include "runtime/batch.h"

namespace jaxsat {

Counts::Counts(const Array& array)
    : Counts(static_cast<const char*>(array.data), array.type == Type::kInt64 ? 8 : 4,
             array.type == Type::kInt64) {
  if (!wide_ && array.type != Type::kInt32) refuse(array.name, "must be int32 or int64");
}

Counts::Totals Counts::totals(int64_t count) const {
  uint64_t total = 0, in_any = 0, in_all = ~uint64_t{0};  // the latter two are bits
  const int64_t different = stride_ || !count ? count : 1;
  for (int64_t place = 0; place < different; ++place) {
    const uint64_t own = (*this)[place];
    total += own, in_any |= own, in_all &= own;
  }
  if (!stride_) total *= count;
  return {(in_any | total) >> 31 ? -1 : static_cast<int64_t>(total), in_any == in_all};
}

Batch::Batch(const Call& call, int most_atoms)
    : call(call),
      count_(call.input_array("n_atoms").size),
      atoms_(call.size("atoms", most_atoms)),
      n_atoms_(call.input_array("n_atoms")),
      widths_(call.input_array(call.has("only_width") ? "only_width" : "widths")),
      clause_starts_(count_ + 1),
      literal_starts_(count_ + 1),
      has_one_width_(count_) {
  const Array &literals = call.input_array("literals"), &sizes = call.input_array("n_clauses");
  if (literals.type != Type::kInt32) refuse("literals", "must be int32");
  if (sizes.size != count_) refuse("n_clauses", "must have the shape of n_atoms");
  literals_ = static_cast<const int32_t*>(literals.data);

  const Counts n_clauses(sizes);
  const bool one_width = call.has("only_width");
  if (one_width && !call.size("only_width", INT32_MAX)) refuse("only_width", "is out of range");
  if (one_width) widths_ = widths_.first_repeated();
  const int64_t all_clauses =
      one_width ? literals.size / widths_[0] : call.input_array("widths").size;
  for (int64_t kb = 0; kb < count_; ++kb) {
    const int64_t first = clause_starts_[kb], own = n_clauses[kb];
    if (n_atoms_[kb] < 0 || n_atoms_[kb] > atoms_) refuse("n_atoms", "is out of range");
    if (own < 0 || own > all_clauses - first || own >> 30) refuse("n_clauses", "is out of range");
    const auto [n_literals, all_equal] = widths_.from(first).totals(own);
    if (n_literals < 0) refuse("widths", "is out of range");
    has_one_width_[kb] = all_equal;
    clause_starts_[kb + 1] = first + own;
    literal_starts_[kb + 1] = literal_starts_[kb] + n_literals;
  }
  if (this->n_clauses() != all_clauses) refuse("n_clauses", "does not add up to the widths");
  if (n_literals() != literals.size) refuse("widths", "does not add up to the literals");
}

void Batch::refuse_literal() { refuse("literals", "holds an atom that its KB does not have"); }

Kb Batch::unchecked(int64_t index) const {
  const int64_t first_clause = clause_starts_[index], first_literal = literal_starts_[index];
  const int n_clauses = static_cast<int>(clause_starts_[index + 1] - first_clause);
  const int n_literals = static_cast<int>(literal_starts_[index + 1] - first_literal);
  const int32_t n_atoms = static_cast<int32_t>(n_atoms_[index]);
  const int32_t* literals = literals_ + first_literal;
  const Counts widths = widths_.from(first_clause);
  const int only_width = has_one_width_[index] ? static_cast<int>(widths[0]) : 0;
  return {index,      first_clause, first_literal, n_atoms, n_clauses,
          n_literals, only_width,   false,         widths,  literals};
}

}  // namespace jaxsat
