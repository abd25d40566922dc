// The p-centre: a point that is the mean midpoint of its chords along the walls' normals. A lane
// is a chord. Opposite faces share theirs, which then counts twice.

#include <cmath>

#include "polytope/point_region.h"

namespace jaxsat::p_centre {

template <class Real>
struct Problem : polytope::Centring<Real> {
  const Input tolerance = this->batch.per_kb("tolerance");
  const Input max_steps = this->batch.per_kb("max_steps");
};

template <class Real>
class Iteration {
 public:
  using V = Lanes<Real>;

  explicit Iteration(const Problem<Real>& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    const int max_steps = problem_.max_steps.whole(index);
    region_.load(kb, problem_, false);
    polytope::read_row(problem_.start.row(index), kb.n_atoms, offset_);
    region_.write_normals(chords_);
    if (const Real thickness = problem_.thickness[index]; thickness > 0) {
      keep_within_flat(thickness);
    }
    tabulate_chords();

    velocity_.assign(offset_.n_vectors() * kLanes<Real>);
    bool converged = false;
    for (int32_t& steps = problem_.steps[index]; !converged && steps < max_steps; ++steps) {
      stop_if_asked();
      const Real change = find_move() * kb.n_atoms;
      if (!std::isfinite(change)) break;
      converged = change < problem_.tolerance[index];
      advance(!converged);
    }
    problem_.converged[index] = converged;
    std::copy_n(offset_.data(), kb.n_atoms, problem_.offset.row(index));
  }

 private:
  static constexpr Real kMomentum = 0.98;  // dropped whenever the plain step turns against it

  // The barrier's curvature is about thickness⁻² across a flat region and far below 1/thickness
  // along it, so the filter (I + thickness · curvature)⁻⁴ keeps just the directions along it.
  void keep_within_flat(Real thickness) {
    region_.slack_at(offset_, nearness_);
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      nearness_[wall] = thickness / (nearness_[wall] * nearness_[wall]);
    }
    filter_.zero(region_.n_atoms, region_.n_atoms);
    region_.gram(nearness_.data(), [&](uint32_t atom) JAXSAT_INLINE { return filter_.row(atom); });
    for (int atom = 0; atom < region_.n_atoms; ++atom) filter_.row(atom)[atom] += 1;
    filter_.factor();
    for (int line = 0; line < region_.n_lines(); ++line) {
      stop_if_asked();
      const Lane<Real> chord = chords_.row(line);
      move_.assign(chords_.n_columns());
      for (int atom = 0; atom < region_.n_atoms; ++atom) move_[atom] = chord[atom];
      for (int power = 0; power < 4; ++power) filter_.solve(move_);
      for (int atom = 0; atom < region_.n_atoms; ++atom) chord[atom] = move_[atom];
    }
  }

  // How fast each wall nears along each chord. Walls that a whole band runs beside are left out.
  void tabulate_chords() {
    counts_.assign(chords_.n_bands() * kLanes<Real>);
    by_wall_.resize(region_.n_walls);
    rates_.clear(), walls_.clear(), band_ends_.clear();
    n_chords_ = 0;
    for (int band = 0; band < chords_.n_bands(); ++band) {
      V largest{};
      for (int atom = 0; atom < region_.n_atoms; ++atom) {
        largest = max(largest, magnitude(chords_.band(band)[atom]));
      }
      for (int lane = 0, line = band * kLanes<Real>; lane < kLanes<Real>; ++lane, ++line) {
        counts_[line] = largest[lane] > Real(1e-4) ? 1 + (line >= region_.n_clauses) : 0;
        n_chords_ += counts_[line];
      }
      region_.rates(chords_.band(band), by_wall_.data());
      for (int wall = 0; wall < region_.n_walls; ++wall) {
        if (!bits_of(by_wall_[wall] != 0)) continue;
        rates_.push_back(by_wall_[wall]);
        walls_.push_back(wall);
      }
      // Walls go two at a time, and a repeat changes no maximum.
      if (walls_.size() % 2) rates_.push_back(rates_.back()), walls_.push_back(walls_.back());
      band_ends_.push_back(walls_.size());
    }
  }

  // The way to the mean midpoint. Gives its largest entry, or NaN.
  Real find_move() {
    region_.slack_at(offset_, nearness_);
    for (int place = 0; place < nearness_.n_vectors(); ++place) {
      nearness_.vector(place) = inverse(nearness_.vector(place));
    }
    middles_.assign(chords_.n_bands() * kLanes<Real>);
    size_t entry = 0;
    for (int band = 0; band < chords_.n_bands(); ++band) {
      V behind[2] = {}, ahead[2] = {};
      for (; entry < band_ends_[band]; entry += 2) {
        for (int half = 0; half < 2; ++half) {
          const V growth = rates_[entry + half] * nearness_[walls_[entry + half]];
          behind[half] = max(behind[half], growth), ahead[half] = min(ahead[half], growth);
        }
      }
      const V ends = inverse(min(ahead[0], ahead[1])) + inverse(max(behind[0], behind[1]));
      middles_.vector(band) = counts_.vector(band) > 0 ? counts_.vector(band) * ends : V{};
    }
    move_.assign(chords_.n_columns());
    chords_.add_transposed_times(Real(-0.5) / max(n_chords_, Real{1}), middles_, move_);
    return largest_magnitude(move_.data(), region_.n_atoms);
  }

  void advance(bool may_coast) {
    V agreement{}, shrinking = all(Real(0.5));
    for (int place = 0; place < move_.n_vectors(); ++place) {
      agreement += move_.vector(place) * velocity_.vector(place);
    }
    const Real kept = may_coast && sum_of(agreement) > 0 ? kMomentum : 0;
    for (int place = 0; place < move_.n_vectors(); ++place) {
      velocity_.vector(place) = move_.vector(place) + kept * velocity_.vector(place);
    }
    // At most half of the way to the nearest wall.
    growth_.assign(region_.n_walls);
    region_.rates_of(velocity_, growth_);
    for (int place = 0; place < growth_.n_vectors(); ++place) {
      shrinking = max(-growth_.vector(place) * nearness_.vector(place), shrinking);
    }
    const Real length = Real(0.5) / largest_of(shrinking);
    for (int place = 0; place < move_.n_vectors(); ++place) {
      offset_.vector(place) += velocity_.vector(place) *= length;
    }
  }

  const Problem<Real>& problem_;
  polytope::PointRegion<Real> region_;
  Matrix<Real> chords_, filter_;  // [line, atom] and [atom, atom]
  Values<Real> offset_, move_, velocity_, nearness_, growth_, counts_, middles_;
  Buffer<V> by_wall_, rates_;
  Buffer<int> walls_;  // of the rates
  Buffer<size_t> band_ends_;
  Real n_chords_ = 0;
};

template <class Real>
void p_centre(const Call& call) {
  solve_each<Iteration<Real>>(Problem<Real>{{{polytope::with_few_atoms(call)}}});
}

const Kernel kernel("p_centre", p_centre<float>, p_centre<double>);

}  // namespace jaxsat::p_centre
