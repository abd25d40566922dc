#include "counting/splitting.h"

#include <algorithm>

#include "counting/order.h"

namespace jaxsat::counting {

// A table this small is quicker than a look into the cache.
constexpr int kUncachedAtoms = 13;
// In a projected count, a piece with this many words for each atom is tested for a model before it
// is split. Otherwise the hidden atoms would refute it once for every value of the others.
constexpr int kTightWords = 10, kMostAtomsToTest = 500;

int Splitting::n_hidden(const Piece& piece) const {
  if (!question_.is_projected) return 0;
  const auto is_hidden = [&](Atom atom) { return question_.is_hidden(atom); };
  return static_cast<int>(std::count_if(piece.atoms, piece.atoms + piece.size(), is_hidden));
}

bool Splitting::is_small(const Piece& piece) const {
  return piece.size() <= question_.table_atoms && !n_hidden(piece);
}

bool Splitting::has_model(const Piece& piece, Effort& effort) {
  model_.resize(piece.size());
  search_.begin(piece.formula);
  return search_.find_model(model_.data(), effort);
}

bool Splitting::settle(const Piece& piece, Effort& effort) {
  const int n_words = piece.formula.words.size();
  const bool is_cached = !is_small(piece) || piece.size() > kUncachedAtoms;
  if (is_cached) {
    effort.spend(150 + 2 * n_words);
    if (cache_.find(piece, question_, known_)) return true;
  }
  const int hidden = n_hidden(piece);
  const bool is_tight = piece.size() <= kMostAtomsToTest && n_words >= kTightWords * piece.size();
  if (is_small(piece)) {
    small_pieces.count(piece, question_, effort, known_);
  } else if (hidden == piece.size() || (hidden && is_tight)) {
    const bool is_satisfiable = has_model(piece, effort);
    if (is_satisfiable && hidden < piece.size()) return false;
    known_.clear(piece.size(), question_);
    known_.models.assign(is_satisfiable), known_.weight = Weight::of(is_satisfiable);
  } else {
    return false;
  }
  if (is_cached) cache_.store(piece, question_, known_);
  return true;
}

// Of the lowest rank, and then in the most clauses, best both ways.
int Splitting::best_literal(const Piece& piece) const {
  int best = -1, lowest_rank = 0;
  int64_t highest = 0;
  for (int atom = 0; atom < piece.size(); ++atom) {
    const int rank = piece.atoms[atom].rank;
    if ((best >= 0 && rank > lowest_rank) || question_.is_hidden(piece.atoms[atom])) continue;
    const int64_t up = splitter_.clauses_with(2 * atom).size();
    const int64_t down = splitter_.clauses_with(2 * atom + 1).size();
    const int64_t score = up * down + 10 * (up + down);
    if (best >= 0 && rank == lowest_rank && score <= highest) continue;
    best = 2 * atom + (down > up), lowest_rank = rank, highest = score;
  }
  return best;
}

int Splitting::split(const Piece& piece, int replan_size, Effort& effort, Branch (&branches)[2]) {
  if (piece.size() <= replan_size) {
    replan_size = replan_size_for(piece.size(), rank_atoms(piece, question_, effort));
  }
  effort.spend(600 + 20 * int64_t{piece.formula.words.size() + piece.size()});
  splitter_.load(piece);
  splitter_.find_twins(best_literal(piece), question_, twins_);
  for (int side = 0; side < 2; ++side) splitter_.assume(twins_, side, branches[side]);
  if (twins_.size() > 1) {
    for (const int code : twins_) branches[0].roles[code / 2] = Branch::kInPiece;
    branches[0].some_of.append(twins_.data(), twins_.size());
  }
  return replan_size;
}

void Splitting::begin(const Piece& piece, int replan_size, Effort& effort) {
  depth_ = bytes_held_ = 0;
  enter(piece, replan_size, effort);
}

void Splitting::enter(const Piece& piece, int replan_size, Effort& effort) {
  finished_ = settle(piece, effort) ? &known_ : nullptr;
  if (finished_) return;
  if (depth_ == frames_.size()) frames_.emplace_back();
  Frame& frame = frames_[depth_++];
  frame.piece = piece, frame.side = frame.next_piece = 0;
  frame.replan_size = split(piece, replan_size, effort, frame.branches);
  Effort::hold(bytes_held_ += frame.bytes());
  frame.sum.clear(piece.size(), question_);
  frame.product.begin(frame.branches[0], piece.atoms, question_);
}

const Tally* Splitting::resume(Effort& effort, int64_t pause) {
  while (depth_) {
    Frame& frame = frames_[depth_ - 1];
    Branch& branch = frame.branches[frame.side];
    if (finished_) {
      frame.product.multiply(*finished_, branch.origins(frame.next_piece++), effort);
      finished_ = nullptr;
    }
    if (!frame.product.is_zero() && frame.next_piece < branch.n_pieces()) {
      if (effort.spent() >= pause) return nullptr;
      enter(branch.piece(frame.next_piece), frame.replan_size, effort);
      continue;
    }
    frame.sum.add(frame.product.finish());
    if (frame.side == 0) {
      frame.side = 1, frame.next_piece = 0;
      frame.product.begin(frame.branches[1], frame.piece.atoms, question_);
    } else {
      cache_.store(frame.piece, question_, frame.sum);
      finished_ = &frame.sum, bytes_held_ -= frame.bytes(), --depth_;
    }
  }
  return finished_;
}

const Tally& Splitting::count(Branch& branch, const Atom* atoms, int replan_size, Effort& effort) {
  whole_.begin(branch, atoms, question_);
  for (int number = 0; number < branch.n_pieces() && !whole_.is_zero(); ++number) {
    begin(branch.piece(number), replan_size, effort);
    whole_.multiply(*resume(effort), branch.origins(number), effort);
  }
  return whole_.finish();
}

}  // namespace jaxsat::counting
