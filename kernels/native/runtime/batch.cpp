#include "runtime/batch.h"

namespace jaxsat {

Counts::Counts(const Array& array) : Counts(array.data, array.type == Type::kInt64) {
  if (!wide_ && array.type != Type::kInt32) refuse(array.name, "must be int32 or int64");
}

int64_t Counts::sum(int64_t count) const {
  uint64_t total = 0, bits = 0;
  for (int64_t place = 0; place < count; ++place) {
    total += (*this)[place];
    bits |= (*this)[place];
  }
  return bits >> 31 || total >> 31 ? -1 : static_cast<int64_t>(total);
}

Batch::Batch(const Call& call, int most_atoms)
    : call(call),
      count_(call.input_array("n_atoms").size),
      atoms_(call.size("atoms", most_atoms)),
      n_atoms_(call.input_array("n_atoms")),
      widths_(call.input_array("widths")),
      clause_starts_(count_ + 1),
      literal_starts_(count_ + 1) {
  const Array &literals = call.input_array("literals"), &sizes = call.input_array("n_clauses");
  if (literals.type != Type::kInt32) refuse("literals", "must be int32");
  if (sizes.size != count_) refuse("n_clauses", "must have the shape of n_atoms");
  literals_ = static_cast<const int32_t*>(literals.data);

  const Counts n_clauses(sizes);
  const int64_t all_clauses = call.input_array("widths").size;
  for (int64_t kb = 0; kb < count_; ++kb) {
    const int64_t first = clause_starts_[kb], own = n_clauses[kb];
    if (n_atoms_[kb] < 0 || n_atoms_[kb] > atoms_) refuse("n_atoms", "is out of range");
    if (own < 0 || own > all_clauses - first || own >> 30) refuse("n_clauses", "is out of range");
    const int64_t n_literals = widths_.from(first).sum(own);
    if (n_literals < 0) refuse("widths", "is out of range");
    clause_starts_[kb + 1] = first + own;
    literal_starts_[kb + 1] = literal_starts_[kb] + n_literals;
  }
  if (this->n_clauses() != all_clauses) refuse("n_clauses", "does not add up to the widths");
  if (n_literals() != literals.size) refuse("widths", "does not add up to the literals");
}

Kb Batch::operator[](int64_t index) const {
  const int64_t first_clause = clause_starts_[index], first_literal = literal_starts_[index];
  const int n_clauses = static_cast<int>(clause_starts_[index + 1] - first_clause);
  const int n_literals = static_cast<int>(literal_starts_[index + 1] - first_literal);
  const int32_t n_atoms = static_cast<int32_t>(n_atoms_[index]);
  const int32_t* literals = literals_ + first_literal;

  int strays = 0, zeros = 0;
  for (int place = 0; place < n_literals; ++place) {
    strays |= (literals[place] > n_atoms) | (literals[place] < -n_atoms);
    zeros |= literals[place] == 0;
  }
  if (strays) refuse("literals", "holds an atom that its KB does not have");
  return {index,     first_clause, first_literal, n_atoms,
          n_clauses, n_literals,   zeros != 0,    widths_.from(first_clause),
          literals};
}

}  // namespace jaxsat
