// The descent's move, from a few conjugate-gradient iterations in the cube's coordinates.
#pragma once

#include <limits>

#include "ball/walls.h"

namespace jaxsat::ball {

template <class Real>
class GaussNewton {
 public:
  using V = Lanes<Real>;
  static constexpr int kIterations = 3, kCarefulIterations = 6;
  static constexpr Real kWallFraction = 0.7;

  // From the walls' last survey, with the whole force in `walls.force`. Gives the lanes that are
  // close enough to equilibrium to raise t.
  Mask<Real> propose(Walls<Real>& walls, const V* points, V square, bool is_careful) {
    const int n_atoms = walls.n_atoms;
    for (auto* per_atom : {&moves, &residual_, &search_, &image_}) per_atom->resize(n_atoms);
    points_ = points, stretch_ = 2 / (1 - square);
    if (walls.curved.faces) to_ball(walls.force.data(), n_atoms);
    solve(walls, is_careful ? kCarefulIterations : kIterations);
    // Up to one wall per atom presses on the point, each adding about 1 to the decrement.
    const Mask<Real> settled = dot(walls.force.data(), moves.data(), n_atoms) < Real(n_atoms);
    if (walls.curved.faces) to_ball(moves.data(), n_atoms);
    return settled;
  }

  Buffer<V> moves;

 private:
  using Literal = typename Walls<Real>::Literal;

  // The inverse of the Klein map's Jacobian, up to scale.
  void to_ball(V* vector, int n_atoms) const {
    const V along = stretch_ * dot(points_, vector, n_atoms);
    for (int atom = 0; atom < n_atoms; ++atom) vector[atom] += points_[atom] * along;
  }

  void solve(Walls<Real>& walls, int iterations) {
    const int n_atoms = walls.n_atoms;
    const V tiny = all(std::numeric_limits<Real>::min());
    V *const solution = moves.data(), *const residual = residual_.data();
    V *const search = search_.data(), *const preconditioner = walls.diagonal.data();
    const V* const image = image_.data();
    V size{};
    for (int atom = 0; atom < n_atoms; ++atom) {
      preconditioner[atom] = rough_inverse(preconditioner[atom]);
      residual[atom] = walls.force[atom] * Real(0.25);
      search[atom] = preconditioner[atom] * residual[atom];
      size += residual[atom] * search[atom];
      set_literals(walls.by_literal.data(), atom, search[atom]);
      solution[atom] = V{};
    }
    for (int iteration = 1;; ++iteration) {
      const bool is_last = iteration == iterations;
      const V length = size / max(is_last ? find_curvature(walls) : find_image(walls), tiny);
      if (is_last) {
        for (int atom = 0; atom < n_atoms; ++atom) solution[atom] += length * search[atom];
        return;
      }
      const V previous_size = std::exchange(size, V{});
      for (int atom = 0; atom < n_atoms; ++atom) {
        residual[atom] -= length * image[atom];
        size += residual[atom] * (preconditioner[atom] * residual[atom]);
      }
      const V kept = size / max(previous_size, tiny);
      for (int atom = 0; atom < n_atoms; ++atom) {
        solution[atom] += length * search[atom];
        search[atom] = preconditioner[atom] * residual[atom] + kept * search[atom];
        set_literals(walls.by_literal.data(), atom, search[atom]);
      }
    }
  }

  // Plane clauses among spherical faces do not live in the cube's coordinates.
  static bool is_mixed(const Walls<Real>& walls) {
    return walls.curved.faces && !walls.curved.clauses;
  }

  // As `find_image` gives it, but without the sums by atom.
  V find_curvature(Walls<Real>& walls) {
    if (is_mixed(walls)) return find_image(walls);
    const V *const search = search_.data(), *const stiffness = walls.stiffness.data();
    V of_clauses{}, of_faces{};
    walls.clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      const V along = literals.sum(&Literal::value);
      of_clauses += stiffness[clause] * along * along;
    });
    for (int atom = 0; atom < walls.n_atoms; ++atom) {
      of_faces += walls.face_stiffness[atom] * search[atom] * search[atom];
    }
    return of_clauses + of_faces;
  }

  // The matrix times the search vector, whose literals are in the walls' table. Gives the
  // curvature.
  V find_image(Walls<Real>& walls) {
    const int n_atoms = walls.n_atoms;
    Literal* const table = walls.by_literal.data();
    V* const image = image_.data();
    const V *const search = search_.data(), *const stiffness = walls.stiffness.data();
    const bool mixed = is_mixed(walls);
    if (mixed) {
      std::copy_n(search, n_atoms, image);
      to_ball(image, n_atoms);
      for (int atom = 0; atom < n_atoms; ++atom) set_literals(table, atom, image[atom]);
    }
    walls.clauses.each([&](int clause, auto literals) JAXSAT_INLINE {
      literals.add(&Literal::sum, stiffness[clause] * literals.sum(&Literal::value));
    });
    if (mixed) {
      for (int atom = 0; atom < n_atoms; ++atom) image[atom] = walls.take_difference(atom);
      to_ball(image, n_atoms);
      for (int atom = 0; atom < n_atoms; ++atom) table[2 * atom].sum = image[atom];
    }
    V curvature{};
    for (int atom = 0; atom < n_atoms; ++atom) {
      image[atom] = walls.take_difference(atom) + walls.face_stiffness[atom] * search[atom];
      curvature += search[atom] * image[atom];
    }
    return curvature;
  }

  const V* points_ = nullptr;
  V stretch_{};
  Buffer<V> residual_, search_, image_;
};

}  // namespace jaxsat::ball
