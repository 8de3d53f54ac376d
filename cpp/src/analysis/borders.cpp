#include "analysis/borders.hpp"

namespace lrgreedy {
namespace {

constexpr Index kMostTried = 8;  // neighbours, or a hub would cost the square of its degree

}  // namespace

template <class Scalar>
Borders<Scalar>::Borders(const Compressed& neighbours, Atoms nodes, const Compressed& columns,
                         const Scalar* entries, Index rows)
    : starts_(neighbours.starts.begin(), neighbours.starts.end()),
      neighbours_(neighbours.indices.begin(), neighbours.indices.end()),
      entries_(entries, entries + columns.indices.size()),
      length_(rows),
      places_(std::max(neighbours.size(), Index{0}), kNone) {
  neighbours.check(neighbours.size());
  columns.check(std::min<Index>(rows, std::numeric_limits<int>::max()));
  const auto outside = [&](Index node) { return node < 0 || node >= neighbours.size(); };
  if (std::ssize(nodes) != columns.size() || std::ranges::any_of(nodes, outside)) {
    throw std::invalid_argument("the nodes do not match the graph and the columns");
  }
  rows_.reserve(entries_.size());
  for (const Index row : columns.indices) rows_.push_back(static_cast<int>(row));
  for (Index j = 0; j < columns.size(); ++j) {
    const Index first = columns.starts[j];
    const Index end = columns.starts[j + 1];
    places_[nodes[j]] = j;
    nodes_.push_back({nodes[j], first, end, as_vector(entries + first, end - first).squaredNorm()});
  }
}

template <class Scalar>
BorderState Borders<Scalar>::sweep(Team& team, const Sweep& sweep, std::span<Scalar> x,
                                   std::span<Scalar> residual) {
  if (x.size() + 1 != starts_.size() || std::ssize(residual) != length_) {
    throw std::invalid_argument("x and the residual do not match the graph and the columns");
  }
  team.poll();
  sweep_ = sweep;
  x_ = x;
  residual_ = residual;
  state_ = {0, as_vector(residual.data(), length_).squaredNorm()};
  for (Index i = 0; i < std::ssize(x); ++i) {
    for (const Index other : around(i)) state_.edges += x[other] != x[i];
  }
  state_.edges /= 2;
  for (const Node& node : nodes_) visit(node);
  return state_;
}

template <class Scalar>
void Borders<Scalar>::visit(const Node& node) {
  const bool cold = sweep_.temperature == 0;
  const Move move = best_move(node, cold && std::isfinite(sweep_.least_for_birth));
  // Beyond this many temperatures, no draw would accept.
  if (move.node == nullptr || (!cold && move.change > 36 * sweep_.temperature)) return;
  if (move.change < (cold ? 0 : -sweep_.temperature * std::log(random_.uniform()))) {
    if (is_allowed(move.rise)) make(move);
  } else if (cold && move.is_supported) {
    try_with_partner(move);
  }
}

template <class Scalar>
auto Borders<Scalar>::best_move(const Node& node, bool births) -> Move {
  const Atoms others = around(node.index);
  const Index degree = std::ssize(others);
  const Scalar own = x_[node.index];
  const auto sharing = [&](Scalar value) {
    return std::ranges::count_if(others, [&](Index i) { return x_[i] == value; });
  };
  const Index alike = sharing(own);
  Move best;
  if (alike == degree && !births) return best;

  Scalar correlation = 0;
  for (Index at = node.first; at < node.end; ++at) {
    correlation += conj(entries_[at]) * residual_[rows_[at]];
  }
  const auto consider = [&](Scalar value, bool is_new) {
    if (value == own) return;
    const double alone = abs2(value - own) * node.square;
    const double rise = alone - (2 * std::real(conj(value - own) * correlation));
    const Index more = alike - sharing(value);
    const double change = rise + (sweep_.price * static_cast<double>(more));
    if (change < best.change && (!is_new || (change < 0 && -rise > sweep_.least_for_birth))) {
      best = {&node, value, {more, rise}, change, rise < 0.9 * alone};
    }
  };
  const Index spare = std::max(degree - kMostTried, Index{0});
  const auto first = spare ? static_cast<Index>(random_.uniform() * static_cast<double>(spare)) : 0;
  for (const Index other : others.subspan(first, degree - spare)) consider(x_[other], false);
  if (births && node.square > 0) consider(own + (correlation / node.square), true);
  return best;
}

template <class Scalar>
void Borders<Scalar>::try_with_partner(const Move& first) {
  const auto some = [&](Index node) {
    return around(node).first(std::min(std::ssize(around(node)), kMostTried));
  };
  const Index node = first.node->index;
  nearby_.clear();
  for (const Index next : some(node)) {
    nearby_.push_back(next);
    for (const Index beyond : some(next)) nearby_.push_back(beyond);
  }
  std::ranges::sort(nearby_);
  nearby_.erase(std::unique(nearby_.begin(), nearby_.end()), nearby_.end());

  const Move back{first.node, x_[node], {-first.rise.edges, -first.rise.rss}};
  make(first);
  Move second;
  for (const Index other : nearby_) {
    if (other == node || places_[other] == kNone) continue;
    const Move move = best_move(nodes_[places_[other]], false);
    if (move.change < second.change) second = move;
  }
  const bool pays = second.change < -first.change * (1 + 1e-9);
  make(back);
  if (pays &&
      is_allowed({first.rise.edges + second.rise.edges, first.rise.rss + second.rise.rss})) {
    make(first);
    make(second);
  }
}

template <class Scalar>
bool Borders<Scalar>::is_allowed(const BorderState& rise) const {
  return (rise.edges <= 0 || state_.edges + rise.edges <= sweep_.most.edges) &&
         (rise.rss <= 0 || state_.rss + rise.rss <= sweep_.most.rss);
}

template <class Scalar>
void Borders<Scalar>::make(const Move& move) {
  const Scalar step = move.value - x_[move.node->index];
  for (Index at = move.node->first; at < move.node->end; ++at) {
    residual_[rows_[at]] -= step * entries_[at];
  }
  x_[move.node->index] = move.value;
  state_.edges += move.rise.edges;
  state_.rss += move.rise.rss;
}

template class Borders<double>;
template class Borders<std::complex<double>>;

}  // namespace lrgreedy
