// The walls of one KB in the ball chart, seen from a point in each lane.
//
// A wall with unit axis u keeps its level  g(x) = κ‖x‖² − 2u·x + b  positive. A clause's axis is
// −s/√k, so its product with a vector is a sum of the vector's literals.
#pragma once

#include <cmath>

#include "clause_matrix.h"

namespace jaxsat::ball {

// Which walls are spheres. The others are planes.
struct Curved {
  bool clauses, faces;
};

// With four sums, since each addition to one would wait for the last.
template <class V>
JAXSAT_INLINE inline V dot(const V* a, const V* b, int n_atoms) {
  V sums[4] = {V{}, V{}, V{}, V{}};
  int atom = 0;
  for (; atom + 4 <= n_atoms; atom += 4) {
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) sums[k] += a[atom + k] * b[atom + k];
  }
  for (; atom < n_atoms; ++atom) sums[0] += a[atom] * b[atom];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// Writes an atom's value into a table by literal.
template <class Record, class V>
void set_literals(Record* table, int atom, V value) {
  table[2 * atom].value = value;
  table[2 * atom + 1].value = -value;
}

template <class Real>
struct Wall {
  using V = Lanes<Real>;

  Wall() = default;
  Wall(Real cosine, Real axis_entry, bool is_sphere)
      : kappa(is_sphere ? cosine : 0),
        constant(is_sphere ? cosine : 2 * cosine),
        radial(max(1 - kappa * constant, Real{0})),
        entry(axis_entry),
        pull(entry * std::sqrt(radial)) {}

  // Here and below, `inward` is −u·v over the `entry`: the sum of the literals of v.
  JAXSAT_INLINE V level(V square, V inward) const {
    return kappa * square + constant + entry * (inward + inward);
  }

  // The gradient of log distance is (κx − u) times this, over the `entry`.
  JAXSAT_INLINE V strength(V level, V inverse_level) const {
    return (entry + pull * rough_inverse_root(kappa * level + radial)) * inverse_level;
  }

  Real kappa, constant;
  Real radial;  // (κ·radius)², so that ‖κx − u‖² = κg + radial
  Real entry;   // the size of u's entries
  Real pull;
};

template <class Real>
class Walls {
 public:
  using V = Lanes<Real>;

  struct Literal {
    V value, sum, stiffness;  // between passes the last two are 0
  };

  void load(const Kb& kb, const Input& depths, Curved which) {
    n_atoms = kb.n_atoms, curved = which;
    by_literal.assign(2 * n_atoms, Literal{});
    clauses.load(kb, by_literal.data());
    const Real inverse_root_atoms = 1 / std::sqrt(Real(n_atoms));
    face_ = {inverse_root_atoms, 1, curved.faces};
    clause_walls_.resize(clauses.size());
    bends_.resize(clauses.size());
    clauses.each_slowly([&](int clause, auto literals) {
      const Real twice_clearance =
          literals.width() - 2 * depths[kb.first_clause + clauses.origin(clause)];
      const Real entry = 1 / std::sqrt(Real(literals.width()));
      clause_walls_[clause] = {twice_clearance * entry * inverse_root_atoms, entry, curved.clauses};
      bends_[clause] = clause_walls_[clause].kappa / entry;
    });
    for (auto* per_atom : {&force, &face_stiffness, &diagonal}) per_atom->resize(n_atoms);
    stiffness.resize(clauses.size());
    clause_levels_.resize(clauses.size());
    true_lanes_.resize(2 * n_atoms);
  }

  // Finds the walls' force and stiffness at the points, and gives each lane's least level.
  V survey(const V* points, V square) {
    Literal* const table = by_literal.data();
    V least = all(Real{1}), bend{};
    for (int atom = 0; atom < n_atoms; ++atom) set_literals(table, atom, points[atom]);

    const Wall<Real>* const wall = clause_walls_.data();
    const Real* const bends = bends_.data();
    V *const levels = clause_levels_.data(), *const stiff = stiffness.data();
    clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      const V level = levels[clause] = wall[clause].level(square, literals.sum(&Literal::value));
      const V inverse_level = rough_inverse(level);
      const V strength = wall[clause].strength(level, inverse_level);
      const V slope = wall[clause].entry * inverse_level;
      stiff[clause] = slope * slope;
      least = min(least, level);
      bend += bends[clause] * strength;
      literals.add(&Literal::sum, strength), literals.add(&Literal::stiffness, slope * slope);
    });

