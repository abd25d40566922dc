// The second half of a step: the stirred atoms move, within their walls, and touch those.
#pragma once

#include "ball/focused/layout.h"

namespace jaxsat::focused {

// With kOnlyFlags it lists no walls, and then threads can share it.
template <class Real, bool kOnlyFlags>
class AtomPass {
 public:
  AtomPass(Layout<Real>& kb, const Rule<Real>& rule, const SharedList& stirred,
           SharedList& still_stirred, SharedList& touched)
      : kb_(kb), rule_(rule), stirred_(stirred), still_stirred_(still_stirred), touched_(touched) {}

  void run(int first, int end) {
    int room_for_movers[kTrayRoom], room_for_stirred[kTrayRoom];
    Tray movers(room_for_movers, [this](const int* numbers, int count)
                                     JAXSAT_INLINE { move_within_walls(numbers, count); });
    Atom* const atoms = kb_.atoms.data();
    Tray still_stirred(room_for_stirred, [&](const int* numbers, int count) JAXSAT_INLINE {
      for (int place = 0; place < count; ++place) atoms[numbers[place]].is_stirred = true;
      still_stirred_.append(numbers, count);
    });
    const int* const stirred = stirred_.data();
    const bool is_vast = kb_.is_vast();
    const auto plan = [&](int at, const int* numbers, uint32_t in_use) JAXSAT_INLINE {
      for (int soon = at + kAhead; is_vast && soon < min(at + kAhead + kLanes<Real>, end); ++soon) {
        __builtin_prefetch(atoms + stirred[soon]);
      }
      Atom* group[kLanes<Real>];
      each_lane<Real>([&](int lane) JAXSAT_INLINE { group[lane] = atoms + numbers[lane]; });
      const Quads<Real, 2> states([&](int lane)
                                      JAXSAT_INLINE -> auto& { return group[lane]->state; });
      const V z = states.reals[0], last_move = states.reals[1];
      const V move =
          wanted_move(z, as_reals<Real>(states.ints[0]), as_reals<Real>(states.ints[1]), last_move);
      each_lane<Real>([&](int lane) JAXSAT_INLINE {
        group[lane]->move() = move[lane], group[lane]->is_stirred = false;
      });
      // Momentum alone may have stopped it, so an atom rests only after a step without any.
      const uint32_t wish_to_move = bits_of(move != 0) & in_use;
      still_stirred.add_lanes(wish_to_move | (bits_of(last_move != 0) & in_use),
                              read_vector<Indices<Real>>(numbers));
      movers.add_lanes(wish_to_move, read_vector<Indices<Real>>(numbers));
    };
    each_group<Real>(stirred, first, end, plan);
    movers.empty(), still_stirred.empty();
  }

 private:
  using V = Lanes<Real>;
  using Atom = typename Layout<Real>::Atom;

  static constexpr int kGapsAtOnce = 8;
  static constexpr Real kNearestToAFace = 1 - 2e-6;
  static constexpr Real kBlocked = 0.1;  // of `rest`: a wall allows no move that is worth making

  JAXSAT_INLINE V wanted_move(V z, V up, V down, V last_move) const {
    const V plain = (1 - z) / 2, negated = (1 + z) / 2, both = plain * negated;
    // These two are times its square, which saves the faces' divisions.
    const V force = both * ((up - down) * both - rule_.face_weight / 2 * z);
    const V curvature = (magnitude(up) + magnitude(down)) * both * both +
                        rule_.face_weight / 4 * (plain * plain + negated * negated);
    V move = rule_.boldness * force / curvature + rule_.momentum * last_move;
    move = min(max(move, -2 * rule_.wall_fraction * negated), 2 * rule_.wall_fraction * plain);
    return magnitude(move) >= rule_.rest ? move : V{};
  }

  // Their wishes are in `move`. An atom that a wall holds back stays stirred, and so tries again.
  __attribute__((noinline)) void move_within_walls(const int* movers, int count) {
    int room_for_walls[kTrayRoom];
    Tray walls(room_for_walls,
               [this](const int* numbers, int count) JAXSAT_INLINE { touch(numbers, count); });
    const int* const holders = kb_.holders.data();
    const bool is_vast = kb_.is_vast();
    for (int place = is_vast ? -kAhead : 0; place < count; ++place) {
      if (is_vast) prefetch(movers, place, count);
      if (place < 0) continue;
      Atom& atom = kb_.atoms[movers[place]];
      const Real z = atom.z(), wanted = atom.move();
      const int losing = wanted > 0;
      const Real slack =
          least_slack(holders + atom.holders[losing], holders + atom.holders[losing + 1]);
      const Real truth =
          1 - std::copysign(Real{1}, wanted) * z;  // twice that of the losing literal
      const Real room = rule_.wall_fraction * truth * slack / (slack + rule_.xi);
      const Real move = min(max(wanted, -room), room);
      if (std::abs(move) < kBlocked * rule_.rest) {
        atom.move() = 0;
        continue;
      }
      kb_.put(movers[place], min(max(z + move, -kNearestToAFace), kNearestToAFace), move);
      walls.add_all(holders + atom.holders[0], holders + atom.holders[2]);
    }
    walls.empty();
  }

  // A fixed number at a time, since the end of a loop of unforeseen length costs more than a few
  // loads.
  JAXSAT_INLINE Real least_slack(const int* first, const int* end) const {
    const uint8_t* const gaps = kb_.gaps.data();
    int gap = kIsTouched - 1;
    for (; first < end; first += kGapsAtOnce) {
#pragma GCC unroll 8
      for (int i = 0; i < kGapsAtOnce; ++i) {
        gap = min(gap,
                  __atomic_load_n(gaps + *min(first + i, end - 1), __ATOMIC_RELAXED) & ~kIsTouched);
      }
    }
    return Real(gap) / kGapsASlack;
  }

  __attribute__((noinline)) void touch(const int* walls, int count) {
    int touched[kTrayRoom];
    size_t n_touched = 0;
    uint8_t* const gaps = kb_.gaps.data();
#pragma GCC unroll 4
    for (int place = 0; place < count; ++place) {
      // Threads that meet here all write the same byte.
      const int wall = walls[place];
      const uint8_t gap = __atomic_load_n(gaps + wall, __ATOMIC_RELAXED);
      __atomic_store_n(gaps + wall, gap | kIsTouched, __ATOMIC_RELAXED);
      if (!kOnlyFlags) touched[n_touched] = wall, n_touched += gap < kIsTouched;
    }
    if (!kOnlyFlags) touched_.append(touched, n_touched);
  }

  JAXSAT_INLINE void prefetch(const int* movers, int place, int count) const {
    const int* const holders = kb_.holders.data();
    if (place + kAhead < count) {
      const Atom& later = kb_.atoms[movers[place + kAhead]];
      __builtin_prefetch(holders + later.holders[0]),
          __builtin_prefetch(holders + later.holders[2]);
    }
    if (place >= 0 && place + 3 < count) {
      const Atom& soon = kb_.atoms[movers[place + 3]];
      for (int at = soon.holders[0]; at < soon.holders[2]; ++at)
        __builtin_prefetch(&kb_.gaps[holders[at]]);
    }
  }

  Layout<Real>& kb_;
  const Rule<Real> rule_;
  const SharedList& stirred_;
  SharedList &still_stirred_, &touched_;
};

}  // namespace jaxsat::focused
