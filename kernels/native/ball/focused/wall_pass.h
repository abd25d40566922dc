// The first half of a step: the touched walls adapt their weights, and push their atoms anew.
//
// A push is a whole number. So an atom can keep the sums of its pushes up to date without drift,
// and they do not depend on the order in which threads add to them.
#pragma once

#include "ball/focused/layout.h"

namespace jaxsat::focused {

template <class Real, bool kIsShared>
class WallPass {
 public:
  WallPass(Layout<Real>& kb, const Rule<Real>& rule, Real memory_unit, const SharedList& touched,
           SharedList& broken, SharedList& stirred)
      : kb_(kb),
        rule_(rule),
        memory_unit_(memory_unit),
        touched_(touched),
        broken_(broken),
        stirred_(stirred) {}

  void run(int first, int end) {
    kb_.further.empty() ? run<false>(first, end) : run<true>(first, end);
  }

 private:
  using V = Lanes<Real>;
  using Ints = Indices<Real>;
  using Atom = typename Layout<Real>::Atom;
  using Wall = typename Layout<Real>::Wall;

  static constexpr int kWidth = kLanes<Real>, kPlaces = Layout<Real>::kPlaces;
  static constexpr Real kLeastSlack = 1e-6, kMostPush = 1 << 20;

  // The literals past the third, of the wall in each lane.
  struct Further {
    JAXSAT_INLINE Further(Layout<Real>& kb, const int* numbers) : padding{kb.padding(), 0} {
      each_lane<Real>([&](int lane) JAXSAT_INLINE {
        const int* const starts = &kb.further_starts[numbers[lane]];
        firsts[lane] = kb.further.data() + starts[0];
        most = max(most, counts[lane] = starts[1] - starts[0]);
      });
    }
    JAXSAT_INLINE Entry& at(int lane, int place) {
      return *(place < counts[lane] ? firsts[lane] + place : &padding);
    }

    Entry *firsts[kWidth], padding;
    int counts[kWidth], most = 0;
  };

  struct NoneFurther {
    NoneFurther(Layout<Real>&, const int*) {}
    Entry& at(int, int) { return padding; }

    Entry padding{};
    static constexpr int counts[kWidth] = {}, most = 0;
  };

  template <bool kIsWide>
  void run(int first, int end) {
    int room_for_broken[kTrayRoom], room_for_changes[2 * kTrayRoom];
    Tray broken(room_for_broken,
                [this](const int* numbers, int count) JAXSAT_INLINE { remember(numbers, count); });
    Tray changes(room_for_changes, [this](const int* codes, int count)
                                       JAXSAT_INLINE { apply(codes, codes + kTrayRoom, count); });
    const int* const touched = touched_.data();
    const bool is_vast = kb_.is_vast();
    const auto renew = [&](int at, const int* numbers, uint32_t in_use) JAXSAT_INLINE {
      if (is_vast) prefetch<kIsWide>(touched + at, end - at);
      using Rest = std::conditional_t<kIsWide, Further, NoneFurther>;
      broken.add_lanes(renew_group<Rest>(numbers, in_use, changes),
                       read_vector<Indices<Real>>(numbers));
    };
    each_group<Real>(touched, first, end, renew);
    broken.empty(), changes.empty();
  }

