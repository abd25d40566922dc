// The maximum-volume inscribed ellipsoid, by the primal-dual method of
// jaxsat_kernels/polytope/ellipsoid.py, which has the equations. A lane is a line.
//
// A line has a wall on each of two sides. A clause's second wall is absent, and so are both of the
// lines that pad the last vector. An absent wall keeps the weight 0 and never moves.

#include <cmath>

#include "polytope/region.h"

namespace jaxsat::ellipsoid {

template <class Real>
struct Problem : polytope::Centring<Real> {
  const Batch& kbs = this->batch;
  const polytope::PaddedWalls walls{kbs};
  const Input tolerance = kbs.per_kb("tolerance"), largest_move = kbs.per_kb("largest_move");
  const Input max_steps = kbs.per_kb("max_steps");
  const Output<Real> weights = kbs.template result<Real>("weights", walls.size());
};

template <class Real>
class Newton {
 public:
  using V = Lanes<Real>;

  explicit Newton(const Problem<Real>& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    const int max_steps = problem_.max_steps.whole(index);
    if (!max_steps) return;
    begin(kb);
    bool converged = !kb.n_atoms;
    for (int32_t& steps = problem_.steps[index]; !converged && steps < max_steps;) {
      stop_if_asked();
      steps++ ? measure() : warm_up();
      linearise();
      find_mehrotras_move();
      const Real error = error_left(), farthest = largest_magnitude(shift(), kb.n_atoms);
      if (!std::isfinite(error + farthest)) break;
      converged = error < problem_.tolerance[index] && farthest < problem_.largest_move[index];
      advance(min(Real{1}, kWallFraction * longest_move()));
    }
    problem_.converged[index] = converged;
    std::copy_n(offset_.data(), kb.n_atoms, problem_.offset.row(index));
    each_wall([&](int wall, Side& side, int lane) {
      problem_.weights.row(index)[region_.padded_place(wall, problem_.walls)] = side.y[lane];
    });
  }

 private:
  static constexpr Real kWallFraction = 0.97, kSharpestCut = 0.01;
  static constexpr int kRounds = 8;  // these four are of the warm-up
  static constexpr Real kLeastLoad = 2e-4, kFirstGap = 0.01, kCentring = 0.45;
  static constexpr Real kSigns[2] = {1, -1};

  struct Side {
    V present;  // 1 or 0
    V slack, y, gap;
    V inverse_y;
    V share;  // of its line's change of weight
    V target, y_move, gap_move;
  };

  struct Line {
    Side sides[2];
    V reach;     // squared
    V coupling;  // of weight passing between opposite faces
    V span, tilt;
  };

  void begin(const Kb& kb) {
    region_.load(kb, problem_);
    polytope::read_row(problem_.start.row(kb.index), kb.n_atoms, offset_);
    const int n_lines = Matrix<Real>::padded(region_.n_lines());
    by_line_.assign(n_lines);
    shared_.assign(n_lines);
    lines_.assign(by_line_.n_vectors(), Line{});
    for (Line& line : lines_) {
      for (Side& side : line.sides) side.slack = all(Real{1});
    }
    each_wall([](int, Side& side, int lane) { side.present[lane] = 1; });
  }

  template <class Visit>
  void each_wall(Visit visit) {
    for (int wall = 0; wall < region_.n_walls; ++wall) {
      const bool is_upper = wall >= region_.n_lines();
      const unsigned line = is_upper ? wall - region_.n_atoms : wall;
      visit(wall, lines_[line / kLanes<Real>].sides[is_upper], line % kLanes<Real>);
    }
  }

  // Calls visit(place, line, side, sign) for each vector of walls.
  template <class Visit>
  JAXSAT_INLINE void each_side(Visit visit) {
    for (int place = 0; place < by_line_.n_vectors(); ++place) {
      Line& line = lines_[place];
      for (int side = 0; side < 2; ++side) visit(place, line, line.sides[side], kSigns[side]);
    }
  }

  // Cheap rounds bring the weights near their end, from those of a Dikin ellipsoid.
  void warm_up() {
    find_slack();
    const Real even_load = Real(region_.n_atoms) / region_.n_walls;
    each_side([&](int, Line&, Side& side, Real) {
      side.y = side.present * even_load / (side.slack * side.slack);
    });
    for (int round = 0; round < kRounds; ++round) find_reach(), reweigh();
    measure();
    each_side([](int, Line& line, Side& side, Real) {
      const V square = side.slack * side.slack;
      side.gap = max(square - line.reach, kFirstGap * square);
    });
  }

