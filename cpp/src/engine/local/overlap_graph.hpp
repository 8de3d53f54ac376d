// The members of a support, linked where their atoms overlap, and columns of B found nearby.
//
// v = B[:,j] dies away from j. It is solved on a neighbourhood N, which grows breadth first, so
// that the factor of G[N,N] has a narrow envelope. With v = 0 outside N, the equations of the
// members at its border are left with a residual r. The atoms combined by v, of norm^2 B[j,j], are
// then off by a vector of norm^2 r* B r <= |r|^2 trace(B). N grows until that is rounding error.
#pragma once

#include <cstdint>

#include "base/memory.hpp"
#include "engine/local/sparse_column.hpp"

namespace lrgreedy {

template <class Wide>
class OverlapGraph {
 public:
  using Slot = std::int32_t;

  struct Link {
    Slot other;
    Wide gram;  ///< G[other, this]
  };

  struct Node {
    Index atom = kNone;
    double diagonal = 0;
    bool is_apart = false;  ///< a dense atom, which has no column and no links
    SparseColumn<Wide> column;
    std::vector<Link> links;
  };

  void reset(Index atoms) {
    slots_.assign(atoms, kNone);
    nodes_.clear();
    places_.clear();
    free_.clear();
    order_.clear();
  }

  /// kNone for an atom that is no member.
  Slot slot_of(Index atom) const { return slots_[atom]; }
  const Node& operator[](Slot slot) const { return nodes_[slot]; }
  Index capacity() const { return std::ssize(nodes_); }

  Slot insert(Index atom, const SparseGram<Wide>& gram, double ridge, bool is_apart) {
    if (free_.empty()) {
      free_.push_back(static_cast<Slot>(nodes_.size()));
      nodes_.emplace_back();
      places_.push_back(kNone);
    }
    const Slot slot = free_.back();
    free_.pop_back();
    Node& node = nodes_[slot];
    node.atom = atom;
    node.diagonal = 0;
    node.is_apart = is_apart;
    if (is_apart) return slots_[atom] = slot;
    gram(atom, node.column);
    node.column.for_each([&](Index row, Wide value) {
      if (row == atom) node.diagonal = std::real(value) + ridge;
      if (slots_[row] == kNone || value == Wide{0} || nodes_[slots_[row]].is_apart) return;
      node.links.push_back({slots_[row], value});
      nodes_[slots_[row]].links.push_back({slot, conj(value)});
    });
    return slots_[atom] = slot;
  }

  void erase(Slot slot) {
    Node& node = nodes_[slot];
    for (const Link& link : node.links) {
      std::erase_if(nodes_[link.other].links, [slot](const Link& to) { return to.other == slot; });
    }
    node.links.clear();
    slots_[node.atom] = kNone;
    free_.push_back(slot);
  }

  /// Finds B[:, slot], given the trace of B. Returns false if the members nearby are dependent.
  bool solve(Slot slot, double trace) {
    for (const Slot earlier : order_) places_[earlier] = kNone;
    order_.assign(1, slot);
    places_[slot] = 0;
    rows_.clear();
    lower_.clear();
    work_ = 0;
    for (Index count = 0, next_check = 12;;) {
      if (!factor_row(count++)) return false;
      const bool is_whole = count == std::ssize(order_);
      if (!is_whole && count < next_check) continue;
      substitute();
      if (is_whole || is_wide_enough(trace)) return true;
      next_check = count + (count / 2);
    }
  }

  /// The entries of that column for the first members of `neighbours()`, of which it is the first.
  const std::vector<Wide>& values() const { return values_; }
  const std::vector<Slot>& neighbours() const { return order_; }
  double work() const { return work_; }

 private:
  /// Of L D L*, with the columns from `first` on.
  struct Row {
    Index first;
    Index offset;  ///< L[row, l] is lower_[offset + l]
    double inverse_pivot;
    Wide forward;  ///< of inverse(L) times the first unit vector
  };

  bool factor_row(Index j) {
    const Node& node = nodes_[order_[j]];
    Index first = j;
    for (const Link& link : node.links) {
      if (places_[link.other] == kNone) {
        places_[link.other] = std::ssize(order_);
        order_.push_back(link.other);
      }
      first = std::min(first, places_[link.other]);
    }
    const Index offset = std::ssize(lower_) - first;
    lower_.resize(offset + j);
    for (const Link& link : node.links) {
      if (places_[link.other] < j) lower_[offset + places_[link.other]] = conj(link.gram);
    }
    for (Index l = first + 1; l < j; ++l) {
      Wide sum = 0;
      for (Index i = std::max(first, rows_[l].first); i < l; ++i)
        sum += lower_[offset + i] * conj(lower_[rows_[l].offset + i]);
      lower_[offset + l] -= sum;
    }
    double pivot = node.diagonal;
    Wide forward = j == 0 ? 1 : 0;
    for (Index l = first; l < j; ++l) {
      pivot -= abs2(lower_[offset + l]) * rows_[l].inverse_pivot;
      lower_[offset + l] *= rows_[l].inverse_pivot;
      forward -= lower_[offset + l] * rows_[l].forward;
    }
    work_ += static_cast<double>(abs2(j - first + 2));
    rows_.push_back({first, offset, 1 / pivot, forward});
    return pivot > 64 * kEpsilon<Wide>;
  }

  void substitute() {
    values_.clear();
    for (const Row& row : rows_) values_.push_back(row.forward * row.inverse_pivot);
    for (Index j = std::ssize(rows_) - 1; j > 0; --j) {
      for (Index l = rows_[j].first; l < j; ++l)
        values_[l] -= conj(lower_[rows_[j].offset + l]) * values_[j];
    }
  }

  bool is_wide_enough(double trace) const {
    const Index count = std::ssize(values_);
    double left = 0;
    for (Index j = count; j < std::ssize(order_); ++j) {
      Wide sum = 0;
      for (const Link& link : nodes_[order_[j]].links) {
        const Index place = places_[link.other];
        if (place != kNone && place < count) sum += conj(link.gram) * values_[place];
      }
      left += abs2(sum);
    }
    const double own = std::real(values_[0]);
    const double joining = as_vector(values_.data(), count).squaredNorm() / own;
    return left * (trace + joining) <= abs2(16 * kEpsilon<Wide>) * own;
  }

  LongVector<Slot> slots_;
  std::vector<Node> nodes_;
  std::vector<Slot> free_;
  std::vector<Slot> order_;    ///< the neighbourhood, and then its border
  std::vector<Index> places_;  ///< of each slot in that order
  std::vector<Row> rows_;
  std::vector<Wide> lower_;
  std::vector<Wide> values_;
  double work_ = 0;
};

}  // namespace lrgreedy
