// The centres of any clauses that a user may trace, in one call. It tidies them, finds a point
// inside where that is needed, and redoes in float64 what float32 did not settle.

#include <algorithm>

#include "runtime/buffer.h"
#include "runtime/threads.h"

namespace jaxsat::any_centre {

template <class T>
Buffer<T> zeros(int64_t count) {
  Buffer<T> values;
  values.resize(count);
  return values;
}

// Writes the clauses with zeros for repeated literals and for tautologies, or nothing if `tidied`
// is null. Gives whether that changes them.
static bool tidy(const Kb& kb, Buffer<int32_t>& seen, int32_t* tidied) {
  bool changes = false;
  seen.assign(kb.n_atoms + 1, 0);  // by atom: its last clause's number from 1, with its sign there
  kb.each_clause([&](int number, Clause clause) {
    bool is_tautology = false;
    for (const int32_t literal : clause) {
      const int32_t mark = literal > 0 ? number + 1 : -number - 1;
      const int32_t before = std::exchange(seen[atom_of(literal) + 1], mark);
      is_tautology |= literal && before == -mark, changes |= literal && before == mark;
      if (tidied) *tidied++ = before == mark ? 0 : literal;
    }
    changes |= is_tautology;
    if (tidied && is_tautology) std::fill_n(tidied - clause.width, clause.width, 0);
  });
  return changes;
}

// The commonest case, which needs no second look.
static bool is_plain_3sat(const Kb& kb) {
  if (kb.only_width != 3) return false;
  uint32_t is_odd = 0;
  for (const int32_t* clause = kb.literals; clause < kb.literals + kb.n_literals; clause += 3) {
    uint32_t atoms[3];
    for (int place = 0; place < 3; ++place) {
      const uint32_t literal = clause[place];
      atoms[place] = literal >> 31 ? -literal : literal;
      is_odd |= atoms[place] - 1 >= static_cast<uint32_t>(kb.n_atoms);
    }
    is_odd |= (atoms[0] == atoms[1]) | (atoms[0] == atoms[2]) | (atoms[1] == atoms[2]);
  }
  return !is_odd;
}

class Search {
 public:
  explicit Search(const Call& call) : call_(call) {
    if (batch_.n_clauses() != count_ * n_clauses_) refuse("clauses", "is not what each KB has");
    find_literals();
    find_start();
  }

  // Moves each point to the kernel's centre.
  void refine(std::string_view kernel, std::string_view tolerances) {
    const Input given = batch_.per_kb(tolerances, 2), steps = batch_.per_kb("steps_by_type", 2);
    tolerance_.assign(1, given.row(0)[0]), largest_move_.assign(1, given.row(0)[1]);
    for (int64_t kb = 0; kb < count_; ++kb) is_pending_[kb] = std::exchange(has_point_[kb], false);
    attempt<float>(kernel, steps.row(0)[0], batch_.per_kb("thinnest")[0]);
    attempt<double>(kernel, steps.row(0)[1], 0);
  }

  template <class Real>
  void report(std::string_view by_wall, int columns) const {
    std::copy(offsets_.begin(), offsets_.end(), batch_.result_per_atom<Real>("offset").data);
    std::copy_n(has_point_.data(), count_, batch_.result<bool>("converged").data);
    const Output<Real> values = batch_.result<Real>(by_wall, columns);
    if (by_wall == "weights") {
      std::copy(weights_.begin(), weights_.end(), values.data);
    } else if (columns) {
      each_kb([&](const Kb& kb) {
        each_slack(kb, [&](int wall, double slack) { values.row(kb.index)[wall] = slack; });
      });
    }
  }

  bool is_empty() const { return !count_; }
  int n_walls() const { return n_clauses_ + 2 * n_atoms_; }

 private:
  // Those that have a point, with their tidied literals.
  template <class Visit>
  void each_kb(Visit visit) const {
    on_threads(call_, count_, batch_.n_literals() + 1, [&](Queue& queue) {
      for (int64_t index; (index = queue.next()) >= 0;) {
        Kb kb = batch_.unchecked(index);
        kb.literals = static_cast<const int32_t*>(literals_.data) + kb.first_literal;
        if (has_point_[index]) visit(kb);
      }
    });
  }

  template <class Visit>
  void each_slack(const Kb& kb, Visit visit) const {
    const double* const offset = offsets_.data() + kb.index * n_atoms_;
    kb.each_clause([&](int number, Clause clause) {
      double sum = 0;
      bool is_padding = true;
      for (const int32_t literal : clause) {
        if (literal) sum += 0.5 + (literal > 0 ? 1 : -1) * offset[atom_of(literal)];
        is_padding &= !literal;
      }
      visit(number, is_padding ? 1 : sum - depth_[kb.first_clause + number]);
    });
    for (int atom = 0; atom < n_atoms_; ++atom) {
      visit(n_clauses_ + atom, 0.5 + offset[atom]);
      visit(n_clauses_ + n_atoms_ + atom, 0.5 - offset[atom]);
    }
  }

  double least_slack_of(const Kb& kb) const {
    double least = 1;
    each_slack(kb, [&](int, double slack) { least = slack >= least ? least : slack; });
    return least;
  }

