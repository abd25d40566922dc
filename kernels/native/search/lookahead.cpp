#include "search/lookahead.h"

#include <algorithm>

#include "search/cubes.h"
#include "search/probes.h"

namespace jaxsat::lookahead {

constexpr int kWave = 16, kMostSplits = 4;
// From this depth on, leaving out the clauses that a whole wave satisfies repays its pass.
constexpr int kDepthToFilter = 7;

class Search::Tree {
 public:
  void begin(const Formula& formula, Refutation* refutation) {
    n_atoms_ = formula.n_atoms, refutation_ = refutation;
    frames_.resize(frame_size()), found_.resize(frame_size());
    std::fill(frames_.begin(), frames_.end(), 0);
    has_units_ = false;
    all_clauses_.load(formula, [&](int code) { frames_[code] = 1, has_units_ = true; });
    waiting_.assign(1, {});
    is_root_ = true, is_stuck = false, leaves_ = 0, decisions = 0;
    if (refutation) refutation->clear();
  }

  bool is_finished() const { return waiting_.empty() && !leaves_ && !is_stuck; }
  bool has_leaf() const { return leaves_; }

  bool try_cubes(const Formula& formula, bool* model) {
    if (n_atoms_ < Cubes::kAtoms || n_atoms_ > Cubes::kMostAtoms || has_units_) return false;
    const Cubes::Outcome outcome = cubes_.decide(formula, all_clauses_, model);
    if (outcome == Cubes::Outcome::kRefuted) waiting_.clear();
    return outcome == Cubes::Outcome::kModel;
  }

  // With a `model` to fill, it stops at the first. Otherwise it notes the leaves.
  bool expand_wave(bool* model, int leaf_atoms, int64_t most_decisions, Effort& effort) {
    if (is_root_) probes_.begin(n_atoms_);
    const int n_nodes = take_wave();
    Clauses& clauses = open_clauses(n_nodes);
    const int rounds = std::min(1 + n_atoms_ / 64 + (is_root_ && n_atoms_ > 32), 3);
    std::fill(found_.begin(), found_.end(), 0);
    uint32_t open = 0;
    int most_passes = 0;
    for (int first = 0; first < n_nodes; first += kNodesAVector) {
      const int count = std::min(kNodesAVector, n_nodes - first);
      uint32_t lanes = (1 << count) - 1;
      load(first, count);
      if (is_root_ && !has_units_) {
        probes_.accept();
      } else {
        int passes;
        lanes =
            probes_.settle(clauses, lanes, effort, passes, refutation_, [&](int lane, int code) {
              if (refutation_) refutation_->rule_out(wave_[first + lane].step, code);
            });
        most_passes = std::max(most_passes, passes);
      }
      if (!lanes) continue;
      probes_.weigh(clauses, rounds);
      if (model && !is_root_ && probes_.round_to_model(clauses, lanes, model)) return true;
      if (is_root_) probes_.remember_first_lane();
      note_choices(first, lanes, model != nullptr, leaf_atoms);
      open |= lanes << first;
    }
    const int64_t a_pass = 2 * clauses.size() + 5 * n_atoms_;
    effort.spend(a_pass * (most_passes + 1 + (open ? 2 * rounds + 1 : 0)) + 500);
    if (open &= ~leaves_) split(open, model != nullptr, most_decisions);
    if (leaves_) drop_clauses_of_no_leaf(clauses);
    is_root_ = false;
    return false;
  }

  const Leaf& take_leaf(Effort& effort) {
    const int lane = lowest_bit(leaves_);
    leaves_ &= leaves_ - 1;
    leaf_.true_codes.resize(n_atoms_ + 1);
    int* const codes = leaf_.true_codes.data();
    int count = 0;
    for (int code = 0; code < 2 * n_atoms_; code += 2) {
      codes[count] = code + (found_[code + 1] >> lane & 1);
      count += (found_[code] | found_[code + 1]) >> lane & 1;
    }
    leaf_.true_codes.resize(count);
    leaf_clauses_.reduce(found_.data(), lane, leaf_.words);
    effort.spend(3 * (leaf_clauses_.size() + n_atoms_));
    return leaf_;
  }

  int64_t decisions = 0;
  bool is_stuck = false;  // at the last decision that is allowed

 private:
  // A node that waits is its parent, which is one bit of a frame's masks, and a few more literals.
  struct Node {
    int frame, lane, depth, step, n_codes, codes[kMostSplits];
  };

  struct Choice {
    int codes[kMostSplits];
    float need;
  };

  size_t frame_size() const { return 3 * static_cast<size_t>(n_atoms_); }
  const uint16_t* frame(int number) const { return frames_.data() + number * frame_size(); }

  int take_wave() {
    const int count = static_cast<int>(std::min<size_t>(kWave, waiting_.size()));
    std::reverse_copy(waiting_.end() - count, waiting_.end(), wave_);
    waiting_.resize(waiting_.size() - count);
    return count;
  }

  Clauses& open_clauses(int n_nodes) {
    const auto is_shallow = [](const Node& node) { return node.depth < kDepthToFilter; };
    if (std::any_of(wave_, wave_ + n_nodes, is_shallow)) return all_clauses_;
    shared_.assign(2 * n_atoms_, 1);
    uint16_t* const shared = shared_.data();
    for (int place = 0; place < n_nodes;) {
      const int number = wave_[place].frame;
      uint16_t lanes = 0;
      while (place < n_nodes && wave_[place].frame == number) lanes |= 1 << wave_[place++].lane;
      const uint16_t* const masks = frame(number);
      for (int code = 0, end = 2 * n_atoms_; code < end; ++code) {
        shared[code] &= (masks[code] & lanes) == lanes;
      }
    }
    wave_clauses_.keep_open(all_clauses_, shared);
    return wave_clauses_;
  }

