// Conjugate gradients for Aᵀ·diag(weights)·A, with its diagonal as the preconditioner.
#pragma once

#include <limits>

#include "lanes.h"
#include "runtime/threads.h"

namespace jaxsat::polytope {

// Whether a vector's lanes are neighbouring atoms of one system, or one atom of several systems.
enum class LanesAre { kAtoms, kSystems };

template <class Real>
struct Progress {
  Lanes<Real> reduction;  // of the residual's square, in the preconditioner's norm
  Lanes<Real> farthest;   // the solution's largest entry
  // The largest error that may be left in an entry: how far the residual would move an atom that
  // only its faces held.
  Lanes<Real> unsolved;
};

template <class Real, LanesAre kLanesAre>
class ConjugateGradients {
 public:
  using V = Lanes<Real>;

  // Leaves zeros, which suit any padding.
  void resize(int n_vectors) {
    for (auto* values : {&inverse_diagonal, &inverse_faces, &residual_, &search_, &image_}) {
      values->assign(n_vectors, V{});
    }
  }

  // Replaces the right side by the solution. `times(vector, image)` applies the matrix. A lane
  // stops once `is_enough(progress)` says so. False if one of the `wanted` lanes never did.
  template <class Times, class IsEnough>
  bool solve(V* values, uint32_t wanted, int most_products, Times times, IsEnough is_enough) {
    const int count = residual_.size();
    V *const residual = residual_.data(), *const search = search_.data();
    const V *const scale = inverse_diagonal.data(), *const softness = inverse_faces.data();
    const V *const image = image_.data(), tiny = all(std::numeric_limits<Real>::min());
    V size{};
    for (int i = 0; i < count; ++i) {
      residual[i] = std::exchange(values[i], V{}), search[i] = scale[i] * residual[i];
      size += residual[i] * search[i];
    }
    const V first_size = max(tiny, size = total(size));
    Mask<Real> is_solved{};
    for (int product = 0; product < most_products; ++product) {
      stop_if_asked();
      times(search, image_.data());
      V curvature{}, next_size{}, farthest{}, unsolved{};
      for (int i = 0; i < count; ++i) curvature += search[i] * image[i];
      const V length = is_solved ? V{} : size / max(tiny, total(curvature));
      for (int i = 0; i < count; ++i) {
        const V rest = residual[i] -= length * image[i];
        next_size += rest * scale[i] * rest;
        farthest = max(farthest, magnitude(values[i] += length * search[i]));
        unsolved = max(unsolved, magnitude(rest) * softness[i]);
      }
      next_size = total(next_size);
      progress = {next_size / first_size, largest(farthest), largest(unsolved)};
      is_solved |= is_enough(progress) | ~(next_size > tiny);  // the caller notices a NaN
      if (!(wanted & ~bits_of(is_solved))) return true;
      const V kept = is_solved ? V{} : next_size / size;
      for (int i = 0; i < count; ++i) search[i] = scale[i] * residual[i] + kept * search[i];
      size = next_size;
    }
    return false;
  }

  Progress<Real> progress{};
  Buffer<V> inverse_diagonal, inverse_faces;  // the latter of the faces' part of the diagonal

 private:
  static V total(V x) { return kLanesAre == LanesAre::kAtoms ? all(sum_of(x)) : x; }
  static V largest(V x) { return kLanesAre == LanesAre::kAtoms ? all(largest_of(x)) : x; }

  Buffer<V> residual_, search_, image_;
};

}  // namespace jaxsat::polytope
