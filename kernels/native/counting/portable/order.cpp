// The decomposition comes from eliminating, one by one, the vertex with the fewest neighbours, and
// joining those neighbours. They and the vertex are its bag.

#include "counting/order.h"

#include <algorithm>

namespace jaxsat::counting {
namespace {

// A wider clause is a vertex of its own, since joining all its atoms would hide their structure.
constexpr int kWidestClique = 24;
// Past this many neighbours the order hardly matters, and the rest form one bag.
constexpr int kLargestBag = 120;
// In a wider piece, satisfying clauses separates more than any fixed order does.
constexpr double kWidestShare = 0.3;

class Graph {
 public:
  int size() const { return static_cast<int>(degrees.size()); }
  int add_vertex() {
    degrees.push_back(0), last_edges_.push_back(-1), is_gone.push_back(false);
    return size() - 1;
  }

  void join(int a, int b) {
    if (a == b || !note_pair(a, b)) return;
    for (int side = 0; side < 2; ++side, std::swap(a, b)) {
      edges_.push_back({b, last_edges_[a]});
      last_edges_[a] = static_cast<int>(edges_.size()) - 1, ++degrees[a];
    }
  }

  // Appends its neighbours.
  void eliminate(int vertex, Buffer<int>& bags) {
    const size_t first = bags.size();
    is_gone[vertex] = true;
    for (int edge = last_edges_[vertex]; edge >= 0; edge = edges_[edge].next) {
      if (is_gone[edges_[edge].end]) continue;
      bags.push_back(edges_[edge].end), --degrees[bags.back()];
      for (size_t place = first; place + 1 < bags.size(); ++place) join(bags[place], bags.back());
    }
  }

  size_t bytes() const { return 8 * (edges_.size() + pairs_.size()); }

  Buffer<int> degrees;
  Buffer<bool> is_gone;

 private:
  struct Edge {
    int end, next;
  };

  // Whether it is new.
  bool note_pair(uint64_t a, uint64_t b) {
    if (edges_.size() >= pairs_.size()) {
      const Buffer<uint64_t> old = std::move(pairs_);
      pairs_.resize(std::max<size_t>(4 * old.size(), 256));
      for (const uint64_t pair : old) slot_of(pair) = pair;
    }
    const uint64_t pair = std::min(a, b) << 32 | std::max(a, b);
    return std::exchange(slot_of(pair), pair) != pair;
  }

  uint64_t& slot_of(uint64_t pair) {
    size_t place = pair * 0x9E3779B97F4A7C15 >> 32;
    while (pairs_[place &= pairs_.size() - 1] && pairs_[place] != pair) ++place;
    return pairs_[place];
  }

  Buffer<int> last_edges_;
  Buffer<Edge> edges_;
  Buffer<uint64_t> pairs_;
};

// A bag for each step of the elimination. The last is the root, and has the vertices left over.
class Decomposition {
 public:
  Decomposition(const Piece& piece, const Question& question, Effort& effort) {
    for (int atom = 0; atom < piece.size(); ++atom) graph_.add_vertex();
    piece.formula.each_clause([&](Codes clause) {
      const int own = clause.size() > kWidestClique ? graph_.add_vertex() : -1;
      for (int i = 0; i < clause.size(); ++i) {
        if (own >= 0) graph_.join(own, clause[i] / 2);
        for (int j = 0; own < 0 && j < i; ++j) graph_.join(clause[i] / 2, clause[j] / 2);
      }
      effort.spend(10 * clause.size() * (own < 0 ? clause.size() : 2));
      Effort::hold(graph_.bytes());
    });
    eliminate_all(piece, question, effort);
    link_bags();
  }

  int width() const {
    int most = 0;
    for (int bag = 0; bag < n_bags(); ++bag) most = std::max(most, members(bag).size());
    return most;
  }

