// The analytic centre of a small region, by conjugate gradients on the barrier itself.
//
// With the Hessian's diagonal as the preconditioner, each step cuts the error of a well-rounded
// region to a third, for two products with the dense signs. On any other region it soon gives up,
// and leaves Newton's method a better start.
#pragma once

#include <limits>

#include "polytope/dense_clauses.h"
#include "polytope/region.h"

namespace jaxsat::polytope {

template <class Real>
class Downhill {
 public:
  using V = Lanes<Real>;

  // Moves the `offset`, and says whether it is then within the `error` of the centre, after a step
  // that changed no slack by more than the `tolerance`, relatively. `weights` are by wall.
  bool run(const Region<Real>& region, const Values<Real>& weights, Values<Real>& offset,
           Real tolerance, Real error) {
    // The faces alone hold each atom at least this stiffly.
    const Real stiffness =
        2 * load(region, weights, offset) / (region.half_width * region.half_width);
    Real misfit = 1, size = std::numeric_limits<Real>::infinity(), most_size = size;
    for (steps = 0;; ++steps) {
      if (misfit > kMisfitToRescale) rescale();
      const Force force = find_force();
      const Real last_size = std::exchange(size, force.size);
      if (!(size < most_size)) return false;
      if (size == 0 || (misfit < tolerance && force.strongest < error * stiffness)) return true;
      most_size = steps < kStepsToSettle ? kMostGrowth * size : kSlowestFall * most_size;

      // Polak and Ribière's share of the last search, and one step of Newton's along the line.
      const Line line = turn_search(max((size - force.overlap) / last_size, Real{0}));
      const Real length = min(line.slope / line.curvature, kWallFraction / line.nearness);
      if (!(length > 0 && (misfit = length * line.steepest) < kMostMisfit)) return false;
      for (size_t i = 0; i < atoms_.size(); ++i) offset.vector(i) += length * search_.vector(i);
      move_walls(length);
    }
  }

  Real least_slack() const {
    V least = all(Real{1});
    for (const Wall& wall : walls_) least = min(least, wall.slack);
    return -largest_of(-least);
  }

  int steps = 0;

 private:
  static constexpr Real kWallFraction = 0.7, kMisfitToRescale = 0.35, kMostMisfit = 1e6;
  // Of the force's square, in the preconditioner's norm.
  static constexpr Real kMostGrowth = 4, kSlowestFall = 0.4;
  static constexpr int kStepsToSettle = 3;

  struct Wall {
    V weight, slack, nearness, rate;  // padding has the rate 0, and its forces cancel
  };
  struct Atoms {
    V force, scale;
  };
  struct Force {
    Real size, overlap, strongest;  // its products with itself and with the last
  };
  struct Line {
    Real slope, curvature, nearness, steepest;  // the fastest relative fall and change of a slack
  };

  // The walls are the clauses' tiles, and then a lower and an upper face for each vector of atoms.
  Wall* faces(int place) { return walls_.data() + n_tiles_ + 2 * place; }

  // Gives the weight of the lightest face.
  Real load(const Region<Real>& region, const Values<Real>& weights, const Values<Real>& offset) {
    signs_.load(region.clauses, region.n_atoms);
    n_tiles_ = round_up(region.n_clauses, kLanes<Real>) / kLanes<Real>;
    search_.assign(LaneSystems<Real>::padded(region.n_atoms));
    atoms_.assign(search_.n_vectors(), Atoms{V{}, V{}});
    walls_.resize(n_tiles_ + 2 * atoms_.size());
    const auto weights_of = [&](int first, int end, Real padding) JAXSAT_INLINE {
      if (first + kLanes<Real> <= end) return read_vector<V>(weights.data() + first);
      return from_lanes<V>(
          [&](int lane) { return first + lane < end ? weights[first + lane] : padding; });
    };
    V lightest = all(Real{1}), farthest{};
    for (int i = 0, first = 0; i < search_.n_vectors(); ++i, first += kLanes<Real>) {
      const V lower = weights_of(region.lower(first), region.upper(0), 1);
      const V upper = weights_of(region.upper(first), region.n_walls, 1), along = offset.vector(i);
      faces(i)[0] = {lower, region.half_width + along, V{}, V{}};
      faces(i)[1] = {upper, region.half_width - along, V{}, V{}};
      lightest = min(lightest, min(lower, upper)), farthest = max(farthest, magnitude(along));
    }
    for (int tile = 0; tile < n_tiles_; ++tile) {
      walls_[tile] = {weights_of(tile * kLanes<Real>, region.n_clauses, 0),
                      region.constants.vector(tile), V{}, V{}};
    }
    if (largest_of(farthest) > 0) {
      signs_.project(offset.data(),
                     [&](int tile, V rate) JAXSAT_INLINE { walls_[tile].slack += rate; });
    }
    move_walls(0);
    return -largest_of(-lightest);
  }

  void rescale() {
    const auto stiffness = [](const Wall& wall) JAXSAT_INLINE {
      return wall.weight * wall.nearness * wall.nearness;
    };
    signs_.template combine<true>(
        [&, walls = walls_.data()](int tile) JAXSAT_INLINE { return stiffness(walls[tile]); },
        [&](int place, V sum) JAXSAT_INLINE {
          atoms_[place].scale =
              inverse(sum + stiffness(faces(place)[0]) + stiffness(faces(place)[1]));
        });
  }

  JAXSAT_INLINE Force find_force() {
    const auto push = [](const Wall& wall) JAXSAT_INLINE { return wall.weight * wall.nearness; };
    V sizes{}, overlaps{}, strongest{};
    signs_.template combine<false>(
        [&, walls = walls_.data()](int tile) JAXSAT_INLINE { return push(walls[tile]); },
        [&](int place, V sum) JAXSAT_INLINE {
          const V force = sum + (push(faces(place)[0]) - push(faces(place)[1]));
          const V scaled = atoms_[place].scale * force;
          sizes += scaled * force, overlaps += scaled * std::exchange(atoms_[place].force, force);
          strongest = max(strongest, magnitude(force));
        });
    return {sum_of(sizes), sum_of(overlaps), largest_of(strongest)};
  }

  JAXSAT_INLINE Line turn_search(Real kept) {
    V slopes{}, curvatures{}, lowest{}, highest{};
    const auto approach = [&](Wall& wall, V rate) JAXSAT_INLINE {
      const V growth = (wall.rate = rate) * wall.nearness;
      curvatures += wall.weight * growth * growth;
      lowest = min(lowest, growth), highest = max(highest, growth);
    };
    for (int i = 0, count = search_.n_vectors(); i < count; ++i) {
      const V search = search_.vector(i) =
          atoms_[i].scale * atoms_[i].force + kept * search_.vector(i);
      slopes += search * atoms_[i].force;
      approach(faces(i)[0], search), approach(faces(i)[1], -search);
    }
    signs_.project(search_.data(), [&, walls = walls_.data()](int tile, V rate)
                                       JAXSAT_INLINE { approach(walls[tile], rate); });
    return {sum_of(slopes), sum_of(curvatures), std::abs(largest_of(-lowest)),
            largest_of(max(highest, -lowest))};
  }

  JAXSAT_INLINE void move_walls(Real length) {
    for (Wall& wall : walls_) wall.nearness = inverse(wall.slack += length * wall.rate);
  }

  DenseClauses<Real> signs_;
  int n_tiles_ = 0;
  Buffer<Wall> walls_;
  Buffer<Atoms> atoms_;
  Values<Real> search_;
};

}  // namespace jaxsat::polytope