  // A wall's load, y·slack², goes past the value at which the ellipsoid would just touch it.
  void reweigh() {
    stop_if_asked();
    for (int place = 0; place < by_line_.n_vectors(); ++place) {
      Line& line = lines_[place];
      for (Side& side : line.sides) {
        const V square = side.slack * side.slack;
        const V factor = (side.y * line.reach + kLeastLoad) * inverse(side.y * square);
        side.y = side.present > 0 ? side.y * factor * root(factor) : V{};
      }
      const auto& [lower, upper] = line.sides;
      by_line_.vector(place) = lower.y * lower.slack - upper.y * upper.slack;
    }
    imbalance_.assign(Matrix<Real>::padded(region_.n_atoms));
    normals_.add_transposed_times(1, by_line_, imbalance_);
    normals_.times(imbalance_, rates_);
    V nearness = all(Real{1});
    for (int place = 0; place < by_line_.n_vectors(); ++place) {
      const auto& [lower, upper] = lines_[place].sides;
      const V rate = rates_.vector(place);
      nearness = max(nearness, max(-rate / lower.slack, upper.present * rate / upper.slack));
    }
    const Real length = kCentring / largest_of(nearness);
    for (int atom = 0; atom < region_.n_atoms; ++atom) offset_[atom] += length * shift()[atom];
    each_side([&](int place, Line&, Side& side, Real sign) {
      const V slack = side.slack + sign * length * side.present * rates_.vector(place);
      const V ratio = std::exchange(side.slack, slack) * inverse(slack);
      side.y *= ratio * ratio;
    });
  }

  void measure() { find_slack(), find_reach(); }

  void find_slack() {
    region_.find_slack(offset_.data(), by_wall_);
    each_wall([&](int wall, Side& side, int lane) { side.slack[lane] = by_wall_[wall]; });
  }

  // Finds the normals in the ellipsoid's own axes, where the systems are well conditioned however
  // thin it is. Opposite faces share a line, so the lower one takes both weights.
  void find_reach() {
    by_wall_.assign(region_.n_walls + kLanes<Real>);
    for (int place = 0; place < by_line_.n_vectors(); ++place) {
      by_wall_.vector(place) = lines_[place].sides[0].y + lines_[place].sides[1].y;
    }
    region_.normals_in_ellipsoid(by_wall_.data(), system_, normals_);
    for (int place = 0; place < normals_.n_bands(); ++place) {
      const V* const normal = normals_.band(place);
      V reach{};
      for (int axis = 0; axis < region_.n_atoms; ++axis) reach += normal[axis] * normal[axis];
      lines_[place].reach = reach;
    }
  }

  // Factors the Newton system: first for the weights, and then what is left for the centre.
  void linearise() {
    const int n_lines = region_.n_lines(), n_atoms = region_.n_atoms;
    Values<Real>&levers = rates_, &resistance = shared_;
    levers.assign(Matrix<Real>::padded(n_lines));
    for (int place = 0; place < by_line_.n_vectors(); ++place) {
      Line& line = lines_[place];
      auto& [lower, upper] = line.sides;
      const V yielding = lower.y / lower.gap, total = yielding + upper.y / upper.gap;
      resistance.vector(place) = lower.present > 0 ? 1 / total : V{};
      for (Side& side : line.sides) {
        side.inverse_y = side.present > 0 ? 1 / side.y : V{};
        side.share = side.y / side.gap * resistance.vector(place);
        side.target = V{};
      }
      // These equal the slacks at a feasible point, and keep the system definite at any other.
      const V lower_lever = root(line.reach + lower.gap),
              upper_lever = root(line.reach + upper.gap);
      line.coupling = yielding * upper.share, line.span = lower_lever + upper_lever;
      levers.vector(place) = lower.share * lower_lever - upper.share * upper_lever;
      by_line_.vector(place) = lower.y * lower.slack - upper.y * upper.slack;
    }
    imbalance_.assign(Matrix<Real>::padded(n_atoms));
    normals_.add_transposed_times(1, by_line_, imbalance_);

    overlap_.set_gram(normals_, n_lines);
    overlap_.square_entries();
    for (int line = 0; line < n_lines; ++line) overlap_.row(line)[line] += resistance[line];
    overlap_.factor();
    response_.set_scaled_transpose(normals_, levers, 0, n_lines);
    overlap_.forward_rows(response_);

    for (int place = 0; place < by_line_.n_vectors(); ++place) {
      by_line_.vector(place) = root(lines_[place].coupling) * lines_[place].span;
    }
    faces_.set_scaled_transpose(normals_, by_line_, region_.n_clauses / kLanes<Real>, n_lines);
    system_.set_gram(response_, n_atoms);
    system_.add_gram(faces_);
    // Half of the JAX form's system.
    for (int axis = 0; axis < n_atoms; ++axis) system_.row(axis)[axis] -= Real(0.5);
    system_.factor();
  }

