// Looks ahead from a vector of search nodes at once. A lane is a node, and its bits are probes.
//
// Bit p of a literal's lane says that probe p makes the literal true there. Bits 2g and 2g + 1 try
// both values of one atom from group g, the atoms whose number is g modulo 15. The top two bits try
// nothing, so the sign of a lane is what the node itself implies. A probe that makes an atom both
// true and false has failed, and its opposite then holds in all bits.
#pragma once

#include "search/clause_passes.h"
#include "search/effort.h"

namespace jaxsat::lookahead {

constexpr int kGroups = 15, kNodesAVector = kLanes<int32_t>;

class Probes {
 public:
  void begin(int n_atoms) {
    n_atoms_ = n_atoms;
    for (auto* table : {&truth_, &settled_}) table->resize(2 * n_atoms);
    for (auto* table : {&chances_, &needs_}) table->resize(2 * n_atoms);
    first_chances_.assign(2 * n_atoms, kMeanChance);
  }

  // Each lane takes on the node whose bit it has in `origins`. `masks` has those bits for each
  // literal that is true, and then for each atom to probe.
  void load(const uint16_t* masks, Bits origins, bool is_first) {
    Bits* const truth = truth_.data();
    const Bits kept = all<int32_t>(is_first - 1);
    const auto has = [&](int place) { return (all<int32_t>(masks[place]) & origins) != 0; };
    for (int group = 0; group < kGroups; ++group) {
      Bits chosen = probed_[group] | ~kept;
      const Bits bit = all(1 << 2 * group);
      for (int atom = group; atom < n_atoms_; atom += kGroups) {
        const Bits is_probed = has(2 * n_atoms_ + atom), own = is_probed & bit;
        truth[2 * atom] = (truth[2 * atom] & kept) | has(2 * atom) | own;
        truth[2 * atom + 1] = (truth[2 * atom + 1] & kept) | has(2 * atom + 1) | (own + own);
        chosen = is_probed ? all(atom) : chosen;
      }
      probed_[group] = chosen;
    }
  }

  void assume(int lane, int code) { Lane<int32_t>(truth_.data(), lane)[code] = -1; }

  // Propagates in the `lanes`, and gives those without a conflict. Calls failed(lane, code) for
  // each literal that is ruled out. A lane's result does not depend on the other lanes.
  template <class Failed>
  uint32_t settle(const Clauses& clauses, uint32_t lanes, const Effort& effort, int& passes,
                  bool is_proving, Failed failed) {
    Bits running = lanes_of(lanes), known_conflicts{}, quiet_passes{};
    for (passes = 1;; ++passes) {
      // A chain of implications that runs against the clauses' order would gain one link a pass.
      clauses.propagate(truth_.data(), passes % 16 == 0);
      Bits conflicts{}, changes = all<int32_t>(passes == 1 ? -1 : 0);
      note_changes(running, conflicts, changes);
      const Bits refuted = running & ((conflicts & conflicts >> 1 & 0x55555555) != 0);
      lanes &= ~bits_of(refuted), running &= ~refuted;

      // A proof also needs the last failures of a node that both values of an atom refute.
      const Bits noted = is_proving ? running | (refuted & (conflicts >= 0)) : running;
      const Bits failures = conflicts & ~known_conflicts & noted;
      known_conflicts = conflicts;
      for (uint32_t left = bits_of(failures != 0); left; left &= left - 1) {
        const int lane = lowest_bit(left);
        for (uint32_t probes = failures[lane]; probes; probes &= probes - 1) {
          const int probe = lowest_bit(probes), code = 2 * probed_[probe / 2][lane] + probe % 2;
          if (truth_[code ^ 1][lane] >= 0) assume(lane, code ^ 1), failed(lane, code);
        }
      }
      quiet_passes = (quiet_passes + 1) & (failures == 0) & (changes >= 0);
      running &= ((failures | (changes & ~conflicts)) != 0) & (quiet_passes < kMostQuietPasses);
      if (!bits_of(running)) return lanes;
      if (passes % 32 == 0) effort.look(passes * clauses.size());
    }
  }

  // In place of `settle`, for nodes that have nothing to propagate.
  void accept() { std::swap(truth_, settled_); }

  // Estimates how much the clauses need each literal. A literal that is needed is unlikely to be
  // false, so the others in its clauses are needed less, and each round refines that.
  void weigh(Clauses& clauses, int rounds) {
    const Bits* const settled = settled_.data();
    Reals *const chances = chances_.data(), *const needs = needs_.data();
    const int n_codes = 2 * n_atoms_;
    for (int round = 0; round < rounds; ++round) {
      for (int code = 0; code < n_codes; code += 2) {
        const Reals up = round ? chance(needs[code + 1]) : all(first_chances_[code]);
        const Reals down = round ? chance(needs[code]) : all(first_chances_[code + 1]);
        const Bits is_true = settled[code] < 0, is_false = settled[code + 1] < 0;
        chances[code] = is_true ? Reals{} : is_false ? all(1.f) : up;
        chances[code + 1] = is_false ? Reals{} : is_true ? all(1.f) : down;
        needs[code] = needs[code + 1] = Reals{};
      }
      clauses.add_needs(chances, needs);
      Reals total{};
      Bits n_open{};
      for (int code = 0; code < n_codes; code += 2) {
        const Bits is_open = (settled[code] | settled[code + 1]) >= 0;
        needs[code] = is_open ? needs[code] : Reals{};
        needs[code + 1] = is_open ? needs[code + 1] : Reals{};
        total += needs[code] + needs[code + 1], n_open -= is_open + is_open;
      }
      mean_need = max(total / __builtin_convertvector(n_open + 1, Reals), all(1e-30f));
      scale_ = 1 / mean_need;
    }
  }

