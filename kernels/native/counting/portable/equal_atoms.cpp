// The classes are the strong components of the implications, by Gabow's path-based search.

#include "counting/equal_atoms.h"

#include <algorithm>

namespace jaxsat::counting {

bool EqualAtoms::find(const Formula& formula) {
  const int n_codes = 2 * formula.n_atoms;
  const auto each_implication = [&](auto visit) {
    formula.each_clause([&](Codes clause) {
      if (clause.size() == 2) visit(clause[0] ^ 1, clause[1]), visit(clause[1] ^ 1, clause[0]);
    });
  };
  edge_starts_.assign(n_codes + 1, 0);
  each_implication([&](int from, int) { ++edge_starts_[from]; });
  for (int code = 0; code < n_codes; ++code) edge_starts_[code + 1] += edge_starts_[code];
  if (edge_starts_.back() < 4) return false;
  implied_.resize(edge_starts_.back());
  each_implication([&](int from, int to) { implied_[--edge_starts_[from]] = to; });

  classes_.assign(n_codes, -1), visits_.assign(n_codes, 0), next_edges_.resize(n_codes);
  n_visits_ = 0;
  for (int code = 0; code < n_codes; code += 2) {
    if (!visits_[code]) number_classes_from(code);
  }
  return true;
}

void EqualAtoms::number_classes_from(int start) {
  const auto visit = [&](int code) {
    visits_[code] = ++n_visits_, next_edges_[code] = edge_starts_[code];
    path_.push_back(code), pending_.push_back(code), roots_.push_back(code);
  };
  for (visit(start); !path_.empty();) {
    const int code = path_.back();
    if (next_edges_[code] < edge_starts_[code + 1]) {
      const int next = implied_[next_edges_[code]++];
      if (!visits_[next]) visit(next);
      while (classes_[next] < 0 && visits_[roots_.back()] > visits_[next]) roots_.pop_back();
      continue;
    }
    path_.pop_back();
    if (roots_.back() != code) continue;
    roots_.pop_back();
    while (classes_[code] < 0) classes_[pending_.pop_back()] = code;
  }
}

void EqualAtoms::substitute(const Buffer<int>& leaders, Buffer<int>& words) {
  clauses_.clear(), clause_starts_.clear();
  Formula{0, words}.each_clause([&](Codes clause) {
    const int start = static_cast<int>(clauses_.size());
    clauses_.push_back(0);
    for (const int code : clause) clauses_.push_back(2 * leaders[code / 2] + code % 2);
    int* const first = clauses_.data() + start + 1;
    std::sort(first, clauses_.end());
    int* const last = std::unique(first, clauses_.end());
    clauses_[start] = static_cast<int>(last - first);
    const auto are_opposite = [](int a, int b) { return a == (b ^ 1); };
    if (std::adjacent_find(first, last, are_opposite) == last) clause_starts_.push_back(start);
  });
  const auto with_width = [&](int start) {
    return Codes{&clauses_[start], &clauses_[start] + 1 + clauses_[start]};
  };
  const auto is_before = [&](int a, int b) {
    const Codes x = with_width(a), y = with_width(b);
    return std::lexicographical_compare(x.first, x.last, y.first, y.last);
  };
  std::sort(clause_starts_.begin(), clause_starts_.end(), is_before);
  words.clear();
  for (size_t place = 0; place < clause_starts_.size(); ++place) {
    if (place && !is_before(clause_starts_[place - 1], clause_starts_[place])) continue;
    const Codes clause = with_width(clause_starts_[place]);
    words.append(clause.first, clause.size());
  }
}

}  // namespace jaxsat::counting
