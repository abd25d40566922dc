// One KB's chopped cube, in the offsets q = p − ½ from the cube's centre.
//
// Values by wall are ordered: clauses by width, lower faces, upper faces. A value is a number, or
// a vector when the lanes share the region.
#pragma once

#include <algorithm>
#include <limits>

#include "clause_matrix.h"
#include "linalg.h"

namespace jaxsat::polytope {

// The share by which a diagonal is raised where its matrix may be singular to working precision.
template <class Real>
constexpr Real kRidge = 16 * std::numeric_limits<Real>::epsilon();

// What every kernel on regions is given.
struct Regions {
  const Call& call;
  const Batch batch{call};
  const Input depth = batch.per_clause("depth");  // ξ
  const Input face_margin = batch.per_kb("face_margin");
  const Input thickness = batch.per_kb("thickness");  // by which all walls are moved out
};

// For the kernels that cannot do without a matrix.
inline const Call& with_few_atoms(const Call& call) {
  call.size("atoms", Batch::kMostDenseAtoms);
  return call;
}

// What the kernels that iterate from a start are given, and report.
template <class Real>
struct Centring : Regions {
  const Input start = batch.per_atom("start");  // strictly inside
  const Output<Real> offset = batch.result_per_atom<Real>("offset");
  const Output<int32_t> steps = batch.result<int32_t>("steps");
  const Output<bool> converged = batch.result<bool>("converged");
};

// Callers order values by wall as the clauses were given, and pad the clauses and each side's
// faces.
struct PaddedWalls {
  explicit PaddedWalls(const Batch& batch)
      : clauses(batch.call.size("clauses", 1 << 29)), atoms(batch.atoms()) {}
  int size() const { return clauses + 2 * atoms; }

  int clauses, atoms;
};

template <class Real>
class Region {
 public:
  using Pair = typename VectorOf<Real, 2 * sizeof(Real)>::type;

  void load(const Kb& kb, const Regions& given) {
    clauses.load(kb);
    n_atoms = kb.n_atoms, n_clauses = clauses.size(), n_walls = n_clauses + 2 * n_atoms;
    given_clauses_ = kb.n_clauses;
    const double thickness = given.thickness[kb.index];
    half_width = 0.5 + given.face_margin[kb.index] + thickness;
    constants.assign(n_walls, 1);
    const auto clearance = [&](int width, int clause) {
      return 0.5 * width - given.depth[kb.first_clause + clauses.origin(clause)] + thickness;
    };
    if (kb.only_width && !kb.is_padded && given.depth.is_same_for(kb.first_clause, kb.n_clauses)) {
      std::fill_n(constants.data(), n_clauses, clearance(kb.only_width, 0));
    } else {
      clauses.each_slowly([&](int clause, auto literals) {
        constants[clause] = clearance(literals.width(), clause);
      });
    }
    std::fill_n(constants.data() + n_clauses, 2 * n_atoms, half_width);
  }

  int lower(int atom) const { return n_clauses + atom; }
  int upper(int atom) const { return n_clauses + n_atoms + atom; }

  int padded_place(int wall, const PaddedWalls& padded) const {
    if (given_clauses_ > padded.clauses) refuse("clauses", "is less than a KB has");
    if (wall < n_clauses) return clauses.origin(wall);
    const int face = wall - n_clauses;
    return padded.clauses + (face < n_atoms ? face : face - n_atoms + padded.atoms);
  }

