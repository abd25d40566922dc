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
    is_dense_ = for_normal_equations && dense_.has_faster_gram(this->clauses, n_atoms);
    is_dense_ ? dense_.load(this->clauses, n_atoms) : tiles_.load(this->clauses, n_atoms);
    if (for_normal_equations && !is_dense_) find_cells();
  }

  // A·move. `move` is padded as by `read_row`, and `by_wall` has its size already.
  void rates_of(const Values<Real>& move, Values<Real>& by_wall) const {
    const auto keep = [&](int tile, V rate) JAXSAT_INLINE { by_wall.vector(tile) = rate; };
    is_dense_ ? dense_.project(move.data(), keep) : project_by_literals(move, by_wall);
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
    dense_.template combine<false>([&](int tile) JAXSAT_INLINE { return pushes.vector(tile); },
                                   [&](int place, V sum)
                                       JAXSAT_INLINE { by_atom_.vector(place) = sum; });
    const Real *const weight = weights.data() + lower(0), *const push = pushes.data() + lower(0);
    for (int atom = 0, count = n_atoms; atom < count; ++atom) {
      matrix[LaneSystems<Real>::row_start(atom) + atom] += weight[atom] + weight[count + atom];
      right[atom] = by_atom_[atom] + (push[atom] - push[count + atom]);
    }
  }

 private:
  using Codes = Indices<Real>;
  using Pair = typename Region<Real>::Pair;

  void project_by_literals(const Values<Real>& move, Values<Real>& by_wall) const {
    for (int number = 0; number < tiles_.size(); ++number) {
      const auto [places, width] = tiles_[number];
      const auto term = [&, places = places](int place) JAXSAT_INLINE {
        return tiles_.with_signs(move.look_up(places[place] >> 1), places[place]);
      };
      V total = term(0);
      if (width == 3) {
        total += term(1) + term(2);
      } else {
        for (int place = 1; place < width; ++place) total += term(place);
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

  // Each pair of places in a tile has a vector of cells of the matrix.
  void find_cells() {
    size_t count = 0;
    for (int number = 0; number < tiles_.size(); ++number) {
      count += size_t(tiles_[number].width) * (tiles_[number].width - 1) / 2;
    }
    cells_.resize(count), terms_.resize(count);
    Codes* cells = cells_.data();
    each_pair([&](int, Codes one, Codes other) JAXSAT_INLINE {
      const Codes high = max(one, other) >> 1, low = min(one, other) >> 1;
      // Padding adds to the first entry, which is on the diagonal and so is written over.
      *cells++ = (LaneSystems<Real>::row_start(high) + low) & (high < n_atoms);
    });
  }

  template <class Visit>
  JAXSAT_INLINE void each_pair(Visit visit) const {
    for (int number = 0; number < tiles_.size(); ++number) {
      const auto [places, width] = tiles_[number];
      if (width == 3) {
        visit(number, places[1], places[0]), visit(number, places[2], places[0]),
            visit(number, places[2], places[1]);
        continue;
      }
      if (width > this->kWideClause) stop_if_asked();
      for (int place = 1; place < width; ++place) {
        for (int other = 0; other < place; ++other) visit(number, places[place], places[other]);
      }
    }
  }

  // Vectors work out the terms, and then a plain loop adds them.
  void add_pairs_of_atoms(const Values<Real>& weights, Real* matrix) {
    V* next = terms_.data();
    each_pair([&](int number, Codes one, Codes other) JAXSAT_INLINE {
      *next++ = tiles_.with_signs(weights.vector(number), one ^ other);
    });
    const Real* terms = reinterpret_cast<const Real*>(terms_.data());
    const uint32_t* cells = reinterpret_cast<const uint32_t*>(cells_.data());
    for (size_t left = cells_.size(); left--; cells += kLanes<Real>, terms += kLanes<Real>) {
      each_lane<Real>([&](int lane) JAXSAT_INLINE { matrix[cells[lane]] += terms[lane]; });
    }
  }

  bool is_dense_ = false;
  DenseClauses<Real> dense_;
  ClauseTiles<Real> tiles_;
  Buffer<Codes> cells_;
  Buffer<V> terms_;
  Values<Real> by_atom_;
  Buffer<Pair> by_literal_;
};

}  // namespace jaxsat::polytope
