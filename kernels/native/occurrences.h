// One KB's clauses by number, and the clauses that hold each literal.
#pragma once

#include "runtime/batch.h"
#include "runtime/buffer.h"

namespace jaxsat {

class Occurrences {
 public:
  struct Numbers {
    const int *first, *last;

    const int* begin() const { return first; }
    const int* end() const { return last; }
    int size() const { return static_cast<int>(last - first); }
  };

  // The literal 0 is left out.
  void load(const Kb& kb) {
    codes_.resize(kb.n_literals);
    clause_starts_.resize(kb.n_clauses + 1);
    holder_starts_.assign(2 * static_cast<size_t>(kb.n_atoms) + 2, 0);
    int count = 0;
    kb.each_clause([&](int number, Clause clause) {
      for (const int32_t literal : clause) {
        if (literal) ++holder_starts_[(codes_[count++] = code_of(literal)) + 2];
      }
      clause_starts_[number + 1] = count;
    });
    // Each literal's start begins one place late, and filling its list moves it there.
    for (size_t place = 2; place < holder_starts_.size(); ++place) {
      holder_starts_[place] += holder_starts_[place - 1];
    }
    holders_.resize(count);
    for (int clause = 0; clause < kb.n_clauses; ++clause) {
      for (const int code : codes_of(clause)) holders_[holder_starts_[code + 1]++] = clause;
    }
  }

  Numbers codes_of(int clause) const { return part(codes_, clause_starts_, clause); }
  Numbers clauses_with(int code) const { return part(holders_, holder_starts_, code); }

 private:
  static Numbers part(const Buffer<int>& values, const Buffer<int>& starts, int place) {
    return {values.data() + starts[place], values.data() + starts[place + 1]};
  }

  Buffer<int> codes_, clause_starts_, holders_, holder_starts_;
};

}  // namespace jaxsat
