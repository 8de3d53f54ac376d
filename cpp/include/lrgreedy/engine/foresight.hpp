// Projections on a large support, made in advance for the atoms that are likely to join it.
//
// Projecting one atom reads the whole factor, and is bound by memory. A block of them is a matrix
// product, at a tenth of the cost for each. An addition leaves the old columns of the factor as
// they are, so an atom projected earlier needs only the columns added since. A removal voids it
// all.
#pragma once

#include <algorithm>
#include <deque>
#include <optional>
#include <vector>

#include "lrgreedy/scalar.hpp"

namespace lrgreedy {

/// For each atom i of a block: G[T,i], B G[T,i] and G[i,T] B G[T,i], for the first w.rows() of T,
/// and G[i,i].
template <class Scalar>
struct Projections {
  std::vector<Index> atoms;
  Matrix<Scalar> g;
  Matrix<Scalar> w;
  Vector<RealOf<Scalar>> explained;
  Vector<RealOf<Scalar>> diagonal;

  /// Returns the number of entries written.
  Index copy(Index column, Scalar* g_out, Scalar* w_out) const {
    std::copy_n(g.col(column).data(), w.rows(), g_out);
    std::copy_n(w.col(column).data(), w.rows(), w_out);
    return w.rows();
  }
};

template <class Scalar>
class Foresight {
 public:
  static constexpr Index kBlock = 48;

  struct Place {
    const Projections<Scalar>& block;
    Index column;
  };

  std::optional<Place> find(Index atom) const {
    for (const Projections<Scalar>& block : blocks_) {
      const auto found = std::ranges::find(block.atoms, atom);
      if (found != block.atoms.end()) return Place{block, found - block.atoms.begin()};
    }
    return std::nullopt;
  }

  /// Whether to make a block now, before `atom` joins a support of this size. Blocks are paid for
  /// by the additions before them, so they cost little in a run that removes or cannot be foreseen.
  bool wants_block(Index atom, Index size) {
    additions_ = std::min(additions_ + 1, 4 * kAdditionsPerBlock);
    return size >= kLeastSize && additions_ >= kAdditionsPerBlock && !find(atom);
  }

  void keep(Projections<Scalar> block) {
    additions_ -= kAdditionsPerBlock;
    if (blocks_.size() == kMostBlocks) blocks_.pop_back();
    blocks_.push_front(std::move(block));
  }

  void clear() {
    if (!blocks_.empty()) blocks_.clear();
    additions_ = -kBlock;
  }

 private:
  static constexpr Index kLeastSize = 800;
  static constexpr Index kAdditionsPerBlock = 24;
  static constexpr std::size_t kMostBlocks = 16;

  std::deque<Projections<Scalar>> blocks_;
  Index additions_ = 0;
};

}  // namespace lrgreedy
