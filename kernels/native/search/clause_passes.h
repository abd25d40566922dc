// The passes that the look-ahead makes over its clauses. Each table has a vector for each literal.
#pragma once

#include "formula.h"
#include "lanes.h"

namespace jaxsat::lookahead {

using Bits = Lanes<int32_t>;
using Reals = Lanes<float>;

// Copies the corner of the lowest bit that is set in `models`, if there is one.
inline bool read_model(Bits models, const Bits* corners, int n_atoms, bool* model) {
  const uint32_t lanes = bits_of(models != 0);
  if (!lanes) return false;
  const int lane = lowest_bit(lanes), bit = lowest_bit(static_cast<uint32_t>(models[lane]));
  for (int atom = 0; atom < n_atoms; ++atom) model[atom] = corners[2 * atom][lane] >> bit & 1;
  return true;
}

// A literal is stored as its offset in a table, and short clauses are stored by width, so that
// their loops are little more than loads and stores.
class Clauses {
 public:
  int64_t size() const {
    int64_t total = 0;
    for (const List& list : lists_) total += list.size;
    return total;
  }

  // Calls take_unit(code) for each unit clause, and leaves it out.
  template <class TakeUnit>
  void load(const Formula& formula, TakeUnit take_unit) {
    uint32_t* ends[kLists];
    for (int kind = 0; kind < kLists; ++kind) ends[kind] = lists_[kind].room(formula.words.size());
    int widest = 0;
    uint32_t* ternary = ends[1];
    formula.each_clause([&](Codes clause) JAXSAT_INLINE {
      const int width = clause.size();
      if (width == 1) return take_unit(clause[0]);
      uint32_t* end = width == 3 ? ternary : ends[min(width - 2, kWide)];
      if (width - 2 >= kWide) *end++ = width, widest = max(widest, width);
      for (const uint32_t code : clause) *end++ = code * kStep;
      (width == 3 ? ternary : ends[min(width - 2, kWide)]) = end;
    });
    ends[1] = ternary;
    for (int kind = 0; kind < kLists; ++kind) lists_[kind].close(ends[kind]);
    products_.resize(widest);
  }

  // Those of `all` that have no literal whose entry in `is_true` is set.
  void keep_open(const Clauses& all, const uint16_t* is_true) {
    all.each_list([&](auto width, int kind) {
      uint32_t* end = lists_[kind].room(all.lists_[kind].size);
      all.each_clause(width, [&](const uint32_t* clause, int size) JAXSAT_INLINE {
        uint32_t* const literals = end + !width;
        uint32_t satisfied = 0;
        *end = size;
        for (int i = 0; i < size; ++i) satisfied |= is_true[(literals[i] = clause[i]) / kStep];
        end += (size + !width) & -int{!satisfied};
      });
      lists_[kind].close(end);
    });
    products_.resize(all.products_.size());
  }

  // In each bit, makes true the last literal of every clause whose others are false.
  void propagate(Bits* truth, bool backwards) const {
    const auto falsity = [=](uint32_t literal) JAXSAT_INLINE { return at(truth, literal ^ kStep); };
    const auto binary = [=](const uint32_t* clause) JAXSAT_INLINE {
      const uint32_t a = clause[0], b = clause[1];
      const Bits not_a = falsity(a), not_b = falsity(b);
      at(truth, a) |= not_b, at(truth, b) |= not_a;
    };
    for (int left = backwards ? lists_[0].size : 0; left; left -= 2) {
      binary(&lists_[0].words[left - 2]);
    }
    each_clause(Width<2>{}, [=](const uint32_t* clause, int) JAXSAT_INLINE { binary(clause); });
    const auto both = [](Bits a, Bits b) { return a & b; };
    const auto imply = [](Bits& own, Bits others) { own |= others; };
    combine_others<3, kStep>(truth, truth, both, imply);
    combine_others<4, kStep>(truth, truth, both, imply);
    each_clause(Width<0>{}, [=](const uint32_t* clause, int size) {
      Bits none_left = ~Bits{}, one_at_most = none_left;
      for (int i = 0; i < size; ++i) {
        one_at_most = (one_at_most & falsity(clause[i])) | none_left;
        none_left &= falsity(clause[i]);
      }
      if (!bits_of(one_at_most != 0)) return;
      for (int i = 0; i < size; ++i) {
        at(truth, clause[i]) |= none_left | (one_at_most & ~falsity(clause[i]));
      }
    });
  }

