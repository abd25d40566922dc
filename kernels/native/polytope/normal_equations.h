// Solves Aᵀ·diag(weights)·A·move = right for one region, of any size.
//
// Conjugate gradients form no matrix, and mostly need a handful of products. Once they have cost a
// region as much as a factorisation would, that takes over for the rest of its steps.
#pragma once

#include "polytope/conjugate_gradients.h"
#include "polytope/region.h"

namespace jaxsat::polytope {

template <class Real>
class NormalEquations {
 public:
  using V = Lanes<Real>;

  void load(const Region<Real>& region) {
    region_ = &region, most_products_ = region.affordable_products();
    if ((factors_ = !most_products_)) return;
    by_literal_.resize(2 * region.n_atoms);
    gradients_.resize(round_up(region.n_atoms, kLanes<Real>) / kLanes<Real>);
  }

  // Also writes Aᵀ·pushes, padded with zeros. The weights must last until the next call.
  void weigh(const Values<Real>& weights, const Values<Real>& pushes, Values<Real>& combined) {
    const int n_atoms = region_->n_atoms;
    weights_ = &weights, is_factored_ = false;
    combined.assign(round_up(n_atoms + 1, 4));
    if (factors_) return region_->combine(pushes.data(), combined.data());

    const auto* const sums = by_literal_.data();
    region_->sum_by_literal(weights.data(), pushes.data(), by_literal_.data());
    Real* const scale = reinterpret_cast<Real*>(gradients_.inverse_diagonal.data());
    Real* const softness = reinterpret_cast<Real*>(gradients_.inverse_faces.data());
    for (int atom = 0; atom < n_atoms; ++atom) {
      const auto up = sums[2 * atom], down = sums[2 * atom + 1];
      scale[atom] = 1 / (up[0] + down[0]), combined[atom] = up[1] - down[1];
      softness[atom] = 1 / (weights[region_->lower(atom)] + weights[region_->upper(atom)]);
    }
  }

  // Replaces the right side, which is padded like `combined`, by the move. Gives the error that may
  // be left in an entry. A system that cannot be solved gets NaNs.
  template <class IsEnough>
  Real solve(Values<Real>& values, IsEnough is_enough) {
    if (!factors_) {
      right_.resize(region_->n_atoms);
      std::copy_n(values.data(), region_->n_atoms, right_.data());
      const auto times = [this](const V* vector, V* image) {
        multiply(reinterpret_cast<const Real*>(vector), reinterpret_cast<Real*>(image));
      };
      if (gradients_.solve(&values.vector(0), 1, most_products_, times, is_enough)) {
        return gradients_.progress.unsolved[0];
      }
      if (!(factors_ = region_->can_be_factored()))
        return values[0] = std::numeric_limits<Real>::quiet_NaN();
      std::copy_n(right_.data(), region_->n_atoms, values.data());
    }
    if (!std::exchange(is_factored_, true)) factor();
    matrix_.solve(values);
    return 0;
  }

  Real ridge = 0;  // the share by which a factorisation raises the diagonal

 private:
  static constexpr int kMostAtomsInOnePass = 250'000;

  void factor() {
    matrix_.zero(region_->n_atoms, region_->n_atoms);
    region_->gram(weights_->data(), [&](uint32_t atom) JAXSAT_INLINE { return matrix_.row(atom); });
    for (int atom = 0; atom < region_->n_atoms; ++atom) matrix_.row(atom)[atom] *= 1 + ridge;
    matrix_.factor();
  }

  // Each pass looks up a table a quarter the size of the other form's, which so stays in the cache.
  void multiply_in_two_passes(const Real* vector, Real* image) {
    by_wall_.resize(region_->n_walls);
    region_->rates(vector, by_wall_.data());
    for (int place = 0; place < by_wall_.n_vectors(); ++place) {
      by_wall_.vector(place) *= weights_->vector(place);
    }
    region_->combine(by_wall_.data(), image);
  }

  // A literal's value and its sum are neighbours, so that a clause touches one cache line for it.
  void multiply(const Real* vector, Real* image) {
    if (region_->n_atoms > kMostAtomsInOnePass) return multiply_in_two_passes(vector, image);
    Real *const values = reinterpret_cast<Real*>(by_literal_.data()), *const sums = values + 1;
    const int64_t n_atoms = region_->n_atoms;
    for (int64_t atom = 0; atom < n_atoms; ++atom) {
      values[4 * atom] = vector[atom], values[4 * atom + 2] = -vector[atom];
      sums[4 * atom] = sums[4 * atom + 2] = 0;
    }
    const Real* const weights = weights_->data();
    region_->clauses.each([&](int clause, auto codes) JAXSAT_INLINE {
      const auto at = [&](int place) JAXSAT_INLINE { return 2 * int64_t{codes[place]}; };
      Real along = values[at(0)];
      for (int place = 1; place < codes.width(); ++place) along += values[at(place)];
      along *= weights[clause];
      for (int place = 0; place < codes.width(); ++place) sums[at(place)] += along;
    });
    const Real *const lower = weights + region_->lower(0), *const upper = lower + n_atoms;
    for (int64_t atom = 0; atom < n_atoms; ++atom) {
      image[atom] =
          sums[4 * atom] - sums[4 * atom + 2] + (lower[atom] + upper[atom]) * vector[atom];
    }
  }

  const Region<Real>* region_ = nullptr;
  const Values<Real>* weights_ = nullptr;
  bool factors_ = false, is_factored_ = false;
  int most_products_ = 0;
  ConjugateGradients<Real, LanesAre::kAtoms> gradients_;
  Buffer<typename Region<Real>::Pair> by_literal_;
  Values<Real> right_, by_wall_;
  Matrix<Real> matrix_;
};

}  // namespace jaxsat::polytope
