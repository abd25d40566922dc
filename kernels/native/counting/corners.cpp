// The mean of the distinct models that corners wander to from some given ones.
// jaxsat_kernels/counting/corners.py explains the method.

#include <algorithm>
#include <cmath>

#include "counting/wanderers.h"
#include "runtime/threads.h"

namespace jaxsat::wandering {

struct CornersProblem {
  const Call& call;
  const Batch batch{call};
  const int most_seeds = call.size("most_seeds", 32 * kBlockWords);
  const int looks = call.size("looks", 1 << 16), patience = call.size("patience", 1 << 16);
  const Input seeds = batch.per_kb("seeds", int64_t{most_seeds} * batch.atoms());
  const Input n_seeds = batch.per_kb("n_seeds");
  const Input key = batch.per_kb("key"), timeout = batch.per_kb("timeout");
  const Input priors = batch.per_atom("priors"), log_odds = batch.per_atom("log_odds");

  const Output<double> means = batch.result_per_atom<double>("means");
  const Output<int32_t> seen = batch.result<int32_t>("seen");
  const Output<bool> saturated = batch.result<bool>("saturated");
  const Output<bool> done = batch.result<bool>("done");  // false after a timeout
};

// The models seen so far, by their hashes. Two that collide count as one.
class Sightings {
 public:
  void clear(int n_atoms, int looks) {
    int64_t size = 2;
    while (size < int64_t{64} * kBlockWords * looks && size >> std::min(n_atoms, 40) < 4) size *= 2;
    slots_.assign(size, 0);
  }

  // Those of the part's models that are new.
  Bits note(const Wanderers& corners, int part, int n_atoms) {
    Bits is_new = corners.models(part);
    for (int half = 0; half < 2; ++half) {
      Words hashes[32] = {}, rows[32];
      for (int first = 0; first < n_atoms; first += 32) {
        for (int row = 0; row < 32; ++row) {
          rows[row] =
              first + row < n_atoms ? corners.values(part, first + row).half[half] : Words{};
        }
        transpose_bits(rows);
        for (int bit = 0; bit < 32; ++bit) hashes[bit] = mixed(hashes[bit] ^ rows[bit]);
      }
      for (int lane = 0; lane < kLanes<uint32_t>; ++lane) {
        uint32_t fresh = 0;
        for (uint32_t left = is_new.half[half][lane]; left; left &= left - 1) {
          if (insert(hashes[lowest_bit(left)][lane])) fresh |= left & -left;
        }
        is_new.half[half][lane] = fresh;
      }
    }
    return is_new;
  }

 private:
  // Of the square of 32 words in each lane.
  static void transpose_bits(Words (&rows)[32]) {
    uint32_t mask = 0xFFFF;
    for (int step = 16; step; step /= 2, mask ^= mask << step) {
      for (int row = 0; row < 32; row = (row + step + 1) & ~step) {
        const Words swapped = (rows[row] >> step ^ rows[row + step]) & mask;
        rows[row] ^= swapped << step, rows[row + step] ^= swapped;
      }
    }
  }

  bool insert(uint32_t hash) {
    hash += !hash;
    const size_t last = slots_.size() - 1;
    size_t place = hash & last;
    while (slots_[place] != hash && slots_[place]) place = (place + 1) & last;
    return std::exchange(slots_[place], hash) != hash;
  }

  Buffer<uint32_t> slots_;
};

class Corners {
 public:
  explicit Corners(const CornersProblem& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    const Deadline deadline(problem_.timeout[index]);
    begin(kb);
    int quiet = 0, look = 0;
    double visits = 0;
    for (; look < problem_.looks && quiet < problem_.patience; ++look) {
      if (look) corners_.renew(corners_.census()), corners_.wander(4 * look > problem_.looks);
      if (deadline.passed()) return;
      const int n_models = corners_.census().unbroken, n_new = note_new_models();
      problem_.seen[index] += n_new;
      quiet = n_models && !n_new ? quiet + 1 : 0;
      if (2 * look < problem_.looks) continue;
      visits += n_models;
      for (int atom = 0; atom < n_atoms_; ++atom) {
        blend_[atom] += in_new_[atom] + (n_models - n_new) * in_seen_[atom] / total_;
      }
    }
    const bool is_saturated = problem_.saturated[index] = quiet >= problem_.patience;
    for (int atom = 0; atom < n_atoms_ && total_; ++atom) {
      problem_.means.row(index)[atom] =
          is_saturated || !visits ? in_seen_[atom] / total_ : blend_[atom] / visits;
    }
    problem_.done[index] = true;
  }

