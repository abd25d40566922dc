// Random KBs, literal for literal those of `_draw_and_redraw` in jaxsat/kb/families.py.

#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <utility>
#include <vector>

#include "kb/new_store.h"
#include "random.h"
#include "runtime/threads.h"

namespace jaxsat::families {

// Labels that keep the random streams of one KB apart.
enum Label { kCount = 1, kPlanted, kClause, kWidth, kAtom, kSign };

struct Family {
  const Call& call;
  const int n_atoms = call.size("n_atoms", Batch::kMostAtoms);
  const int most = call.size("most", 1 << 29), fewest = call.size("fewest", most);
  const int widest = call.size("widest", n_atoms), narrowest = call.size("narrowest", widest);
  const bool planted = call.size("planted", 1);
};

class Drawer {
 public:
  explicit Drawer(const Family& family)
      : family_(family),
        literals_(static_cast<size_t>(family.most) * family.widest),
        fingerprints_(family.most) {
    size_t room = 4;
    while (room < (family.most < 1 << 16 ? 8 : 2) * fingerprints_.size()) room *= 2;
    seen_.resize(room);
  }

  // Every slot is drawn in waves until it is allowed and repeats no earlier one.
  void draw(uint64_t key, kb::NewStore::Writer writer) {
    const uint64_t clause_key = derive(key, kClause), planted_key = derive(key, kPlanted);
    rejected_.resize(family_.most);
    std::iota(rejected_.begin(), rejected_.end(), 0);
    for (int wave = 0; !rejected_.empty(); ++wave) {
      stop_if_asked();
      family_.narrowest == 3 && family_.widest == 3 ? redraw<3>(clause_key, wave)
                                                    : redraw<0>(clause_key, wave);
      find_rejected(planted_key);
    }
    const int count =
        family_.fewest + below(derive(key, kCount), family_.most - family_.fewest + 1);
    for (int slot = 0; slot < count; ++slot) {
      for (const int32_t literal : clause(slot)) {
        if (literal) writer.add_literal(literal);
      }
      writer.end_clause();
    }
    writer.end_kb();
  }

 private:
  Clause clause(size_t slot) const {
    return {literals_.data() + slot * family_.widest, family_.widest};
  }

  // A width of 0 is known only at run time.
  template <int kOnlyWidth>
  void redraw(uint64_t clause_key, int wave) {
    for (const int slot : rejected_) draw_clause<kOnlyWidth>(derive(clause_key, slot, wave), slot);
    for (const int slot : rejected_) {
      uint64_t print = 0;
      for (const int32_t literal :
           Clause{clause(slot).first, kOnlyWidth ? kOnlyWidth : family_.widest}) {
        print = derive(print, literal + family_.n_atoms);
      }
      fingerprints_[slot] = print;
    }
  }

  // Zeros for the unused places, and then the atoms in rising order.
  template <int kOnlyWidth>
  void draw_clause(uint64_t key, size_t slot) {
    const int n_atoms = family_.n_atoms, widest = kOnlyWidth ? kOnlyWidth : family_.widest;
    const int narrowest = kOnlyWidth ? kOnlyWidth : family_.narrowest,
              choices = widest - narrowest + 1;
    const int width = narrowest + (choices > 1 ? below(derive(key, kWidth), choices) : 0);
    const uint64_t atom_key = derive(key, kAtom), sign_key = derive(key, kSign);
    int32_t* const places = literals_.data() + slot * widest;
    int32_t* const atoms = places + widest - width;
    std::fill(places, atoms, 0);
    for (int count = 0; count < width; ++count) {  // Floyd's sampling without replacement
      const int top = n_atoms - width + count + 1;
      int32_t atom = 1 + below(derive(atom_key, count), top);
      bool taken = false;
      for (int place = 0; place < count; ++place) taken |= atoms[place] == atom;
      atom = taken ? top : atom;
      // An insertion without branches, which a random order would defeat.
      for (int place = 0; place < count; ++place) {
        const int32_t other = atoms[place];
        atoms[place] = std::min(other, atom), atom = std::max(other, atom);
      }
      atoms[count] = atom;
    }
    for (int place = widest - width; place < widest; ++place) {
      places[place] *= 2 * coin(derive(sign_key, place)) - 1;
    }
  }

  static int coin(uint64_t key) { return key >> 63; }  // which is below(key, 2)

  void find_rejected(uint64_t planted_key) {
    rejected_.clear();
    std::fill(seen_.begin(), seen_.end(), -1);
    const size_t mask = seen_.size() - 1;
    for (int slot = 0; slot < family_.most; ++slot) {
      size_t place = fingerprints_[slot] & mask;
      while (seen_[place] >= 0 && fingerprints_[seen_[place]] != fingerprints_[slot]) {
        place = (place + 1) & mask;
      }
      const bool repeats = std::exchange(seen_[place], slot) >= 0;
      if (repeats || (family_.planted && !agrees(planted_key, slot))) rejected_.push_back(slot);
    }
  }

  // With the hidden assignment.
  bool agrees(uint64_t planted_key, int slot) const {
    bool any = false;
    for (const int32_t literal : clause(slot)) {
      any |= (2 * coin(derive(planted_key, std::abs(literal))) - 1) * literal > 0;
    }
    return any;
  }

  const Family& family_;
  std::vector<int32_t> literals_;  // [slot, place]
  std::vector<uint64_t> fingerprints_;
  std::vector<int> rejected_, seen_;  // slots; the latter is a hash table of them
};

void draw(const Call& call) {
  const Family family{call};
  if (!family.narrowest) refuse("narrowest", "is out of range");
  const int64_t count = call.input_array("key").size / 2;
  const int64_t literal_room = int64_t{family.most} * family.widest;
  if (count && literal_room > INT64_MAX / count) refuse("most", "is out of range");
  const Input keys(call.input_array("key"), count, 2);
  kb::NewStore store(call, count, count * family.most, count * literal_room);
  on_threads(call, count, 8 * count * literal_room + 1, [&](Queue& queue) {
    Drawer drawer(family);
    for (int64_t index; (index = queue.next()) >= 0;) {
      drawer.draw(keys.key(index),
                  store.begin_kb(index, index * family.most, index * literal_room));
    }
  });
  store.close_gaps();
}

const Kernel kernel("draw", draw);

}  // namespace jaxsat::families
