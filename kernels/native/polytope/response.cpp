// How the analytic centre responds to its walls. jaxsat_kernels/polytope/response.py has the
// equations. They are solved in float64, since a thin region's lose twice its digits.

#include "polytope/normal_equations.h"

namespace jaxsat::response {

template <class Real>
struct Problem : polytope::Regions {
  const polytope::PaddedWalls walls{batch};
  const Input stiffness = batch.per_kb("stiffness", walls.size());
  const Input shifts = batch.per_kb("shifts", walls.size()), forces = batch.per_atom("forces");
  const Output<Real> dual = batch.result<Real>("dual", walls.size());
  const Output<Real> offset = batch.result_per_atom<Real>("offset");
};

template <class Real>
class Solver {
 public:
  explicit Solver(const Problem<Real>& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const Row stiffness = problem_.stiffness.row(kb.index), shifts = problem_.shifts.row(kb.index);
    Real* const dual = problem_.dual.row(kb.index);
    for (int place = 0; place < problem_.walls.size(); ++place) {
      dual[place] = static_cast<Real>(stiffness[place] * shifts[place]);  // right for padding
    }
    if (!kb.n_atoms) return;
    region_.load(kb, problem_);
    stiffness_.assign(region_.n_walls), by_wall_.assign(region_.n_walls);
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      const int place = region_.padded_place(wall, problem_.walls);
      by_wall_[wall] = (stiffness_[wall] = stiffness[place]) * shifts[place];
    }
    equations_.load(region_);
    equations_.weigh(stiffness_, by_wall_, move_);
    const Row forces = problem_.forces.row(kb.index);
    for (int atom = 0; atom < kb.n_atoms; ++atom) move_[atom] -= forces[atom];
    equations_.solve(move_, [](const polytope::Progress<double>& now) {
      constexpr double kError = sizeof(Real) == 4 ? 1e-6 : 1e-12;
      return (now.reduction < kError * kError) & (now.unsolved <= kError * now.farthest);
    });

    std::copy_n(move_.data(), kb.n_atoms, problem_.offset.row(kb.index));
    region_.rates(move_.data(), by_wall_.data());
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      const int place = region_.padded_place(wall, problem_.walls);
      dual[place] = static_cast<Real>(stiffness_[wall] * (shifts[place] - by_wall_[wall]));
    }
  }

 private:
  const Problem<Real>& problem_;
  polytope::Region<double> region_;
  polytope::NormalEquations<double> equations_;
  Values<double> stiffness_, by_wall_, move_;
};

template <class Real>
void respond(const Call& call) {
  solve_each<Solver<Real>>(Problem<Real>{{call}});
}

const Kernel kernel("respond", respond<float>, respond<double>);

}  // namespace jaxsat::response
