// The region's centroid, by coordinate hit-and-run along the axes of the Dikin ellipsoid. A lane is
// one of the independent chains, whose spread gives the standard error.
//
// One pass over the walls finishes the last axis's move and finds the next axis's chord. Each axis
// lists the walls ahead of it and those behind, so that the pass needs no division.

#include <cmath>
#include <limits>

#include "polytope/region.h"
#include "random.h"

namespace jaxsat::hit_and_run {

constexpr int kChains = 32;

template <class Real>
struct Problem : polytope::Centring<Real> {
  const Batch& kbs = this->batch;
  const Input key = kbs.per_kb("key", 2);
  const Input warm_up = kbs.per_kb("warm_up"), sweeps = kbs.per_kb("sweeps");
  const Output<Real> standard_error = kbs.template result_per_atom<Real>("standard_error");
};

template <class Real>
class Walk {
 public:
  using V = Lanes<Real>;

  explicit Walk(const Problem<Real>& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    const int warm_up = problem_.warm_up.whole(index, 1 << 29);
    const int sweeps = problem_.sweeps.whole(index, 1 << 29);
    const uint64_t key = problem_.key.key(index);
    begin(kb);
    for (int number = 0; number < warm_up + sweeps; ++number) {
      stop_if_asked();
      const uint32_t own_key = mixed(uint32_t(key >> 32) ^ mixed(uint32_t(number))) + uint32_t(key);
      fill_uniform(own_key, 0, kb.n_atoms * kChains, shares_.data());
      for (int group = 0; group < kGroups; ++group) {
        if (number % kSweepsWithoutDrift == 0) find_slack(groups_[group]);
        sweep(groups_[group], group, number >= warm_up);
      }
    }
    problem_.steps[index] = warm_up + sweeps;
    report(index, sweeps);
  }

 private:
  // Two vectors of chains share each wall's numbers.
  static constexpr int kTogether = 2, kGroups = kChains / kLanes<Real> / kTogether;
  static constexpr int kSweepsWithoutDrift = 32;

  struct Chains {
    V parts[kTogether];
  };

  struct Group {
    Buffer<Chains> position, total;  // by axis
    Buffer<Chains> slack;            // by wall, before the last move
    Chains last_move;
  };

  struct Encounter {
    uint32_t wall;
    Real last_rate;  // of its slack, along the axis before
    Real distance;   // along this axis, for each unit of slack
  };

  // The walls that an axis heads for, that it leaves behind, and that only the axis before moved.
  enum Kind { kAhead, kBehind, kBeside, kKinds };

  void begin(const Kb& kb) {
    region_.load(kb, problem_);
    polytope::read_row(problem_.start.row(kb.index), kb.n_atoms, start_);
    region_.find_slack(start_.data(), first_slack_);
    stiffness_.assign(region_.n_walls);
    for (int place = 0; place < stiffness_.n_vectors(); ++place) {
      stiffness_.vector(place) = 1 / (first_slack_.vector(place) * first_slack_.vector(place));
    }
    region_.normals_in_ellipsoid(stiffness_.data(), form_, normals_);
    list_encounters();
    shares_.assign(kb.n_atoms * kChains);
    for (Group& group : groups_) {
      group.position.assign(kb.n_atoms, {});
      group.total.assign(kb.n_atoms, {});
      group.slack.resize(region_.n_walls);
    }
  }

  Real rate(int wall, int axis) {
    const bool is_upper = wall >= region_.n_lines();
    return is_upper ? -normals_.row(wall - region_.n_atoms)[axis] : normals_.row(wall)[axis];
  }

  void list_encounters() {
    const int n_atoms = region_.n_atoms, n_walls = region_.n_walls;
    encounters_.clear();
    ends_.assign(1, 0);
    last_rates_.resize(n_walls);
    for (auto& list : lists_) list.resize(n_walls);
    for (int wall = 0; wall < n_walls; ++wall) last_rates_[wall] = rate(wall, n_atoms - 1);
    for (int axis = 0; axis < n_atoms; ++axis) {
      int sizes[kKinds] = {};
      for (int wall = 0; wall < n_walls; ++wall) {
        const Real own = rate(wall, axis), last = std::exchange(last_rates_[wall], own);
        const int kind = (own > 0) * kBehind + (own == 0) * kBeside;
        lists_[kind][sizes[kind]] = {static_cast<uint32_t>(wall), last, 1 / std::abs(own)};
        sizes[kind] += (own != 0) | (last != 0);
      }
      for (int kind = 0; kind < kKinds; ++kind) {
        encounters_.append(lists_[kind].data(), sizes[kind]);
        ends_.push_back(encounters_.size());
      }
    }
  }