  // The root's estimates are where those of all other nodes start.
  void remember_first_lane() {
    for (int code = 0; code < 2 * n_atoms_; ++code) {
      first_chances_[code] = chance(needs_[code ^ 1])[0];
    }
  }

  // Finds each group's atom that is needed most both ways, and sets bits in `masks` as `load` reads
  // them, from `first_lane` on. With `drops_pure`, an atom that is needed one way only is set.
  void choose(bool drops_pure, uint16_t* masks, int first_lane) {
    const Bits* const settled = settled_.data();
    const Reals* const needs = needs_.data();
    const Bits drops = all<int32_t>(-drops_pure);
    Bits in_use{};
    for (int group = 0; group < kGroups; ++group) {
      Bits best = all(-2);
      Reals highest{};
      for (int code = 2 * group; code < 2 * n_atoms_; code += 2 * kGroups) {
        const Reals up = needs[code], down = needs[code + 1];
        const Bits is_up = up > 0, is_down = down > 0, is_pure = (is_up ^ is_down) & drops;
        masks[code] |= bits_of(settled[code] | (is_pure & is_up)) << first_lane;
        masks[code + 1] |= bits_of(settled[code + 1] | (is_pure & is_down)) << first_lane;
        in_use -= is_up | is_down;
        const Reals score = (up * scale_ + kLeastNeed) * (down * scale_ + kLeastNeed);
        const Bits is_better = (is_up | is_down) & ~is_pure & (score > highest);
        highest = is_better ? score : highest, best = is_better ? code - (down > up) : best;
      }
      for (int atom = group; atom < n_atoms_; atom += kGroups) {
        masks[2 * n_atoms_ + atom] |= bits_of(best >> 1 == atom) << first_lane;
      }
      candidates_[group] = best, scores_[group] = highest;
    }
    atoms_in_use = in_use;
  }

  // The best literal to try that was not taken before, or a negative number.
  Bits take_candidate() {
    Bits best = all(-2);
    Reals highest{};
    for (int group = 0; group < kGroups; ++group) {
      best = scores_[group] > highest ? candidates_[group] : best;
      highest = max(highest, scores_[group]);
    }
    for (int group = 0; group < kGroups; ++group) {
      scores_[group] = candidates_[group] == best ? Reals{} : scores_[group];
    }
    return best;
  }

  // Completes every probe with the literals that are needed more, and tests all those corners.
  bool round_to_model(const Clauses& clauses, uint32_t lanes, bool* model) {
    Bits* const corners = truth_.data();
    Bits failed{};
    for (int code = 0; code < 2 * n_atoms_; code += 2) {
      corners[code] = settled_[code] | (~settled_[code + 1] & (needs_[code] >= needs_[code + 1]));
      corners[code + 1] = ~corners[code];
      failed |= settled_[code] & settled_[code + 1];
    }
    // A failed probe may undo the literal for which a clause was left out.
    const Bits models = clauses.satisfied(corners) & ~failed & lanes_of(lanes);
    return read_model(models, corners, n_atoms_, model);
  }

  Reals mean_need;    // the lower, the likelier a model
  Bits atoms_in_use;  // open, and in a clause that is not yet satisfied

 private:
  // Few probes fail after this many passes without a failure.
  static constexpr int kMostQuietPasses = 3;
  // These gave the smallest trees on random 3-SAT. A need is relative to the mean.
  static constexpr float kMeanChance = 0.25f, kLeastNeed = 0.04f;

  static Bits lanes_of(uint32_t lanes) {
    return from_each_lane<Bits>([=](int lane) { return -int32_t(lanes >> lane & 1); },
                                std::make_index_sequence<kNodesAVector>{});
  }

  // That a literal is false, from the need for its opposite.
  Reals chance(Reals need) const {
    return min(kMeanChance * (need * scale_ + kLeastNeed), all(1.f));
  }

  void note_changes(Bits running, Bits& conflicts, Bits& changes) {
    const Bits* const truth = truth_.data();
    Bits* const settled = settled_.data();
    for (int code = 0, end = 2 * n_atoms_; code < end; code += 2) {
      const Bits up = truth[code], down = truth[code + 1];
      const Bits new_up = up ^ settled[code], new_down = down ^ settled[code + 1];
      conflicts |= up & down, changes |= new_up | new_down;
      settled[code] ^= new_up & running, settled[code + 1] ^= new_down & running;
    }
  }

  int n_atoms_ = 0;
  Buffer<Bits> truth_, settled_;  // the latter stops changing in a lane that has finished
  Buffer<Reals> chances_, needs_;
  Buffer<float> first_chances_;
  Bits probed_[kGroups] = {}, candidates_[kGroups];
  Reals scores_[kGroups], scale_;
};

}  // namespace jaxsat::lookahead
