#include "search/refutation.h"

namespace jaxsat::lookahead {

void Refutation::rule_out(int node, int code) {
  // If it is a split above the node, the node's own clause says the same.
  for (int above = node; above != kRoot; above = steps_[above].parent) {
    if (steps_[above].code == code) return;
  }
  assume(node, code);
}

int Refutation::assume(int parent, int code) {
  const int child = static_cast<int>(steps_.size());
  steps_.push_back({code, parent, kRoot, kRoot, kRoot});
  Step& above = steps_[parent];
  (above.last_child ? steps_[above.last_child].next_sibling : above.first_child) = child;
  return above.last_child = child;
}

int64_t Refutation::write(int32_t* numbers, int64_t room) const {
  int64_t size = 0;
  const auto put = [&](int32_t number) {
    if (size < room) numbers[size] = number;
    ++size;
  };
  const auto put_clause = [&](int node) {
    for (; node != kRoot; node = steps_[node].parent) {
      const int code = steps_[node].code;
      put(code % 2 ? code / 2 + 1 : -(code / 2 + 1));
    }
    put(0);
  };
  const auto first_leaf = [&](int node) {
    while (steps_[node].first_child) node = steps_[node].first_child;
    return node;
  };
  for (int node = first_leaf(kRoot);;) {
    put_clause(node);
    if (node == kRoot) return size;
    const Step& step = steps_[node];
    for (int child = step.first_child; child; child = steps_[child].next_sibling) {
      put(kDeletion), put_clause(child);
    }
    node = step.next_sibling ? first_leaf(step.next_sibling) : step.parent;
  }
}

}  // namespace jaxsat::lookahead