  // The move towards y·gap = each side's target.
  void find_move() {
    for (int place = 0; place < by_line_.n_vectors(); ++place) {
      Line& line = lines_[place];
      const auto spare = [&](const Side& side) {
        return side.slack * side.slack - line.reach - side.target * side.inverse_y;
      };
      const auto& [lower, upper] = line.sides;
      shared_.vector(place) = lower.share * spare(lower) + upper.share * spare(upper);
      line.tilt = spare(lower) - spare(upper);
      by_line_.vector(place) = line.coupling * line.span * line.tilt;
    }
    overlap_.forward(shared_);
    response_.times(shared_, centre_);
    normals_.add_transposed_times(1, by_line_, centre_);
    for (int place = 0; place < centre_.n_vectors(); ++place) {
      centre_.vector(place) = Real(0.5) * (imbalance_.vector(place) - centre_.vector(place));
    }
    system_.solve(centre_);
    normals_.times(centre_, rates_);
    response_.add_transposed_times(2, centre_, shared_);
    overlap_.backward(shared_);
    each_side([&](int place, Line& line, Side& side, Real sign) {
      const V passed = line.coupling * (2 * line.span * rates_.vector(place) + line.tilt);
      side.y_move = -side.share * shared_.vector(place) - sign * passed;
      side.gap_move = (side.target - side.gap * (side.y + side.y_move)) * side.inverse_y;
    });
  }

  // A trial move towards y·gap = 0 sets the target and its curvature term.
  void find_mehrotras_move() {
    find_move();
    const Real length = min(Real{1}, longest_move());
    const Real ratio = duality_after(length) / (duality_ = duality_after(0));
    const Real target = duality_ * min(max(ratio * ratio, kSharpestCut), Real{1});
    each_side([&](int, Line&, Side& side, Real) {
      side.target = target - length * side.y_move * side.gap_move;
    });
    find_move();
  }

  Real duality_after(Real length) {
    V total{};
    each_side([&](int, Line&, Side& side, Real) {
      total += (side.y + length * side.y_move) * (side.gap + length * side.gap_move);
    });
    return sum_of(total) / region_.n_walls;
  }

  Real longest_move() {
    V shrinking{};
    each_side([&](int place, Line&, Side& side, Real sign) {
      const V of_slack = -sign * side.present * rates_.vector(place) / side.slack;
      const V of_weight = -side.y_move * side.inverse_y, of_gap = -side.gap_move / side.gap;
      shrinking = max(max(of_slack, max(of_weight, of_gap)), shrinking);
    });
    return 1 / std::abs(largest_of(shrinking));
  }

  // Where a wall touches with no weight, the centre converges only as √duality.
  Real error_left() {
    V misfit{};
    each_side([&](int place, Line& line, Side& side, Real) {
      const V nearness = 1 / side.slack, moved = magnitude(rates_.vector(place) * nearness);
      const V loose = magnitude(1 - (line.reach + side.gap) * nearness * nearness);
      misfit = max(misfit, side.present * max(moved, loose));
    });
    return max(largest_of(misfit), std::sqrt(duality_));
  }

  // The centre moves as fast as its lower faces recede.
  const Real* shift() const { return rates_.data() + region_.lower(0); }

  void advance(Real length) {
    for (int atom = 0; atom < region_.n_atoms; ++atom) offset_[atom] += length * shift()[atom];
    each_side([&](int, Line&, Side& side, Real) {
      side.y += length * side.y_move, side.gap += length * side.gap_move;
    });
  }

  const Problem<Real>& problem_;
  polytope::Region<Real> region_;
  Buffer<Line> lines_;
  Matrix<Real> normals_, overlap_;          // [line, axis] and [line, line]
  Matrix<Real> response_, faces_, system_;  // [axis, line], [axis, atom] and [axis, axis]
  Values<Real> offset_, by_wall_, by_line_, shared_, rates_, imbalance_, centre_;
  Real duality_ = 0;
};

template <class Real>
void inscribed_ellipsoid(const Call& call) {
  solve_each<Newton<Real>>(Problem<Real>{{{polytope::with_few_atoms(call)}}});
}

const Kernel kernel("inscribed_ellipsoid", inscribed_ellipsoid<float>, inscribed_ellipsoid<double>);

}  // namespace jaxsat::ellipsoid