  // Depth first, so that one part is finished before the next is begun.
  void rank(const Piece& piece) {
    for (int atom = 0; atom < piece.size(); ++atom) piece.atoms[atom].rank = -1;
    struct Visit {
      int bag, from;
    };
    Buffer<Visit> waiting;
    waiting.push_back({middle_bag(), -1});
    for (int rank = 0; !waiting.empty(); ++rank) {
      const auto [bag, from] = waiting.pop_back();
      for (const int vertex : members(bag)) {
        if (vertex < piece.size() && piece.atoms[vertex].rank < 0) piece.atoms[vertex].rank = rank;
      }
      for (int child = links_[bag].last_child; child >= 0; child = links_[child].sibling) {
        if (child != from) waiting.push_back({child, bag});
      }
      const int parent = links_[bag].parent;
      if (parent >= 0 && parent != from) waiting.push_back({parent, bag});
    }
  }

 private:
  struct Links {
    int parent = -1, last_child = -1, sibling = -1, size = 1;
  };

  int n_bags() const { return static_cast<int>(starts_.size()) - 1; }
  Codes members(int bag) const {
    return {members_.data() + starts_[bag], members_.data() + starts_[bag + 1]};
  }

  // Hidden atoms go first, because no split is made on them.
  void eliminate_all(const Piece& piece, const Question& question, Effort& effort) {
    Buffer<int64_t> heap;
    const auto key_of = [&](int vertex) {
      const bool is_late = vertex >= piece.size() || !question.is_hidden(piece.atoms[vertex]);
      return -(int64_t{is_late} << 62 | int64_t{graph_.degrees[vertex]} << 32 | vertex);
    };
    const auto offer = [&](int vertex) {
      if (graph_.degrees[vertex] > kLargestBag) return;
      heap.push_back(key_of(vertex));
      std::push_heap(heap.begin(), heap.end());
    };
    for (int vertex = 0; vertex < graph_.size(); ++vertex) offer(vertex);
    starts_.push_back(0), bag_of_.assign(graph_.size(), -1);
    for (int left = graph_.size(); !heap.empty();) {
      std::pop_heap(heap.begin(), heap.end());
      const int64_t key = heap.pop_back();
      const int vertex = static_cast<int>(-key & INT32_MAX), degree = graph_.degrees[vertex];
      if (graph_.is_gone[vertex] || key != key_of(vertex)) continue;
      if (degree == --left) break;
      bag_of_[vertex] = n_bags(), members_.push_back(vertex);
      graph_.eliminate(vertex, members_);
      starts_.push_back(static_cast<int>(members_.size()));
      for (const int other : members(n_bags() - 1)) {
        if (other != vertex) offer(other);
      }
      effort.spend(200 + degree * (4 * degree + 100));
      Effort::hold(graph_.bytes());
    }
    for (int vertex = 0; vertex < graph_.size(); ++vertex) {
      if (!graph_.is_gone[vertex]) bag_of_[vertex] = n_bags(), members_.push_back(vertex);
    }
    starts_.push_back(static_cast<int>(members_.size()));
  }

  // A bag's parent is that of its first other member to be eliminated.
  void link_bags() {
    links_.assign(n_bags(), {});
    links_.back().size = members(n_bags() - 1).size();
    for (int bag = 0; bag + 1 < n_bags(); ++bag) {
      int parent = n_bags() - 1;
      for (const int vertex : members(bag)) {
        if (bag_of_[vertex] != bag) parent = std::min(parent, bag_of_[vertex]);
      }
      links_[bag].parent = parent, links_[parent].size += links_[bag].size;
      links_[bag].sibling = std::exchange(links_[parent].last_child, bag);
    }
  }

  int middle_bag() const {
    int bag = 0;
    while (2 * links_[bag].size <= graph_.size()) ++bag;
    return bag;
  }

  Graph graph_;
  Buffer<int> members_, starts_, bag_of_;
  Buffer<Links> links_;
};

}  // namespace

int rank_atoms(const Piece& piece, const Question& question, Effort& effort) {
  Decomposition decomposition(piece, question, effort);
  const int width = decomposition.width();
  if (width <= kWidestShare * piece.size()) {
    decomposition.rank(piece);
  } else {
    for (int atom = 0; atom < piece.size(); ++atom) piece.atoms[atom].rank = 0;
  }
  return width;
}

}  // namespace jaxsat::counting
