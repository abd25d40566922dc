#include "counting/wanderers.h"

#include <cmath>

#include "runtime/threads.h"

namespace jaxsat::wandering {

constexpr int kSweeps = 4, kBrokenShare = 8, kDeadShare = 16;
constexpr int kLiteralsBetweenLooks = 8;
// What a stage's random numbers are for. Its sweeps take those from 0.
constexpr uint32_t kStart = 14, kChop = 15, kHalving = 16, kCopy = 64;

void Wanderers::load(const Kb& kb, int n_words, Row priors) {
  n_atoms_ = kb.n_atoms, n_words_ = n_words;
  clauses_.load(kb);
  table_.resize(place(n_parts(), 0)), taken_.resize(2 * n_parts());
  narrow_.resize(kb.n_literals), wide_.resize(kb.n_literals);
  lists_.resize(2 * n_atoms_), priors_.resize(n_atoms_);
  for (int code = 0, first = 0; code < 2 * n_atoms_; ++code) {
    lists_[code].first = first, first += clauses_.clauses_with(code).size();
  }
  for (int atom = 0; atom < n_atoms_; ++atom) {
    if (!(priors[atom] >= 0 && priors[atom] <= kCertain)) refuse("priors", "is out of range");
    priors_[atom] = static_cast<uint32_t>(priors[atom]);
  }
}

void Wanderers::begin(uint32_t key) {
  key_ = key, stage_ = 0, halvings_ = 0;
  for (Lists& lists : lists_) lists.n_narrow = lists.n_wide = 0;
  for (int part = 0; part < n_parts(); ++part) set(part, n_atoms_, Bits{});
}

void Wanderers::draw_from_priors() {
  const uint32_t key = key_for(kStart);
  for (int part = 0; part < n_parts(); ++part) {
    for (int atom = 0; atom < n_atoms_; ++atom) {
      const auto draw = [prior = priors_[atom]](Words noise) { return by_chance(noise, prior); };
      set(part, atom, noise_for(key, atom, part).map(draw));
    }
  }
}

void Wanderers::admit(int clause) {
  const auto codes = clauses_.codes_of(clause);
  const int width = codes.size();
  for (int own = 0; own < width; ++own) {
    Lists& lists = lists_[codes.first[own]];
    if (width == 2 || width == 3) {
      const uint32_t next = codes.first[own + 1 < width ? own + 1 : 0];
      const uint32_t last = codes.first[own ? own - 1 : width - 1], size = sizeof(Bits);
      narrow_[lists.first + lists.n_narrow++] = {(next ^ 1) * size, (last ^ 1) * size};
    } else {
      wide_[lists.first + lists.n_wide++] = clause;
    }
  }
}

void Wanderers::chop(int clause) {
  const auto codes = clauses_.codes_of(clause);
  if (!codes.size()) return;
  const uint32_t key = key_for(kChop);
  for (int part = 0; part < n_parts(); ++part) {
    Bits holds{};
    for (const int code : codes) holds = holds | row(part, code);
    const auto tolerate = [this](Words noise) { return rarely(noise, halvings_); };
    const Bits spared = ~holds & ~broken(part) & noise_for(key, clause, part).map(tolerate);
    row(part, 2 * n_atoms_) = broken(part) | spared;
    row(part, 2 * n_atoms_ + 1) = alive(part) & (holds | spared);
  }
}

Wanderers::Census Wanderers::census() const {
  Words living{}, unbroken{};
  for (int part = 0; part < n_parts(); ++part) {
    living += alive(part).counts(), unbroken += models(part).counts();
  }
  return {static_cast<int>(sum_of(living)), static_cast<int>(sum_of(unbroken))};
}

double Wanderers::renew(Census now) {
  while (now.unbroken && now.unbroken * kBrokenShare < now.alive && halvings_ < kMostHalvings) {
    halve_tolerance(), now = census();
  }
  const int size = 32 * n_words_, before = now.alive;
  for (uint32_t round = 0; now.alive && (size - now.alive) * kDeadShare > size; ++round) {
    copy_over_the_dead(key_for(kCopy + round)), now = census();
  }
  for (int part = 0; part < n_parts() && now.alive > before; ++part) {
    for (int atom = 0; atom < n_atoms_; ++atom) set(part, atom, values(part, atom));
  }
  return now.alive > before ? std::log(1.0 * now.alive / before) : 0;
}

void Wanderers::halve_tolerance() {
  const uint32_t key = key_for(kHalving + halvings_++);
  for (int part = 0; part < n_parts(); ++part) {
    const Bits spared = halvings_ < kMostHalvings ? noise_for(key, 0, part) : Bits{};
    row(part, 2 * n_atoms_ + 1) = alive(part) & (~broken(part) | spared);
  }
}

// Each dead corner looks at the one a random way ahead, and copies it if that is alive.
void Wanderers::copy_over_the_dead(uint32_t random) {
  const int bits = random & 31, words = (random >> 5) % n_words_, n_vectors = 2 * n_parts();
  const int vectors = words / kLanes<uint32_t>, lanes = words % kLanes<uint32_t>;
  const auto column = [&](int vector) {
    return reinterpret_cast<Words*>(&row(vector % n_vectors / 2, 0)) + vector % 2;
  };
  const int n_atoms = n_atoms_, life = 4 * n_atoms + 2;
  for (int vector = 0; vector < n_vectors; ++vector) {
    Words* const own = column(vector);
    const Words *const low = column(vector + vectors), *const high = column(vector + vectors + 1);
    const auto ahead = [&](int at) { return turned(lanes_from(low[at], high[at], lanes), bits); };
    const Words taken = taken_[vector] = ahead(life) & ~own[life];
    for (int at = 0; at <= 4 * n_atoms; at += 4) own[at] = (own[at] & ~taken) | (ahead(at) & taken);
  }
  for (int vector = 0; vector < n_vectors; ++vector) column(vector)[life] |= taken_[vector];
}

void Wanderers::wander(bool follows_priors) {
  for (int part = 0; part < n_parts(); ++part) {
    for (int number = 0; number < kSweeps; ++number) sweep(part, key_for(number), follows_priors);
    if (part % 8 == 7) stop_if_asked();
  }
  ++stage_;
}

void Wanderers::sweep(int part, uint32_t key, bool follows_priors) {
  Bits* const table = &row(part, 0);
  const auto at = [table](uint32_t offset) JAXSAT_INLINE {
    return *reinterpret_cast<const Bits*>(reinterpret_cast<const char*>(table) + offset);
  };
  const int n_atoms = n_atoms_, halvings = halvings_;
  Bits is_broken = broken(part), next_random = noise_for(key, 0, part);
  for (int atom = 0; atom < n_atoms; ++atom) {
    // One atom ahead, since the noise takes longer to arrive than to compute.
    const Bits random = std::exchange(next_random, noise_for(key, atom + 1, part));
    // The corners in which one clause, or two, has no true literal besides this atom's.
    const Bits value = table[2 * atom];
    Bits once[2], twice{};
#pragma GCC unroll 2
    for (int side = 0; side < 2; ++side) {
      const Lists lists = lists_[2 * atom + side];
      Bits own{};
      const Others *others = narrow_.data() + lists.first, *const end = others + lists.n_narrow;
      for (; others < end; ++others) {
        const Bits is_needed = at(others->first) & at(others->second);
        twice = twice | (own & is_needed), own = own | is_needed;
      }
      if (lists.n_wide) check_wide_clauses(table, 2 * atom + side, own, twice);
      once[side] = own;
    }
    const Bits breaks = (value & once[0]) | (~value & once[1]);
    const Bits mends = (value & once[1]) | (~value & once[0]);

    const uint32_t prior = priors_[atom];
    const auto draw = [prior](Words noise) JAXSAT_INLINE { return by_chance(noise, prior); };
    const auto tolerate = [halvings](Words noise) JAXSAT_INLINE { return rarely(noise, halvings); };
    const Bits wishes = follows_priors && prior != kCertain / 2 ? value ^ random.map(draw)
                                                                : random.map(three_in_four);
    const Bits flips = wishes & ~twice & (~breaks | mends | (~is_broken & random.map(tolerate)));
    is_broken = is_broken ^ (flips & (breaks ^ mends));
    table[2 * atom] = value ^ flips, table[2 * atom + 1] = ~(value ^ flips);
  }
  table[2 * n_atoms] = is_broken;
}

// Clears the literal's own row. A very wide clause mostly holds after a few of its literals.
JAXSAT_INLINE inline void Wanderers::check_wide_clauses(Bits* table, int code, Bits& once,
                                                        Bits& twice) const {
  table[code] = Bits{};
  const Lists lists = lists_[code];
  for (int entry = lists.first; entry < lists.first + lists.n_wide; ++entry) {
    Bits holds{};
    int seen = 0;
    for (const int other : clauses_.codes_of(wide_[entry])) {
      holds = holds | table[other];
      if (++seen % kLiteralsBetweenLooks == 0 && holds.is_full()) break;
    }
    twice = twice | (once & ~holds), once = once | ~holds;
  }
}

}  // namespace jaxsat::wandering
