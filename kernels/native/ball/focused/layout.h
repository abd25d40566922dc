// A KB's walls and atoms, each as one record, since a step reaches them at scattered places.
#pragma once

#include "ball/focused/lists.h"
#include "runtime/batch.h"

namespace jaxsat::focused {

template <class Real>
struct Rule {
  Real xi, pull, sharp_pull, cancelled, face_weight, barrier_per_weight, weight_rise, weight_growth,
      max_weight, weight_decay, memory_rise, memory_decay, boldness, momentum, wall_fraction, rest;
};

// How far ahead a pass asks for the records that it will need.
constexpr int kAhead = 16;
// A gap is a wall's slack in whole steps, rounded down, and this flag.
constexpr uint8_t kIsTouched = 128, kGapsASlack = 64;

struct Entry {
  int code, push;
};

template <class Real>
struct Layout {
  static constexpr int kPlaces = 3;

  // Two share a cache line. Any literals past the third are in `further`.
  struct Wall {
    Quad<Real, 1> state;  // the weight, and the push on each literal
    Quad<Real, 1> shape;  // the memory, in the point's unit, and each literal's code
    Real& weight() { return state.reals[0]; }
    Real& memory() { return shape.reals[0]; }
  };

  struct alignas(32) Atom {
    Quad<Real, 2> state;  // z, its last move, and the sum of the pushes on each literal
    int holders[3];       // where the walls of each literal begin, and where they end
    uint8_t is_stirred;
    Real z() const { return state.reals[0]; }
    Real& move() { return state.reals[1]; }
  };

  void load(const Kb& kb) {
    n_atoms = kb.n_atoms;
    falsities.assign(2 * n_atoms + 1, 1);
    atoms.assign(n_atoms, {});
    walls.clear(), further.clear(), further_starts.assign(1, 0);
    kb.each_clause([&](int, Clause clause) { add_wall(clause); });
    find_holders();
    gaps.resize(walls.size());
  }

  bool is_vast() const { return walls.size() > 1 << 15; }  // for the caches of one core
  int padding() const { return 2 * n_atoms; }              // as a literal's code

  JAXSAT_INLINE void put(int atom, Real z, Real move) {
    atoms[atom].state.reals[0] = z, atoms[atom].move() = move;
    falsities[2 * atom] = (1 - z) / 2, falsities[2 * atom + 1] = (1 + z) / 2;
  }

  int n_atoms = 0;
  Buffer<Real> falsities;  // by literal, and a last one for padding
  Buffer<Atom> atoms;
  Buffer<Wall> walls;
  Buffer<Entry> further;
  Buffer<int> further_starts;  // by wall
  Buffer<int> holders;
  Buffer<uint8_t> gaps;  // by wall, apart from the rest so that they stay in the cache

 private:
  void add_wall(Clause clause) {
    Wall wall{{{1}, {}}, {{0}, {padding(), padding(), padding()}}};
    int width = 0;
    for (const int32_t literal : clause) {
      if (!literal) continue;
      if (width < kPlaces) {
        wall.shape.ints[width++] = code_of(literal);
      } else {
        further.push_back({code_of(literal), 0});
      }
    }
    if (width) walls.push_back(wall), further_starts.push_back(further.size());
  }

  void find_holders() {
    const auto each_entry = [&](auto visit) {
      for (int number = walls.size(); number--;) {
        const auto with = [&](int code) { visit(number, atoms[code / 2].holders[code % 2]); };
        for (const int code : walls[number].shape.ints) {
          if (code != padding()) with(code);
        }
        for (int at = further_starts[number]; at < further_starts[number + 1]; ++at) {
          with(further[at].code);
        }
      }
    };
    each_entry([](int, int& count) { ++count; });
    int total = 0;
    for (Atom& atom : atoms) {  // each start begins at its list's end, and filling moves it back
      atom.holders[0] = total += atom.holders[0];
      atom.holders[2] = atom.holders[1] = total += atom.holders[1];
    }
    holders.resize(total + kReadAtOnce);
    each_entry([&](int number, int& start) { holders[--start] = number; });
  }
};

}  // namespace jaxsat::focused