 private:
  void begin(const Kb& kb) {
    n_atoms_ = kb.n_atoms;
    corners_.load(kb, kBlockWords, problem_.priors.row(kb.index));
    corners_.begin(key_of(problem_.key[kb.index]));
    for (int clause = 0; clause < kb.n_clauses; ++clause) corners_.admit(clause);
    place_seeds(kb.index);
    sightings_.clear(n_atoms_, problem_.looks);
    for (Buffer<double>* sums : {&in_seen_, &in_new_, &blend_, &log_odds_})
      sums->assign(n_atoms_, 0);
    total_ = 0, top_ = -INFINITY, is_weighted_ = false;
    for (int atom = 0; atom < n_atoms_; ++atom) {
      is_weighted_ |= (log_odds_[atom] = problem_.log_odds.row(kb.index)[atom]) != 0;
    }
  }

  // Corner i starts at seed i, counted round and round.
  void place_seeds(int64_t index) {
    const int n_seeds = problem_.n_seeds.whole(index, problem_.most_seeds);
    if (!n_seeds) refuse("n_seeds", "is 0");
    const Row seeds = problem_.seeds.row(index);
    for (int atom = 0; atom < n_atoms_; ++atom) {
      uint32_t cycle[kBlockWords + 2] = {}, words[kBlockWords];
      for (int seed = 0; seed < n_seeds; ++seed) {
        const uint32_t value = seeds[int64_t{seed} * problem_.batch.atoms() + atom] != 0;
        for (int at = seed; at < n_seeds + 32; at += n_seeds) cycle[at / 32] |= value << at % 32;
      }
      for (int word = 0, at = 0; word < kBlockWords; ++word, at = (at + 32) % n_seeds) {
        words[word] = (cycle[at / 32] | uint64_t{cycle[at / 32 + 1]} << 32) >> at % 32;
      }
      for (int part = 0; part < corners_.n_parts(); ++part) {
        Bits values;
        std::memcpy(&values, words + part * Bits::kWords, sizeof values);
        corners_.set(part, atom, values);
      }
    }
  }

  int note_new_models() {
    int n_new = 0;
    in_new_.assign(n_atoms_, 0);
    for (int part = 0; part < corners_.n_parts(); ++part) {
      const Bits is_new = sightings_.note(corners_, part, n_atoms_);
      const int count = sum_of(is_new.counts());
      if (!count) continue;
      n_new += count;
      for (int atom = 0; atom < n_atoms_; ++atom) {
        in_new_[atom] += sum_of((corners_.values(part, atom) & is_new).counts());
      }
      for (int word = 0; word < Bits::kWords && is_weighted_; ++word) {
        for (uint32_t left = is_new.word(word); left; left &= left - 1) {
          weigh(part, word, lowest_bit(left));
        }
      }
    }
    if (is_weighted_) return n_new;
    total_ += n_new;
    for (int atom = 0; atom < n_atoms_; ++atom) in_seen_[atom] += in_new_[atom];
    return n_new;
  }

  // The sums are relative to the heaviest model so far.
  void weigh(int part, int word, int bit) {
    const auto value = [&](int atom) { return corners_.word(part, atom, word) >> bit & 1; };
    double log = 0;
    for (int atom = 0; atom < n_atoms_; ++atom) log += value(atom) * log_odds_[atom];
    const double top = std::max(top_, log), kept = std::exp(top_ - top),
                 weight = std::exp(log - top);
    top_ = top, total_ = total_ * kept + weight;
    for (int atom = 0; atom < n_atoms_; ++atom) {
      in_seen_[atom] = in_seen_[atom] * kept + value(atom) * weight;
    }
  }

  const CornersProblem& problem_;
  Wanderers corners_;
  Sightings sightings_;
  Buffer<double> in_seen_, in_new_, blend_, log_odds_;  // by atom
  double total_ = 0, top_ = 0;
  int n_atoms_ = 0;
  bool is_weighted_ = false;
};

void average_corners(const Call& call) { solve_each<Corners>(CornersProblem{call}); }

const Kernel corners_kernel("average_corners", average_corners);

}  // namespace jaxsat::wandering
