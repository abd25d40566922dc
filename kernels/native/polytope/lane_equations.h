// Solves Aᵀ·diag(weights)·A·move = right for one region, with other weights in each lane.
//
// An objective that ends on a large face needs a handful of products, and one that ends in a corner
// very many. So after conjugate gradients fail, ever more steps are factored before the next try.
#pragma once

#include "lane_systems.h"
#include "polytope/conjugate_gradients.h"
#include "polytope/region.h"

namespace jaxsat::polytope {

template <class Real>
class LaneEquations {
 public:
  using V = Lanes<Real>;

  void load(const Region<Real>& region) {
    region_ = &region, most_products_ = region.affordable_products(kCyclesACube, kUsualProducts);
    steps_to_factor_ = 0, next_pause_ = 1;
    if (most_products_) gradients_.resize(region.n_atoms), right_.resize(region.n_atoms);
  }

  // The length of a right side, with its padding of zeros.
  int size() const { return LaneSystems<Real>::padded(region_->n_atoms); }

  // The weights must last until the next call.
  void weigh(const V* weights) {
    weights_ = weights, is_factored_ = false;
    if (!most_products_) return factor();
    if (steps_to_factor_) return --steps_to_factor_, factor();
    V* const scale = gradients_.inverse_diagonal.data();
    region_->diagonal(weights, scale);
    for (int atom = 0; atom < region_->n_atoms; ++atom) {
      const V of_faces = weights[region_->lower(atom)] + weights[region_->upper(atom)];
      scale[atom] = rough_inverse(scale[atom]),
      gradients_.inverse_faces[atom] = rough_inverse(of_faces);
    }
  }

  // Replaces the right sides by the moves. Only the `wanted` lanes are sure to be solved.
  template <class IsEnough>
  void solve(V* values, uint32_t wanted, IsEnough is_enough) {
    if (!is_factored_) {
      std::copy_n(values, region_->n_atoms, right_.data());
      const auto times = [this](const V* vector, V* image) {
        region_->gram_times(weights_, vector, image);
      };
      if (gradients_.solve(values, wanted, most_products_, times, is_enough)) return;
      std::copy_n(right_.data(), region_->n_atoms, values);
      steps_to_factor_ = next_pause_, next_pause_ = min(2 * next_pause_, kLongestPause);
      factor();
    }
    systems_.solve(values);
  }

 private:
  // The latter for each of a step's two systems.
  static constexpr double kCyclesACube = 1.0 / 16, kUsualProducts = 12;
  static constexpr int kLongestPause = 16;

  void factor() {
    systems_.reset(region_->n_atoms), is_factored_ = true;
    region_->gram(weights_, [&](uint32_t atom) JAXSAT_INLINE { return systems_.row(atom); });
    // At a degenerate optimum the matrix is singular to working precision. In float32 the failure
    // is welcome, since float64 then finds the centre of the optimal face.
    if (sizeof(Real) == 8) {
      for (int atom = 0; atom < region_->n_atoms; ++atom)
        systems_.row(atom)[atom] *= 1 + kRidge<Real>;
    }
    systems_.factor();
  }

  const Region<Real>* region_ = nullptr;
  const V* weights_ = nullptr;
  bool is_factored_ = false;
  int most_products_ = 0, steps_to_factor_ = 0, next_pause_ = 1;
  ConjugateGradients<Real, LanesAre::kSystems> gradients_;
  LaneSystems<Real> systems_;
  Buffer<V> right_;
};

}  // namespace jaxsat::polytope
