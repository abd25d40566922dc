// What a step from a single point needs of a region, with a clause in each lane.
#pragma once

#include "clause_tiles.h"
#include "lane_systems.h"
#include "polytope/dense_clauses.h"
#include "polytope/region.h"

namespace jaxsat::polytope {

template <class Real>
class PointRegion : public Region<Real> {
 public:
  using V = Lanes<Real>;
  using Region<Real>::n_atoms, Region<Real>::lower, Region<Real>::upper;

  // A dense matrix pays only where normal equations are wanted.
  void load(const Kb& kb, const Regions& given, bool for_normal_equations) {
    Region<Real>::load(kb, given);
    lay_out(for_normal_equations);
  }

  // For a region that was loaded as a plain one.
  void lay_out(bool for_normal_equations) {
    is_dense_ = for_normal_equations && dense_.is_faster(this->clauses, n_atoms);
    is_dense_ ? dense_.load(this->clauses, n_atoms) : tiles_.load(this->clauses, n_atoms);
  }

  // A·move. `move` is padded as by `read_row`, and `by_wall` has its size already.
  void rates_of(const Values<Real>& move, Values<Real>& by_wall) const {
    is_dense_ ? dense_.project(move.data(), by_wall) : project_by_literals(move, by_wall);
    Real *const below = by_wall.data() + lower(0), *const above = by_wall.data() + upper(0);
    for (int atom = 0; atom < n_atoms; ++atom) above[atom] = -(below[atom] = move[atom]);
  }

  void slack_at(const Values<Real>& offset, Values<Real>& slack) const {
    slack.assign(this->n_walls);
    rates_of(offset, slack);
    for (int place = 0; place < slack.n_vectors(); ++place) {
      slack.vector(place) += this->constants.vector(place);
    }
  }

  // Writes Aᵀ·pushes, and Aᵀ·diag(weights)·A into a matrix of zeros in the order of LaneSystems.
  void write_normal_equations(const Values<Real>& weights, const Values<Real>& pushes, Real* matrix,
                              Lane<Real> right, Buffer<V>& scratch) {
    if (!is_dense_) return write_by_literals(weights, pushes, matrix, right);
    dense_.gram(weights, matrix, scratch);
    by_atom_.assign(LaneSystems<Real>::padded(n_atoms));
    dense_.combine(pushes, by_atom_);
    const Real *const weight = weights.data() + lower(0), *const push = pushes.data() + lower(0);
    for (int atom = 0, count = n_atoms; atom < count; ++atom) {
      matrix[LaneSystems<Real>::row_start(atom) + atom] += weight[atom] + weight[count + atom];
      right[atom] = by_atom_[atom] + (push[atom] - push[count + atom]);
    }
  }

 private:
  using Pair = typename Region<Real>::Pair;

  void project_by_literals(const Values<Real>& move, Values<Real>& by_wall) const {
    for (int number = 0; number < tiles_.size(); ++number) {
      const auto [places, width] = tiles_[number];
      V total{};
      for (int place = 0; place < width; ++place) {
        total += places[place].sign * move.look_up(places[place].atom);
      }
      by_wall.vector(number) = total;
    }
  }

  void write_by_literals(const Values<Real>& weights, const Values<Real>& pushes, Real* matrix,
                         Lane<Real> right) {
    // The diagonal and the right side are sums over the same literals, so they go as one pair.
    by_literal_.resize(2 * n_atoms);
    Pair* const sums = by_literal_.data();
    this->sum_by_literal(weights.data(), pushes.data(), sums);
    add_pairs_of_atoms(weights, matrix);
    for (int atom = 0; atom < n_atoms; ++atom) {
      const Pair up = sums[2 * atom], down = sums[2 * atom + 1];
      matrix[LaneSystems<Real>::row_start(atom) + atom] = up[0] + down[0];
      right[atom] = up[1] - down[1];
    }
  }

  // Vectors work out a few dozen terms and their cells, and then a plain loop adds them.
  void add_pairs_of_atoms(const Values<Real>& weights, Real* matrix) const {
    constexpr int kWaiting = 32;
    V terms[kWaiting];
    Indices<Real> cells[kWaiting];
    int count = 0;
    const auto add_waiting = [&] {
      for (int next = 0; next < count; ++next) {
        for (int lane = 0; lane < kLanes<Real>; ++lane) {
          matrix[cells[next][lane]] += terms[next][lane];
        }
      }
      count = 0;
    };
    for (int number = 0; number < tiles_.size(); ++number) {
      const auto [places, width] = tiles_[number];
      if (width > this->kWideClause) stop_if_asked();
      for (int place = 1; place < width; ++place) {
        const Indices<Real> atom = places[place].atom;
        const V signed_weight = places[place].sign * weights.vector(number);
        for (int other = 0; other < place; ++other) {
          const Indices<Real> partner = places[other].atom;
          const auto cell = LaneSystems<Real>::row_start(max(atom, partner)) + min(atom, partner);
          // Padding comes last in a clause, and adds its 0 to the first entry.
          cells[count] = cell & (atom < n_atoms);
          terms[count] = signed_weight * places[other].sign;
          if (++count == kWaiting) add_waiting();
        }
      }
    }
    add_waiting();
  }

  bool is_dense_ = false;
  DenseClauses<Real> dense_;
  ClauseTiles<Real> tiles_;
  Values<Real> by_atom_;
  Buffer<Pair> by_literal_;
};

}  // namespace jaxsat::polytope