  // From the position, so that rounding does not build up.
  void find_slack(Group& group) {
    by_wall_.resize(region_.n_walls);
    for (int part = 0; part < kTogether; ++part) {
      find_points(group.position, part, 1);
      region_.rates(points_.data(), by_wall_.data());
      for (int wall = 0; wall < region_.n_walls; ++wall) {
        group.slack[wall].parts[part] = first_slack_[wall] + by_wall_[wall];
      }
    }
    group.last_move = {};
  }

  // From coordinates along the axes to offsets from the start.
  void find_points(const Buffer<Chains>& coordinates, int part, Real scale) {
    points_.resize(region_.n_atoms);
    for (int atom = 0; atom < region_.n_atoms; ++atom) {
      const Lane<Real> axes = normals_.row(region_.lower(atom));
      V total{};
      for (int axis = atom; axis < region_.n_atoms; ++axis) {
        total += axes[axis] * coordinates[axis].parts[part];
      }
      points_[atom] = scale * total;
    }
  }

  void sweep(Group& group, int place, bool counts) {
    for (int axis = 0; axis < region_.n_atoms; ++axis) {
      const size_t* const ends = ends_.data() + axis * kKinds;
      const Chains forth = nearest(group, ends[kAhead], ends[kAhead + 1]);
      const Chains back = nearest(group, ends[kBehind], ends[kBehind + 1]);
      nearest(group, ends[kBeside], ends[kBeside + 1]);
      for (int part = 0; part < kTogether; ++part) {
        const V share = shares_.vector((axis * kGroups + place) * kTogether + part);
        const V high = max(forth.parts[part], V{}), low = -max(back.parts[part], V{});
        V& position = group.position[axis].parts[part];
        // A chord's midpoint has the same mean as the point drawn on it, and less noise.
        if (counts) group.total[axis].parts[part] += position + Real(0.5) * (low + high);
        position += group.last_move.parts[part] = low + share * (high - low);
      }
    }
  }

  // Brings these walls' slacks up to date, and gives the distance to the nearest of them.
  JAXSAT_INLINE Chains nearest(Group& group, size_t first, size_t end) const {
    const Chains last_move = group.last_move;
    Chains* const slacks = group.slack.data();
    Chains least[2];
    for (V& part : least[0].parts) part = all(std::numeric_limits<Real>::infinity());
    least[1] = least[0];
    const auto meet = [&](Encounter encounter, Chains& least) JAXSAT_INLINE {
      for (int part = 0; part < kTogether; ++part) {
        V& slack = slacks[encounter.wall].parts[part];
        slack += encounter.last_rate * last_move.parts[part];
        least.parts[part] = min(least.parts[part], slack * encounter.distance);
      }
    };
    const Encounter *next = encounters_.data() + first, *const last = encounters_.data() + end;
    if ((end - first) % 2) meet(*next++, least[1]);
    for (; next != last; next += 2) meet(next[0], least[0]), meet(next[1], least[1]);
    for (int part = 0; part < kTogether; ++part) {
      least[0].parts[part] = min(least[0].parts[part], least[1].parts[part]);
    }
    return least[0];
  }

  void report(int64_t index, int sweeps) {
    constexpr int kParts = kGroups * kTogether;
    by_wall_.resize(region_.n_atoms * kParts);
    V* const means = by_wall_.data();  // [atom, chain]
    for (int part = 0; part < kParts; ++part) {
      find_points(groups_[part / kTogether].total, part % kTogether, Real{1} / sweeps);
      for (int atom = 0; atom < region_.n_atoms; ++atom) {
        means[atom * kParts + part] = points_[atom];
      }
    }
    Real* const errors = problem_.standard_error.row(index);
    for (int atom = 0; atom < region_.n_atoms; ++atom) {
      const V* const own = means + atom * kParts;
      V total{}, squares{};
      for (int part = 0; part < kParts; ++part) total += own[part];
      const Real mean = sum_of(total) / kChains;
      for (int part = 0; part < kParts; ++part) squares += (own[part] - mean) * (own[part] - mean);
      problem_.offset.row(index)[atom] = start_[atom] + mean;
      errors[atom] = std::sqrt(sum_of(squares) / (kChains - 1) / kChains);
    }
    problem_.converged[index] = std::isfinite(largest_magnitude(errors, region_.n_atoms));
  }

  Group groups_[kGroups];
  const Problem<Real>& problem_;
  polytope::Region<Real> region_;
  Matrix<Real> form_, normals_;
  Values<Real> start_, first_slack_, stiffness_, shares_;
  Buffer<V> points_, by_wall_;
  Buffer<Real> last_rates_;
  Buffer<Encounter> encounters_, lists_[kKinds];
  Buffer<size_t> ends_;  // of the encounters of each axis and kind
};

template <class Real>
void sample_centroid(const Call& call) {
  solve_each<Walk<Real>>(Problem<Real>{{{polytope::with_few_atoms(call)}}});
}

const Kernel kernel("sample_centroid", sample_centroid<float>, sample_centroid<double>);

}  // namespace jaxsat::hit_and_run
