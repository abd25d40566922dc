// One point inside the walls of a large KB, whose step visits only what is not at rest.
#pragma once

#include "ball/focused/atom_pass.h"
#include "ball/focused/wall_pass.h"
#include "runtime/threads.h"

namespace jaxsat::focused {

template <class Real>
class Point {
 public:
  void load(const Kb& kb) {
    kb_.load(kb);
    for (SharedList& list : touched_) list.begin(kb_.walls.size());
    for (SharedList& list : stirred_) list.begin(kb_.n_atoms);
  }

  // With equal weights, and at rest.
  template <class PlaceOf>
  void restart(PlaceOf place_of) {
    for (int atom = 0; atom < kb_.n_atoms; ++atom) kb_.put(atom, place_of(atom), 0);
    for (auto& wall : kb_.walls) wall.weight() = 1, wall.memory() = 0;
    memory_unit_ = 1;
    wake_all();
  }

  void wake_all() {
    touched_[now_].fill(), stirred_[now_].fill();
    for (auto& atom : kb_.atoms) atom.is_stirred = true;
    for (uint8_t& gap : kb_.gaps) gap = kIsTouched;
  }

  bool is_true(int atom) const { return kb_.atoms[atom].z() > 0; }
  int n_touched() const { return touched_[now_].size(); }
  // After a move, this holds every atom that took part.
  const SharedList& stirred() const { return stirred_[now_]; }

  // Adapts the touched walls' weights and pushes, and gives the number of broken clauses.
  int renew_walls(const Rule<Real>& rule) {
    fade_memories(rule.memory_decay);
    touched_[!now_].clear();
    in_parts(n_touched(), kWallsABlock, [&](auto is_shared, int first, int end) {
      WallPass<Real, is_shared()>(kb_, rule, memory_unit_, touched_[now_], touched_[!now_],
                                  stirred_[now_])
          .run(first, end);
    });
    return touched_[!now_].size();
  }

  void move(const Rule<Real>& rule) {
    stirred_[!now_].clear();
    // A step that stirs much of the KB only flags the walls, and then lists them in the order of
    // memory. Threads can share that.
    const int count = stirred_[now_].size();
    if (count > kAtomsABlock && count > kb_.n_atoms / 8) {
      in_parts(count, kAtomsABlock,
               [&](auto, int first, int end) { atom_pass<true>(rule).run(first, end); });
      list_flagged(touched_[!now_]);
    } else {
      atom_pass<false>(rule).run(0, count);
    }
    now_ = !now_;
  }

 private:
  static constexpr int kWallsABlock = 1 << 13, kAtomsABlock = 1 << 12;
  // On smaller KBs the cores lose more by passing cache lines than they gain.
  static constexpr size_t kWallsToShare = 1 << 17;

  template <bool kOnlyFlags>
  AtomPass<Real, kOnlyFlags> atom_pass(const Rule<Real>& rule) {
    return {kb_, rule, stirred_[now_], stirred_[!now_], touched_[!now_]};
  }

  template <class Visit>
  void in_parts(int count, int block_size, Visit visit) {
    if (count <= block_size) return visit(std::false_type{}, 0, count);
    if (kb_.walls.size() >= kWallsToShare && has_spare_threads()) {
      return in_blocks(count, block_size,
                       [&](int first, int end) { visit(std::true_type{}, first, end); });
    }
    for (int first = 0; first < count; first += block_size, stop_if_asked()) {
      visit(std::false_type{}, first, std::min(count, first + block_size));
    }
  }

  // All memories fade at each step, so their unit shrinks instead.
  void fade_memories(Real decay) {
    if ((memory_unit_ *= 1 - decay) > Real(1e-15)) return;
    for (auto& wall : kb_.walls) wall.memory() *= memory_unit_;
    memory_unit_ = 1;
  }

  void list_flagged(SharedList& list) {
    list.clear();
    in_parts(kb_.walls.size(), 1 << 16, [&, gaps = kb_.gaps.data()](auto, int first, int end) {
      int room_for_touched[kTrayRoom];
      Tray touched(room_for_touched, into(list));
      for (int number = first; number < end; ++number) touched.add_if(gaps[number] >> 7, number);
      touched.empty();
    });
  }

  Layout<Real> kb_;
  Real memory_unit_ = 1;
  // Of this step and the next: the walls to renew, and the atoms that may move.
  SharedList touched_[2], stirred_[2];
  bool now_ = 0;
};

}  // namespace jaxsat::focused
