#include "counting/pieces.h"

#include <algorithm>

namespace jaxsat::counting {

void Branch::reset(int n_atoms) {
  is_refuted = false;
  roles.assign(n_atoms, kFree);
  some_of.clear();
  starts_.assign(1, {});
}

void Branch::find_pieces(const Atom* parents, Codes words) {
  const int n_atoms = static_cast<int>(roles.size());
  const Formula formula{n_atoms, words};
  leaders_.resize(n_atoms), new_numbers_.resize(n_atoms);
  int *const leaders = leaders_.data(), *const new_numbers = new_numbers_.data();
  Role* const role = roles.data();
  for (int atom = 0; atom < n_atoms; ++atom) leaders[atom] = atom;
  const auto leader_of = [=](int atom) {
    while (leaders[atom] != atom) atom = leaders[atom] = leaders[leaders[atom]];
    return atom;
  };
  // The lowest atom of a piece leads it.
  formula.each_clause([&](Codes clause) {
    int lowest = leader_of(clause[0] / 2);
    for (const int code : clause) {
      const int other = leader_of(code / 2), higher = std::max(lowest, other);
      leaders[higher] = lowest = std::min(lowest, other);
      role[code / 2] = kInPiece;
    }
  });

  // From here on, `leaders` has the number of each atom's piece.
  for (int atom = 0; atom < n_atoms; ++atom) {
    if (role[atom] != kInPiece) continue;
    if (leaders[atom] == atom) {
      leaders[atom] = n_pieces(), starts_.push_back({});
    } else {
      leaders[atom] = leaders[leaders[atom]];
    }
    new_numbers[atom] = starts_[leaders[atom] + 1].atom++;
  }
  if (n_pieces() == 1) {
    starts_[1].word = words.size();
  } else {
    formula.each_clause(
        [&](Codes clause) { starts_[leaders[clause[0] / 2] + 1].word += clause.size() + 1; });
  }
  ends_.resize(n_pieces());
  for (int number = 0; number < n_pieces(); ++number) {
    const Start start = ends_[number] = starts_[number];
    starts_[number + 1].atom += start.atom, starts_[number + 1].word += start.word;
  }

  atoms_.resize(starts_.back().atom), origins_.resize(starts_.back().atom);
  for (int atom = 0; atom < n_atoms; ++atom) {
    if (role[atom] != kInPiece) continue;
    const int place = ends_[leaders[atom]].atom++;
    atoms_[place] = parents[atom], origins_[place] = atom;
  }
  words_.resize(words.size());
  formula.each_clause([&](Codes clause) {
    int& end = ends_[leaders[clause[0] / 2]].word;
    int* word = words_.data() + end;
    end += clause.size() + 1, *word = clause.size();
    for (const int code : clause) *++word = 2 * new_numbers[code >> 1] + (code & 1);
  });
}

Piece Branch::piece(int number) {
  const Start start = starts_[number], end = starts_[number + 1];
  const Codes words{words_.data() + start.word, words_.data() + end.word};
  return {{end.atom - start.atom, words}, atoms_.data() + start.atom};
}

void Splitter::load(const Piece& piece) {
  piece_ = piece;
  units_.clear();
  holder_starts_.assign(2 * static_cast<size_t>(piece.size()) + 2, 0);
  int* const starts = holder_starts_.data();
  piece.formula.each_clause([&](Codes clause) {
    for (const int code : clause) ++starts[code + 2];
    if (clause.size() == 1) units_.push_back(clause[0]);
  });
  // Each literal's start begins one place late, and filling its list moves it there.
  for (int code = 0; code < 2 * piece.size(); ++code) starts[code + 2] += starts[code + 1];
  holders_.resize(holder_starts_.back());
  int* const holders = holders_.data();
  piece.formula.each_clause([&](Codes clause) {
    const int place = static_cast<int>(clause.first - piece.formula.words.first) - 1;
    for (const int code : clause) holders[starts[code + 1]++] = place;
  });
}

void Splitter::find_twins(int code, const Question& question, Buffer<int>& twins) const {
  twins.assign(1, code);
  const Codes own = clauses_with(code);
  if (clauses_with(code ^ 1).size()) return;
  const int* const clause = piece_.formula.words.first + own[0];
  for (const int other : Codes{clause + 1, clause + 1 + *clause}) {
    const Codes theirs = clauses_with(other);
    if (other == code || clauses_with(other ^ 1).size()) continue;
    if (question.is_hidden(piece_.atoms[other / 2])) continue;
    if (std::equal(own.first, own.last, theirs.first, theirs.last)) twins.push_back(other);
  }
}

void Splitter::assume(Codes codes, int flip, Branch& branch) {
  branch.reset(piece_.size());
  const Branch::Role* const roles = branch.roles.data();
  const Codes words = piece_.formula.words;
  left_.resize(words.size() + 1), trail_.resize(piece_.size());
  int *const left = left_.data(), *const trail = trail_.data();
  std::copy(words.first, words.last, left);

  int n_set = 0;
  const auto make_true = [&](int code) {
    if (roles[code >> 1] == Branch::kFree) branch.set(trail[n_set++] = code);
    return roles[code >> 1] == (code & 1);
  };
  for (const int code : codes) branch.is_refuted |= !make_true(code ^ flip);
  for (const int code : units_) branch.is_refuted |= !make_true(code);
  for (int next = 0; next < n_set && !branch.is_refuted; ++next) {
    for (const int place : clauses_with(trail[next])) left[place] = -1;
    for (const int place : clauses_with(trail[next] ^ 1)) {
      if (--left[place] != 1) continue;
      const int *code = words.first + place + 1, *const last = code + words[place] - 1;
      while (code < last && roles[*code >> 1] == (~*code & 1)) ++code;
      branch.is_refuted |= !make_true(*code);
    }
  }
  if (branch.is_refuted) return;

  int* end = left;  // it never passes the clause that is being read
  piece_.formula.each_clause([&](Codes clause) {
    if (left[clause.first - 1 - words.first] < 0) return;
    int* const width = end++;
    for (const int code : clause) *end = code, end += roles[code >> 1] == Branch::kFree;
    *width = static_cast<int>(end - width) - 1;
  });
  branch.find_pieces(piece_.atoms, {left, end});
}

}  // namespace jaxsat::counting