  // A KB with a literal past its atoms gets no point, and no clauses. Few batches need a copy.
  void find_literals() {
    std::atomic<bool> needs_copy{false};
    for (const bool copies : {false, true}) {
      if (copies && !needs_copy) return;
      if (copies) tidied_.resize(batch_.n_literals()), literals_ = as_array("literals", tidied_);
      on_threads(call_, count_, batch_.n_literals() + 1, [&](Queue& queue) {
        Buffer<int32_t> seen;
        for (int64_t index; (copies || !needs_copy) && (index = queue.next()) >= 0;) {
          const Kb kb = batch_.unchecked(index);
          if (kb.n_clauses != n_clauses_) refuse("clauses", "is not what each KB has");
          const auto fits = [&](int32_t own) { return own >= -kb.n_atoms && own <= kb.n_atoms; };
          is_3sat_[index] = is_plain_3sat(kb);
          has_point_[index] =
              is_3sat_[index] || std::all_of(kb.literals, kb.literals + kb.n_literals, fits);
          if (is_3sat_[index] && !copies) continue;
          int32_t* const own = copies ? tidied_.data() + kb.first_literal : nullptr;
          if (!has_point_[index] || tidy(kb, seen, own)) needs_copy = true;
        }
      });
    }
  }

  void find_start() {
    const Input comfortable = batch_.per_kb("comfortable"), finest = batch_.per_kb("resolution");
    Buffer<double> resolution = zeros<double>(count_);
    each_kb([&](const Kb& kb) {
      const bool is_plain = is_3sat_[kb.index] && depth_.is_same_for(kb.first_clause, n_clauses_);
      const double least = is_plain ? 1.5 - depth_[kb.first_clause] : least_slack_of(kb);
      if (least < comfortable[kb.index]) resolution[kb.index] = finest[kb.index];
    });
    if (std::count(resolution.begin(), resolution.end(), 0) == count_) return;
    Buffer<double> dual = zeros<double>(count_ * n_walls());
    Buffer<int32_t> bits;
    bits.assign(1, 64);
    call_.pass_on("find_interior",
                  {literals_, as_array("resolution", resolution), as_array("float_bits", bits)},
                  {as_array("offset", offsets_), as_array("dual", dual)});
    each_kb([&](const Kb& kb) {
      if (resolution[kb.index]) has_point_[kb.index] = least_slack_of(kb) > resolution[kb.index];
    });
  }

  template <class Real>
  void attempt(std::string_view kernel, double most_steps, double thinnest) {
    const bool is_newton = kernel == "analytic_centre";
    Buffer<double> max_steps = zeros<double>(count_);
    for (int64_t kb = 0; kb < count_; ++kb) {
      if (is_pending_[kb] && (is_newton || least_slack_[kb] > thinnest)) max_steps[kb] = most_steps;
    }
    if (std::count(max_steps.begin(), max_steps.end(), 0) == count_) return;
    Buffer<Real> offset = zeros<Real>(count_ * n_atoms_), least = zeros<Real>(count_);
    Buffer<Real> weights = zeros<Real>(is_newton ? 0 : count_ * n_walls());
    Buffer<int32_t> steps = zeros<int32_t>(count_), bits;
    Buffer<bool> converged = zeros<bool>(count_);
    bits.assign(1, 8 * sizeof(Real));
    call_.pass_on(
        kernel,
        {literals_, as_array("start", offsets_), as_array("max_steps", max_steps),
         as_array("tolerance", tolerance_), as_array("largest_move", largest_move_),
         as_array("float_bits", bits)},
        {as_array("offset", offset), as_array("least_slack", least), as_array("weights", weights),
         as_array("steps", steps), as_array("converged", converged)});
    weights_.resize(weights.size());
    for (int64_t kb = 0; kb < count_; ++kb) {
      if (!converged[kb] || (is_newton && !(least[kb] > thinnest))) continue;
      has_point_[kb] = true, is_pending_[kb] = false;
      std::copy_n(offset.data() + kb * n_atoms_, n_atoms_, offsets_.data() + kb * n_atoms_);
      if (is_newton) {
        least_slack_[kb] = least[kb];
      } else {
        std::copy_n(weights.data() + kb * n_walls(), n_walls(), weights_.data() + kb * n_walls());
      }
    }
  }

  const Call& call_;
  const Batch batch_{call_};
  const int64_t count_ = batch_.size();
  const int n_atoms_ = batch_.atoms(), n_clauses_ = call_.size("clauses", 1 << 29);
  const Input depth_ = batch_.per_clause("depth");
  Array literals_ = call_.input_array("literals");
  Buffer<int32_t> tidied_;
  Buffer<bool> has_point_ = zeros<bool>(count_), is_pending_ = zeros<bool>(count_);
  Buffer<bool> is_3sat_ = zeros<bool>(count_);
  Buffer<double> offsets_ = zeros<double>(count_ * n_atoms_), least_slack_ = zeros<double>(count_);
  Buffer<double> weights_, tolerance_, largest_move_;
};

template <class Real>
void any_centre(const Call& call) {
  Search search(call);
  if (search.is_empty()) return;
  search.refine("analytic_centre", "centre_tolerances");
  search.report<Real>("slack", search.n_walls() * call.size("with_duals", 1));
}

template <class Real>
void any_ellipsoid(const Call& call) {
  Search search(call);
  if (search.is_empty()) return;
  search.refine("analytic_centre", "centre_tolerances");
  search.refine("inscribed_ellipsoid", "ellipsoid_tolerances");
  search.report<Real>("weights", search.n_walls());
}

const Kernel centre_kernel("any_centre", any_centre<float>, any_centre<double>);
const Kernel ellipsoid_kernel("any_ellipsoid", any_ellipsoid<float>, any_ellipsoid<double>);

}  // namespace jaxsat::any_centre
