// Clauses as the tree searches hold them. A literal is its code, and `code ^ 1` is its opposite.
#pragma once

#include "runtime/batch.h"
#include "runtime/buffer.h"

namespace jaxsat {

struct Codes {
  const int *first, *last;

  Codes(const int* first, const int* last) : first(first), last(last) {}
  Codes(const Buffer<int>& codes) : first(codes.begin()), last(codes.end()) {}
  const int* begin() const { return first; }
  const int* end() const { return last; }
  int size() const { return static_cast<int>(last - first); }
  int operator[](int place) const { return first[place]; }
};

// Each clause is its width and then its codes.
struct Formula {
  int n_atoms;
  Codes words;

  // The commonest width has its own path. Its loops unroll, and the processor guesses where the
  // next clause starts without waiting for this one's width.
  template <class Visit>
  void each_clause(Visit visit) const {
    for (const int* word = words.first; word < words.last;) {
      const int width = *word++;
      if (width == 3) {
        visit(Codes{word, word + 3}), word += 3;
      } else {
        visit(Codes{word, word + width}), word += width;
      }
    }
  }
};

// Writes the KB's clauses over `words`. False if one is empty; a clause of zeros is padding.
inline bool read_clauses(const Kb& kb, Buffer<int>& words) {
  words.resize(static_cast<size_t>(kb.n_clauses) + kb.n_literals);
  int* end = words.data();
  if (kb.only_width == 3 && !kb.is_padded) {
    for (const int32_t* clause = kb.literals; end < words.end(); clause += 3, end += 4) {
      end[0] = 3, end[1] = code_of(clause[0]), end[2] = code_of(clause[1]),
      end[3] = code_of(clause[2]);
    }
    return true;
  }
  bool has_empty_clause = false;
  kb.each_clause([&](int, Clause clause) {
    int width = 0;
    for (const int32_t literal : clause) {
      end[width + 1] = code_of(literal);
      width += literal != 0;
    }
    has_empty_clause |= !clause.width;
    *end = width, end += width + (width > 0);
  });
  words.resize(end - words.data());
  return !has_empty_clause;
}

}  // namespace jaxsat