  void drop_clauses_of_no_leaf(const Clauses& clauses) {
    shared_.resize(2 * n_atoms_);
    for (int code = 0; code < 2 * n_atoms_; ++code) {
      shared_[code] = (found_[code] & leaves_) == leaves_;
    }
    leaf_clauses_.keep_open(clauses, shared_.data());
  }

  void load(int first, int count) {
    const Node* const nodes = wave_ + first;
    for (int lane = 0; lane < count;) {
      const int number = nodes[lane].frame;
      const bool is_first = !lane;
      Bits origins{};
      for (; lane < count && nodes[lane].frame == number; ++lane) {
        origins[lane] = 1 << nodes[lane].lane;
      }
      probes_.load(frame(number), origins, is_first);
    }
    for (int lane = 0; lane < count; ++lane) {
      for (int i = 0; i < nodes[lane].n_codes; ++i) probes_.assume(lane, nodes[lane].codes[i]);
    }
  }

  void note_choices(int first, uint32_t lanes, bool wants_one_model, int leaf_atoms) {
    probes_.choose(wants_one_model, found_.data(), first);
    if (!wants_one_model) leaves_ |= (lanes & bits_of(probes_.atoms_in_use <= leaf_atoms)) << first;
    Bits best[kMostSplits];
    for (Bits& codes : best) codes = probes_.take_candidate();
    for (; lanes; lanes &= lanes - 1) {
      const int lane = lowest_bit(lanes);
      Choice& choice = choices_[first + lane];
      for (int i = 0; i < kMostSplits; ++i) choice.codes[i] = best[i][lane];
      choice.need = probes_.mean_need[lane];
    }
  }

  // Where the next wave would have idle lanes, a node is split on several atoms at once.
  void split(uint32_t open, bool wants_one_model, int64_t most_decisions) {
    const int n_open = count_bits(open);
    const auto is_allowed = [&](int splits) {
      return n_open * ((1 << splits) - 1) <= most_decisions - decisions;
    };
    int splits = 1;
    while (waiting_.size() + (n_open << (splits + 1)) <= kWave && is_allowed(splits + 1)) ++splits;

    const int number = waiting_.empty() ? 0 : waiting_.back().frame + 1;
    Effort::hold(2 * (number + 1) * frame_size() + (refutation_ ? refutation_->bytes() : 0));
    if (frames_.size() < (number + 1) * frame_size()) frames_.resize((number + 1) * frame_size());
    std::copy(found_.begin(), found_.end(), frames_.data() + number * frame_size());

    // The last to wait is the next to be taken, so the likeliest to have a model goes last.
    int order[kWave], count = 0;
    for (; open; open &= open - 1) {
      const int lane = lowest_bit(open);
      int place = count++;
      for (; place && (!wants_one_model || choices_[order[place - 1]].need <= choices_[lane].need);
           --place) {
        order[place] = order[place - 1];
      }
      order[place] = lane;
    }
    for (int place = 0; place < count && !is_stuck; ++place) {
      const Node& parent = wave_[order[place]];
      branch({number, order[place], parent.depth, parent.step, 0, {}}, splits, most_decisions);
    }
  }

  void branch(const Node& node, int splits, int64_t most_decisions) {
    const int code = node.n_codes < splits ? choices_[node.lane].codes[node.n_codes] : -1;
    if (code < 0) return waiting_.push_back(node);
    if ((is_stuck |= decisions >= most_decisions)) return;
    ++decisions;
    for (const int own : {code ^ 1, code}) {
      Node child = node;
      child.codes[child.n_codes++] = own, ++child.depth;
      if (refutation_) child.step = refutation_->assume(node.step, own);
      branch(child, splits, most_decisions);
    }
  }

  Probes probes_;
  Cubes cubes_;
  int n_atoms_ = 0;
  bool is_root_ = true, has_units_ = false;
  Refutation* refutation_ = nullptr;
  Clauses all_clauses_, wave_clauses_, leaf_clauses_;
  Buffer<Node> waiting_;  // by rising frame
  Buffer<uint16_t> frames_, found_, shared_;
  Node wave_[kWave];
  Choice choices_[kWave];
  uint32_t leaves_ = 0;  // lanes of the last wave
  Leaf leaf_;
};

Search::Search() : tree_(new Tree) {}
Search::~Search() = default;

void Search::begin(const Formula& formula, Refutation* refutation) {
  tree_->begin(formula, refutation);
}

bool Search::is_finished() const { return tree_->is_finished(); }
int64_t Search::decisions() const { return tree_->decisions; }

bool Search::find_model_at_once(const Formula& formula, bool* model) {
  return tree_->try_cubes(formula, model);
}

bool Search::find_model(bool* model, Effort& effort, int64_t most_decisions) {
  bool of_no_atoms;  // an empty array may have no address
  while (!is_finished() && !tree_->is_stuck) {
    if (tree_->expand_wave(model ? model : &of_no_atoms, 0, most_decisions, effort)) return true;
  }
  return false;
}

const Leaf* Search::next_leaf(int leaf_atoms, Effort& effort, int64_t pause) {
  while (!tree_->has_leaf()) {
    if (is_finished() || effort.spent() >= pause) return nullptr;
    tree_->expand_wave(nullptr, leaf_atoms, INT64_MAX, effort);
  }
  return &tree_->take_leaf(effort);
}

}  // namespace jaxsat::lookahead