  // A lane is a wall. Gives those that are broken.
  template <class Rest, class Changes>
  JAXSAT_INLINE uint32_t renew_group(const int* numbers, uint32_t in_use, Changes& changes) {
    Wall* group[kWidth];
    each_lane<Real>([&, walls = kb_.walls.data()](int lane)
                        JAXSAT_INLINE { group[lane] = walls + numbers[lane]; });
    const auto state_of = [&](int lane) JAXSAT_INLINE -> auto& { return group[lane]->state; };
    const auto shape_of = [&](int lane) JAXSAT_INLINE -> auto& { return group[lane]->shape; };
    const Real* const table = kb_.falsities.data();
    Rest further(kb_, numbers);
    const auto further_falsity = [&](int place) JAXSAT_INLINE {
      return from_lanes<V>([&](int lane)
                               JAXSAT_INLINE { return table[further.at(lane, place).code]; });
    };

    V truth{}, product = all(Real{1}), least = product, falsities[kPlaces];
    const auto count_in = [&](V falsity) JAXSAT_INLINE {
      truth += 1 - falsity, product *= falsity, least = min(least, falsity);
    };
#pragma GCC unroll 4
    for (int place = 0; place < kPlaces; ++place) {
      count_in(falsities[place] = from_lanes<V>([&](int lane) JAXSAT_INLINE {
                 return table[static_cast<uint32_t>(shape_of(lane).ints[place])];
               }));
    }
    for (int place = 0; place < further.most; ++place) count_in(further_falsity(place));

    const Quads<Real, 1> shapes(shape_of);
    Quads<Real, 1> states(state_of);
    const Mask<Real> is_broken = least >= Real(0.5);
    const V old = states.reals[0], slack = max(truth - rule_.xi, all(kLeastSlack));
    V weight = old + rule_.weight_decay * (1 + memory_unit_ * shapes.reals[0] - old);
    weight += is_broken ? rule_.weight_growth * old + rule_.weight_rise : V{};
    states.reals[0] = weight = min(weight, all(rule_.max_weight));
    const Ints gaps = as_ints<Real>(min(slack * Real{kGapsASlack}, all(Real{kIsTouched - 1})) +
                                    (is_broken ? all(Real{kIsTouched}) : V{}));

    const int padding = kb_.padding();
    V even = rule_.barrier_per_weight * weight / slack;
    if (rule_.cancelled != 0) {
      V at_origin = from_lanes<V>([&](int lane) JAXSAT_INLINE {
        return further.counts[lane] < 32 - kPlaces ? Real(2) / (1 << further.counts[lane]) : 0;
      });
      for (const Ints codes : shapes.ints) at_origin *= 1 + as_reals<Real>(codes != padding) / 2;
      even -= rule_.cancelled * at_origin;
    }
    const V pull = (rule_.pull + rule_.sharp_pull * product) * weight;
    const auto push_anew = [&](Ints codes, V falsity, Ints old_pushes) JAXSAT_INLINE {
      const V push = max(min(even + pull * (product / falsity), all(kMostPush)), all(-kMostPush));
      const Ints pushes = as_ints<Real>(push), change = pushes - old_pushes;
      const Ints has_changed = (change != 0) & (codes != padding);
      changes.add_lanes(bits_of(__builtin_convertvector(has_changed, Mask<Real>)) & in_use, codes,
                        change);
      return pushes;
    };
#pragma GCC unroll 4
    for (int place = 0; place < kPlaces; ++place) {
      states.ints[place] = push_anew(shapes.ints[place], falsities[place], states.ints[place]);
    }
    states.store(state_of);
    for (int place = 0; place < further.most; ++place) {
      const auto column = [&](int Entry::* field) JAXSAT_INLINE {
        return from_lanes<Ints>([&](int lane)
                                    JAXSAT_INLINE { return further.at(lane, place).*field; });
      };
      const Ints pushes =
          push_anew(column(&Entry::code), further_falsity(place), column(&Entry::push));
      each_lane<Real>([&](int lane) JAXSAT_INLINE { further.at(lane, place).push = pushes[lane]; });
    }
    each_lane<Real>([&, by_wall = kb_.gaps.data()](int lane)
                        JAXSAT_INLINE { by_wall[numbers[lane]] = gaps[lane]; });
    return bits_of(is_broken) & in_use;
  }

  // Asks for the walls of a later group, and for what those of a nearer one lead to.
  template <bool kIsWide>
  JAXSAT_INLINE void prefetch(const int* numbers, int count) {
    for (int at = 2 * kAhead; at < min(2 * kAhead + kWidth, count); ++at) {
      __builtin_prefetch(&kb_.walls[numbers[at]]);
      if (kIsWide) __builtin_prefetch(&kb_.further_starts[numbers[at]]);
    }
    for (int at = kAhead; at < min(kAhead + kWidth, count); ++at) {
      for (const int code : kb_.walls[numbers[at]].shape.ints)
        __builtin_prefetch(&kb_.falsities[code]);
      if (kIsWide) __builtin_prefetch(kb_.further.data() + kb_.further_starts[numbers[at]]);
    }
  }

  __attribute__((noinline)) void remember(const int* broken, int count) {
    const Real rise = rule_.memory_rise / memory_unit_;
    for (int place = 0; place < count; ++place) kb_.walls[broken[place]].memory() += rise;
    broken_.append(broken, count);
  }

  __attribute__((noinline)) void apply(const int* codes, const int* changes, int count) {
    int stirred[kTrayRoom];
    size_t n_stirred = 0;
    Atom* const atoms = kb_.atoms.data();
    const auto add = [&](int place) JAXSAT_INLINE {
      const unsigned code = codes[place];
      Atom& atom = atoms[code / 2];
      add_to<kIsShared>(atom.state.ints[code % 2], changes[place]);
      stirred[n_stirred] = code / 2, n_stirred += claim<kIsShared>(atom.is_stirred);
    };
    int place = 0;
    for (const int end = kb_.is_vast() ? count - 2 * kAhead : 0; place < end; ++place) {
      __builtin_prefetch(atoms + codes[place + 2 * kAhead] / 2, 1), add(place);
    }
#pragma GCC unroll 4
    for (; place < count; ++place) add(place);
    stirred_.append(stirred, n_stirred);
  }

  Layout<Real>& kb_;
  const Rule<Real> rule_;
  const Real memory_unit_;
  const SharedList& touched_;
  SharedList &broken_, &stirred_;
};

}  // namespace jaxsat::focused
