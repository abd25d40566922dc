// Passes over all of a ClauseStore's literals, as in jaxsat/kb/store.py.

#include <cstring>
#include <vector>

#include "runtime/threads.h"

namespace jaxsat::store {

// The check of every model. It shares nothing with the kernels that find them.
bool satisfies(const Kb& kb, Row values, std::vector<uint8_t>& table) {
  table.resize(2 * kb.n_atoms + 1);
  uint8_t* const is_true = table.data() + kb.n_atoms;  // by literal
  is_true[0] = false;
  for (int atom = 1; atom <= kb.n_atoms; ++atom) {
    is_true[-atom] = !(is_true[atom] = values[atom - 1] != 0);
  }
  uint8_t all = true;
  if (kb.only_width == 3) {
    for (const int32_t *x = kb.literals, *const end = x + kb.n_literals; x < end; x += 3) {
      all &= is_true[x[0]] | is_true[x[1]] | is_true[x[2]];
    }
    return all;
  }
  kb.each_clause([&](int, Clause clause) {
    uint8_t any = false;
    for (const int32_t literal : clause) any |= is_true[literal];
    all &= any;
  });
  return all;
}

// A KB has one row of values, or else the rows from the first to before the second of its `rows`.
void satisfied_by(const Call& call) {
  const Batch batch(call);
  const bool has_rows = call.has("rows");
  const int64_t n_rows = has_rows ? call.size("n_rows", INT32_MAX) : batch.size();
  const Input true_atoms(call.input_array("true_atoms"), n_rows, batch.atoms());
  const Input rows = has_rows ? batch.per_kb("rows", 2) : true_atoms;
  const Output<bool> satisfied = batch.result<bool>("satisfied");
  each_kb_with<std::vector<uint8_t>>(batch, [&](const Kb& kb, std::vector<uint8_t>& table) {
    const double first = has_rows ? rows.row(kb.index)[0] : kb.index;
    const double end = has_rows ? rows.row(kb.index)[1] : first + 1;
    if (!(0 <= first && first <= end && end <= n_rows)) refuse("rows", "is out of range");
    bool all = true;
    for (int64_t row = first; row + 1 <= end; ++row)
      all &= satisfies(kb, true_atoms.row(row), table);
    satisfied[kb.index] = all;
  });
}

// Joins runs of bytes.
void join_runs(const Call& call) {
  const Array &source = call.input_array("source"), &starts = call.input_array("starts");
  const Array &sizes = call.input_array("sizes"),
              &joined = call.output_array("joined", Type::kUint8);
  if (source.type != Type::kUint8) refuse("source", "must be uint8");
  if (sizes.size != starts.size) refuse("sizes", "must have the shape of starts");
  const Counts start_of(starts), size_of(sizes);
  int64_t end = 0;
  for (int64_t run = 0; run < starts.size; end += size_of[run++]) {
    const int64_t start = start_of[run], size = size_of[run];
    if (start < 0 || size < 0 || size > source.size - start || size > joined.size - end) {
      refuse("sizes", "is out of range");
    }
    if (size) {
      std::memcpy(static_cast<char*>(joined.data) + end, static_cast<char*>(source.data) + start,
                  size);
    }
  }
}

const Kernel kernels[] = {{"satisfied_by", satisfied_by}, {"join_runs", join_runs}};

}  // namespace jaxsat::store