  // A·move: how much each slack gains along the move.
  template <class Move, class Value>
  void rates(const Move& move, Value* by_wall) const {
    clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      Value total = sign_of(literals, 0) * move[atom_of(literals, 0)];
      for (int place = 1; place < literals.width(); ++place) {
        total += sign_of(literals, place) * move[atom_of(literals, place)];
      }
      by_wall[clause] = total;
    });
    for (int atom = 0; atom < n_atoms; ++atom) {
      by_wall[lower(atom)] = move[atom], by_wall[upper(atom)] = -move[atom];
    }
  }

  template <class Offset>
  void find_slack(const Offset& offset, Values<Real>& slack) const {
    slack.assign(n_walls);
    rates(offset, slack.data());
    for (int place = 0; place < slack.n_vectors(); ++place) {
      slack.vector(place) += constants.vector(place);
    }
  }

  // Aᵀ·weights: the weighted sum of the walls' inward normals.
  template <class Value, class Result>
  void combine(const Value* weights, Result&& by_atom) const {
    for (int atom = 0; atom < n_atoms; ++atom) {
      by_atom[atom] = weights[lower(atom)] - weights[upper(atom)];
    }
    clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      const Value weight = weights[clause];
      for (int place = 0; place < literals.width(); ++place) {
        by_atom[atom_of(literals, place)] += sign_of(literals, place) * weight;
      }
    });
  }

  // That of Aᵀ·diag(weights)·A.
  template <class Value>
  void diagonal(const Value* weights, Value* by_atom) const {
    for (int atom = 0; atom < n_atoms; ++atom)
      by_atom[atom] = weights[lower(atom)] + weights[upper(atom)];
    clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      const Value weight = weights[clause];
      for (int place = 0; place < literals.width(); ++place)
        by_atom[atom_of(literals, place)] += weight;
    });
  }

  // Aᵀ·diag(weights)·A·vector, in one pass.
  template <class Value>
  void gram_times(const Value* weights, const Value* vector, Value* image) const {
    for (int atom = 0; atom < n_atoms; ++atom) {
      image[atom] = (weights[lower(atom)] + weights[upper(atom)]) * vector[atom];
    }
    clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      Value along = sign_of(literals, 0) * vector[atom_of(literals, 0)];
      for (int place = 1; place < literals.width(); ++place) {
        along += sign_of(literals, place) * vector[atom_of(literals, place)];
      }
      along *= weights[clause];
      for (int place = 0; place < literals.width(); ++place) {
        image[atom_of(literals, place)] += sign_of(literals, place) * along;
      }
    });
  }

  // For each literal, the sums of two values over the walls that hold it, its face among them.
  void sum_by_literal(const Real* first, const Real* second, Pair* sums) const {
    for (int atom = 0; atom < n_atoms; ++atom) {
      sums[2 * atom] = Pair{first[lower(atom)], second[lower(atom)]};
      sums[2 * atom + 1] = Pair{first[upper(atom)], second[upper(atom)]};
    }
    clauses.each([&](int clause, auto codes) JAXSAT_INLINE {
      const Pair both = {first[clause], second[clause]};
      for (int place = 0; place < codes.width(); ++place) sums[codes[place]] += both;
    });
  }

  bool can_be_factored() const { return n_atoms <= kMostFactoredAtoms; }

  // The products with Aᵀ·diag(weights)·A that one system may take before it is factored or given
  // up, or 0 if factoring is faster even than an easy system's few. The costs are measured cycles.
  int affordable_products(double cycles_a_cube = 1.0 / 72,
                          double least_ratio = kUsualProducts) const {
    if (!can_be_factored()) return kMostProducts;
    const double size = n_atoms, pairs = clauses.sum_by_width([](double k) { return k * k; });
    const double product = 2 * clauses.sum_by_width([](double k) { return k; }) + 6 * size + 1;
    const double ratio = (size * size * (size * cycles_a_cube + 1) + 1.5 * pairs) / product;
    return ratio < least_ratio ? 0 : std::clamp<double>(ratio, 16, kMostProducts);
  }

  // Writes Aᵀ·diag(weights)·A on and below the diagonal of a matrix that is zero below it.
  template <class Value, class RowOf>
  void gram(const Value* weights, RowOf row_of) const {
    for (int atom = 0; atom < n_atoms; ++atom) {
      row_of(atom)[atom] = weights[lower(atom)] + weights[upper(atom)];
    }
    clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      if (literals.width() > kWideClause) stop_if_asked();
      const Value weight = weights[clause];
      for (int place = 0; place < literals.width(); ++place) {
        const uint32_t atom = atom_of(literals, place);
        const Value signed_weight = sign_of(literals, place) * weight;
        row_of(atom)[atom] += weight;
        for (int other = 0; other < place; ++other) {
          const uint32_t partner = atom_of(literals, other);
          row_of(max(atom, partner))[min(atom, partner)] +=
              sign_of(literals, other) * signed_weight;
        }
      }
    });
  }

  // A line is a clause, or an atom's two faces together. Its normal is that of the lower one.
  int n_lines() const { return n_clauses + n_atoms; }

  void write_normals(Matrix<Real>& lines) const {
    lines.zero(n_lines(), n_atoms);
    clauses.each_slowly([&](int clause, auto literals) {
      for (int place = 0; place < literals.width(); ++place) {
        lines.row(clause)[atom_of(literals, place)] = sign_of(literals, place);
      }
    });
    for (int atom = 0; atom < n_atoms; ++atom) lines.row(lower(atom))[atom] = 1;
  }

  // The normals in the axes of the ellipsoid {v : vᵀ·gram(weights)·v ≤ 1}. The faces' rows then
  // hold those axes, as columns. `form` is scratch space.
  void normals_in_ellipsoid(const Real* weights, Matrix<Real>& form, Matrix<Real>& lines) const {
    form.zero(n_atoms, n_atoms);
    gram(weights, [&](uint32_t atom) JAXSAT_INLINE { return form.row(atom); });
    form.factor();
    write_normals(lines);
    form.forward_rows(lines);
  }

  int n_atoms = 0, n_clauses = 0, n_walls = 0;
  ClauseMatrix<int32_t> clauses;
  Real half_width = 0;
  Values<Real> constants;  // each wall's slack at the cube's centre, and 1 for padding

 protected:
  static constexpr int kWideClause = 64;  // its pairs of atoms take long enough to look for Ctrl-C

 private:
  static constexpr Real kSigns[2] = {1, -1};
  static constexpr double kUsualProducts = sizeof(Real) == 4 ? 3.5 : 7;  // more digits take more
  // float32 gives up early, since float64 is still to come.
  static constexpr int kMostFactoredAtoms = 4000, kMostProducts = sizeof(Real) == 4 ? 300 : 3000;

  template <class Clause>
  JAXSAT_INLINE static uint32_t atom_of(const Clause& literals, int place) {
    return literals[place] >> 1;
  }
  template <class Clause>
  JAXSAT_INLINE static Real sign_of(const Clause& literals, int place) {
    return kSigns[literals[place] & 1];
  }

  int given_clauses_ = 0;
};

// With at least one spare entry, and padded to a multiple of four.
template <class Real>
void read_row(const Row& row, int size, Values<Real>& values) {
  values.assign(round_up(size + 1, 4));
  for (int place = 0; place < size; ++place) values[place] = row[place];
}

}  // namespace jaxsat::polytope