    const Wall<Real> face = face_;
    for (int atom = 0; atom < n_atoms; ++atom) {
      const V lower = face.level(square, points[atom]), upper = face.level(square, -points[atom]);
      const V near_lower = rough_inverse(lower), near_upper = rough_inverse(upper);
      const V up = face.strength(lower, near_lower), down = face.strength(upper, near_upper);
      least = min(least, min(lower, upper));
      bend += face.kappa * (up + down);
      force[atom] = take_difference(atom) + (up - down);
      face_stiffness[atom] = near_lower * near_lower + near_upper * near_upper;
    }

    for (int atom = 0; atom < n_atoms; ++atom) {
      force[atom] += bend * points[atom];
      diagonal[atom] = std::exchange(table[2 * atom].stiffness, V{}) +
                       std::exchange(table[2 * atom + 1].stiffness, V{}) + face_stiffness[atom];
    }
    return least;
  }

  // 1 over the multiple of each move at which it first meets a wall or the ball's boundary. The
  // points are those of the last survey.
  V nearness(const V* points, V square, const V* moves) {
    const V outward = dot(points, moves, n_atoms), length = dot(moves, moves, n_atoms);
    // The reciprocal of the first positive root of g + 2·slope·α + κ‖v‖²α². Without a root it is
    // NaN, which `max` passes over.
    const auto towards = [&](Real kappa, V level, V inward) JAXSAT_INLINE {
      const V slope = kappa * outward + inward;
      const V discriminant = slope * slope - kappa * length * level;
      return (discriminant * rough_inverse_root(discriminant) - slope) * rough_inverse(level);
    };
    V nearest = max(towards(-1, 1 - square, V{}), V{});

    Literal* const table = by_literal.data();
    const Wall<Real> face = face_;
    for (int atom = 0; atom < n_atoms; ++atom) {
      set_literals(table, atom, moves[atom]);
      nearest = max(towards(face.kappa, face.level(square, points[atom]), moves[atom]), nearest);
      nearest = max(towards(face.kappa, face.level(square, -points[atom]), -moves[atom]), nearest);
    }
    const Wall<Real>* const wall = clause_walls_.data();
    const V* const levels = clause_levels_.data();
    clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      const V inward = wall[clause].entry * literals.sum(&Literal::value);
      nearest = max(towards(wall[clause].kappa, levels[clause], inward), nearest);
    });
    return nearest;
  }

  // Those of the lanes whose nearest corner satisfies every clause. Zero counts as false.
  uint32_t models_among(const V* points, uint32_t lanes) {
    uint32_t* const true_lanes = true_lanes_.data();
    for (int atom = 0; atom < n_atoms; ++atom) {
      true_lanes[2 * atom] = bits_of(points[atom] > 0);
      true_lanes[2 * atom + 1] = ~true_lanes[2 * atom];
    }
    clauses.each_while([&](int, auto literals) JAXSAT_INLINE {
      uint32_t satisfied = 0;
      for (int place = 0; place < literals.width(); ++place) {
        satisfied |= true_lanes[literals[place] - by_literal.data()];
      }
      return (lanes &= satisfied) != 0;
    });
    return lanes;
  }

  // What the clauses added for the atom, less what they added for its negation. Clears both.
  JAXSAT_INLINE V take_difference(int atom) {
    return std::exchange(by_literal[2 * atom].sum, V{}) -
           std::exchange(by_literal[2 * atom + 1].sum, V{});
  }

  int n_atoms = 0;
  Curved curved{};
  Buffer<Literal> by_literal;
  ClauseMatrix<Literal*> clauses;
  // From the survey. A quarter of the Gauss-Newton matrix is Σ stiffness·ssᵀ + the faces' diagonal.
  Buffer<V> force, stiffness, face_stiffness, diagonal;

 private:
  Wall<Real> face_{};
  Buffer<Wall<Real>> clause_walls_;
  Buffer<Real> bends_;  // κ over the entry
  Buffer<V> clause_levels_;
  Buffer<uint32_t> true_lanes_;
};

}  // namespace jaxsat::ball
