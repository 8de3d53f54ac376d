// Moves the borders between the regions of a graph, one node at a time, to lower
//
//     |y - M x|^2 + price * (the number of edges whose ends differ)
//
// A node takes the value of a neighbour, by Metropolis's rule. At a temperature of 0 there are two
// more moves. It may take the value that suits it best, and so start a region. And it may move
// together with a node nearby, since under a blur two errors can nearly cancel.
#pragma once

#include <vector>

#include "analysis/compressed.hpp"
#include "base/random.hpp"
#include "base/team.hpp"

namespace lrgreedy {

struct BorderState {
  Index edges = 0;
  double rss = 0;
};

struct Sweep {
  double price = 0;
  double temperature = 0;
  double least_for_birth = 0;  ///< the fall in the rss that a value of its own must bring
  BorderState most;            ///< no move raises either beyond this
};

template <class Scalar>
class Borders {
 public:
  /// Only `nodes` move, and `columns` are theirs in M, which has `rows` rows. All is copied.
  Borders(const Compressed& neighbours, Atoms nodes, const Compressed& columns,
          const Scalar* entries, Index rows);

  /// Visits each node once. `residual` is y - M x, and stays so.
  BorderState sweep(Team& team, const Sweep& sweep, std::span<Scalar> x,
                    std::span<Scalar> residual);

 private:
  struct Node {
    Index index;
    Index first;  ///< of its entries
    Index end;
    double square;  ///< of the norm of its column
  };

  struct Move {
    const Node* node = nullptr;
    Scalar value = 0;
    BorderState rise;
    double change = std::numeric_limits<double>::infinity();
    bool is_supported = false;  ///< the residual leans its way
  };

  Atoms around(Index node) const {
    return Atoms(neighbours_).subspan(starts_[node], starts_[node + 1] - starts_[node]);
  }

  void visit(const Node& node);
  Move best_move(const Node& node, bool births);
  void try_with_partner(const Move& first);
  bool is_allowed(const BorderState& rise) const;
  void make(const Move& move);

  std::vector<Index> starts_;
  std::vector<Index> neighbours_;
  std::vector<Node> nodes_;
  std::vector<int> rows_;
  std::vector<Scalar> entries_;
  Index length_;
  std::vector<Index> places_;  ///< of each node in `nodes_`, or kNone
  std::vector<Index> nearby_;
  Random random_{0, 0};

  // Of the present sweep.
  Sweep sweep_;
  BorderState state_;
  std::span<Scalar> x_;
  std::span<Scalar> residual_;
};

}  // namespace lrgreedy