  // Adds to a literal's need, for each of its clauses, the chance that all the others are false.
  // Given chances that are 0 or at least 2⁻¹⁰, that is 0 only if one of those is 0.
  void add_needs(const Reals* chances, Reals* needs) {
    const auto product = [](Reals a, Reals b) { return a * b; };
    const auto add = [](Reals& own, Reals others) { own += others; };
    combine_others<2, 0>(chances, needs, product, add);
    combine_others<3, 0>(chances, needs, product, add);
    combine_others<4, 0>(chances, needs, product, add);
    Reals* const before = products_.data();
    each_clause(Width<0>{}, [=](const uint32_t* clause, int size) {
      Reals running = all(1.f), least = running;
      for (int i = 0; i < size; ++i) {
        before[i] = running;
        running *= at(chances, clause[i]), least = min(least, at(chances, clause[i]));
      }
      running = all(1.f), least *= kFloorOfAProduct;
      for (int i = size; i--; running *= at(chances, clause[i])) {
        at(needs, clause[i]) += max(before[i] * running, least);
      }
    });
  }

  // The bits in which every clause has a true literal.
  Bits satisfied(const Bits* truth) const {
    Bits every = ~Bits{};
    each_list([&](auto width, int) {
      each_clause(width, [&](const uint32_t* clause, int size) JAXSAT_INLINE {
        Bits some{};
        for (int i = 0; i < size; ++i) some |= at(truth, clause[i]);
        every &= some;
      });
    });
    return every;
  }

  // Writes over `words` what is left of the clauses in one lane of the masks.
  void reduce(const uint16_t* is_true, int lane, Buffer<int>& words) const {
    words.resize(size() + size() / 2 + 1);
    int* end = words.data();
    each_list([&](auto width, int) {
      each_clause(width, [&](const uint32_t* clause, int size) JAXSAT_INLINE {
        int left = 0, satisfied = 0;
        for (int i = 0; i < size; ++i) satisfied |= is_true[clause[i] / kStep];
        if (satisfied >> lane & 1) return;
        for (int i = 0; i < size; ++i) {
          const int code = end[left + 1] = clause[i] / kStep;
          left += ~is_true[code ^ 1] >> lane & 1;
        }
        *end = left, end += left + 1;
      });
    });
    words.resize(end - words.data());
  }

 private:
  static constexpr uint32_t kStep = sizeof(Bits);
  // The lists hold widths 2, 3 and 4, and then the wider clauses, each after its width.
  static constexpr int kWide = 3, kLists = 4;
  static constexpr float kFloorOfAProduct = 1e-25f;

  template <int kWidth>
  using Width = std::integral_constant<int, kWidth>;  // 0 for the wide clauses

  struct List {
    Buffer<uint32_t> words;
    int size = 0;

    uint32_t* room(size_t most) {
      if (words.size() < most) words.resize(most);
      return words.data();
    }
    void close(const uint32_t* end) { size = static_cast<int>(end - words.data()); }
  };

  template <class V>
  JAXSAT_INLINE static V& at(V* table, uint32_t offset) {
    return *reinterpret_cast<V*>(reinterpret_cast<uintptr_t>(table) + offset);
  }

  template <class Visit>
  JAXSAT_INLINE static void each_list(Visit visit) {
    visit(Width<2>{}, 0), visit(Width<3>{}, 1), visit(Width<4>{}, 2), visit(Width<0>{}, kWide);
  }

  template <int kWidth, class Visit>
  JAXSAT_INLINE void each_clause(Width<kWidth>, Visit visit) const {
    const List& list = lists_[kWidth ? kWidth - 2 : kWide];
    for (const uint32_t *word = list.words.data(), *const end = word + list.size; word < end;) {
      const int size = kWidth ? kWidth : *word++;
      visit(word, size);
      word += size;
    }
  }

  // For each literal of each short clause: apply(its result, the others' values combined).
  template <int kWidth, uint32_t kFlip, class V, class Combine, class Apply>
  JAXSAT_INLINE void combine_others(const V* values, V* results, Combine combine,
                                    Apply apply) const {
    each_clause(Width<kWidth>{}, [=](const uint32_t* clause, int) JAXSAT_INLINE {
      const uint32_t a = clause[0], b = clause[1], c = clause[min(2, kWidth - 1)];
      const uint32_t d = clause[kWidth - 1];
      const V of_a = at(values, a ^ kFlip), of_b = at(values, b ^ kFlip);
      if constexpr (kWidth == 2) {
        apply(at(results, a), of_b), apply(at(results, b), of_a);
      } else {
        const V of_c = at(values, c ^ kFlip), of_d = at(values, d ^ kFlip);
        const V front = combine(of_a, of_b), back = kWidth == 3 ? of_c : combine(of_c, of_d);
        apply(at(results, a), combine(of_b, back)), apply(at(results, b), combine(of_a, back));
        apply(at(results, c), kWidth == 3 ? front : combine(front, of_d));
        if constexpr (kWidth == 4) apply(at(results, d), combine(front, of_c));
      }
    });
  }

  List lists_[kLists];
  Buffer<Reals> products_;
};

}  // namespace jaxsat::lookahead
