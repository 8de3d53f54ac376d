// One thread's walk through a part of the tree.
//
// A node has atoms that are kept and atoms that are free. The fit with all of them bounds every
// support below it. The walk keeps the free atom whose loss is largest, and afterwards drops it.
// With two places left it scans all pairs. While the free atoms are dependent, as in a wide
// problem, there is no bound, and the walk enumerates.
//
// The diagonal of the Gram matrix has been lowered by more than the rounding errors of an
// elimination. So an energy computed here is below the true one, and a positive pivot is truly so.
#pragma once

#include <bit>
#include <cstdint>
#include <numeric>

#include "base/deadline.hpp"
#include "synthesis/proof/exact_rss.hpp"

namespace lrgreedy::proof {

/// A relative gain that is too small to look for.
inline constexpr double kTolerance = 1e-9;

/// What a support must stay below to count as better. The signal's energy is about 1.
inline double bar_for(double rss) { return (rss * (1 - kTolerance)) - 1e-29; }

struct Branch {
  std::vector<Index> kept;
  std::vector<Index> free;
  double bound = 0;
};

struct Findings {
  Subset best;
  std::vector<Branch> open;  ///< what the budget did not reach
  Index doubts = 0;          ///< how often more precision would have saved work
  Index work = 0;
  bool lost = false;  ///< whether a branch could not be searched in this precision
};

template <class Real, class Wide>
class BranchAndBound {
 public:
  using Number = NumberOf<Real, Wide>;
  static constexpr bool kTwice = std::is_same_v<Real, Twice>;
  static constexpr double kRounding = kTwice ? 0x1p-104 : 0x1p-53;

  /// `gram` has y first, so atom j has the index j + 1.
  BranchAndBound(const ProofProblem<Wide>& problem, const Triangle<Number>& gram,
                 ExactRss<Wide>& exact_rss, const Deadline& deadline, Team& team)
      : problem_(problem), gram_(gram), exact_rss_(exact_rss), deadline_(deadline), team_(team) {}

  /// `budget` counts multiplications.
  Findings explore(const Branch& branch, const Subset& best, Index budget) {
    found_ = {best, {}};
    bar_ = bar_for(best.rss);
    budget_ = budget;
    nodes_.resize(problem_.k + 1);
    if (enter(branch)) visit(0);
    return std::move(found_);
  }

 private:
  static constexpr Index kMostBounded = 600;  // free atoms; more would take too long to invert
  static constexpr Index kBetweenLooks = 200'000;

  struct Node {
    std::vector<Index> atoms;  ///< of the matrices' indices; the first stands for y
    Triangle<Number> forward;
    Triangle<Number> backward;
    bool bounded = false;  ///< whether `backward` is there
    double bound = 0;

    Index last() const { return std::ssize(atoms) - 1; }
    double loss(Index i) const {
      return rough(square(backward.row(i)[0])) / -rough(backward.diagonal(i));
    }

    void move_to_end(Index i) {
      std::swap(atoms[i], atoms.back());
      forward.move_to_end(i);
      if (bounded) backward.move_to_end(i);
    }

    void drop_last() {
      atoms.pop_back();
      forward.resize(std::ssize(atoms));
      if (!bounded) return;
      backward.eliminate_last(backward);
      bound = std::max(bound, rough(backward.diagonal(0)));
    }
  };

  Index places() const { return problem_.k - std::ssize(kept_); }

  bool enter(const Branch& branch) {
    Node& node = nodes_[0];
    node.atoms.assign(1, kNone);
    node.atoms.insert(node.atoms.end(), branch.free.begin(), branch.free.end());
    node.atoms.insert(node.atoms.end(), branch.kept.rbegin(), branch.kept.rend());
    node.forward.resize(std::ssize(node.atoms));
    for (Index i = 0; i <= node.last(); ++i) {
      for (Index j = 0; j <= i; ++j)
        node.forward.row(i)[j] = gram_(node.atoms[i] + 1, node.atoms[j] + 1);
    }
    node.bounded = false;
    node.bound = branch.bound;
    for (kept_.clear(); kept_.size() < branch.kept.size(); node.atoms.pop_back()) {
      if (deadline_.passed()) found_.open.push_back(branch);
      if (!found_.open.empty()) return false;
      if (!(rough(node.forward.diagonal(node.last())) > 0)) {
        found_.lost = true;
        return false;
      }
      node.forward.eliminate_last(node.forward);
      kept_.push_back(node.atoms.back());
    }
    budget_ = std::max(budget_, 8 * node.last() * node.last() * (std::ssize(kept_) + 1));
    return true;
  }

  void visit(Index depth) {  // NOLINT(misc-no-recursion): as deep as the support is large
    Node& node = nodes_[depth];
    // The kept atoms alone matter where all the free ones depend on them.
    if (rough(node.forward.diagonal(0)) < bar_) try_support({});
    while (node.bound < bar_ && node.last() > 0) {
      if (is_spent(places() == 2 ? 0 : node.last() * node.last())) {
        found_.open.push_back({kept_, {node.atoms.begin() + 1, node.atoms.end()}, node.bound});
        return;
      }
      if (places() == 2) {
        scan_pairs(node);
        continue;
      }
      const Index chosen = choose(node);
      if (chosen == kNone) return;
      node.move_to_end(chosen);
      if (may_keep_last(node)) keep_last(depth);
      node.drop_last();
    }
  }

  void keep_last(Index depth) {  // NOLINT(misc-no-recursion)
    const Node& node = nodes_[depth];
    Node& child = nodes_[depth + 1];
    kept_.push_back(node.atoms.back());
    child.atoms.assign(node.atoms.begin(), node.atoms.end() - 1);
    child.forward.eliminate_last(node.forward);
    child.bound = node.bound;
    child.bounded = node.bounded && places() > 2;
    if (child.bounded) child.backward.assign(node.backward, node.last());
    const Index needed = node.bounded && places() == 2 ? needed_beside_last(node) : kNone;
    if (needed == kNone) {
      visit(depth + 1);
    } else {
      child.move_to_end(needed);
      gather(child);
      scan_partners(child);
    }
    kept_.pop_back();
  }

  /// An atom without which no support of the node is good enough, or kNone.
  Index needed_beside_last(const Node& node) const {
    const double room = bar_ - rough(node.backward.diagonal(0));
    for (Index i = 1; i < node.last(); ++i) {
      if (rough(square(node.backward.row(i)[0])) >= -room * rough(node.backward.diagonal(i)))
        return i;
    }
    return kNone;
  }

  bool is_spent(Index work) {
    budget_ -= work + 50;
    found_.work += work + 50;
    unseen_ += work + 50;
    if (unseen_ >= kBetweenLooks) {
      unseen_ = 0;
      team_.poll();
      if (deadline_.passed()) budget_ = -1;
    }
    return budget_ < 0;
  }

  /// The atom to branch on, or kNone if no support of the node can be better.
  Index choose(Node& node) {
    if (!node.bounded) {
      const Index unsound = bound(node);
      if (unsound != kNone) return unsound;
    }
    const double room = bar_ - rough(node.backward.diagonal(0));
    Index strongest = 1;
    Index needed = 0;
    double largest = 0;
    for (Index i = 1; i <= node.last(); ++i) {
      const double loss = node.loss(i);
      needed += loss >= room ? 1 : 0;
      if (loss > largest) {
        largest = loss;
        strongest = i;
      }
    }
    return needed > places() || least_rise(node) >= room ? kNone : strongest;
  }

  /// With a ridge, setting a coefficient of the node's fit to 0 costs at least its penalty, and all
  /// but a few of the free ones must go. A tenth allows for the errors of the coefficients.
  double least_rise(const Node& node) {
    if (problem_.ridge < 1e-6 || node.last() <= places()) return 0;
    penalties_.clear();
    for (Index i = 1; i <= node.last(); ++i) {
      penalties_.push_back(rough(square(node.backward.row(i)[0])) *
                           rough(gram_.diagonal(node.atoms[i] + 1)));
    }
    const auto end = penalties_.end() - places();
    std::ranges::nth_element(penalties_, end);
    return 0.9 * problem_.ridge / (1 + problem_.ridge) *
           std::accumulate(penalties_.begin(), end, 0.0);
  }

  /// Gives the node its bound and returns kNone, or else returns an atom to branch on.
  Index bound(Node& node) {
    const Index count = node.last();
    const Index rows =
        problem_.data.rows - std::ssize(kept_) + (problem_.ridge > 0 ? problem_.data.cols : 0);
    if (count >= rows || count > kMostBounded) return most_gainful(node);
    node.backward.assign(node.forward, count + 1);
    is_spent(count * count * count / 2);
    const double energy = std::abs(rough(node.forward.diagonal(0)));
    const double per_trace = 16 * kRounding * energy;  // the error of the removal updates
    const double most_trace = 1e-3 * bar_ / per_trace;
    Index weakest = node.backward.invert(1 / most_trace);
    if (weakest == kNone) {
      auto trace = static_cast<double>(count);
      weakest = 1;
      for (Index i = 1; i <= count; ++i) {
        trace -= rough(node.backward.diagonal(i));
        if (rough(node.backward.diagonal(i)) < rough(node.backward.diagonal(weakest))) weakest = i;
      }
      if (trace <= most_trace) {
        Number& corner = node.backward.row(0)[0];
        corner = corner - Number{Real{per_trace * trace}};
        node.bound = std::max(node.bound, rough(real_of(corner)));
        node.bounded = true;
        return kNone;
      }
    }
    if (count + 4 < rows) ++found_.doubts;
    return weakest;
  }

  static Index most_gainful(const Node& node) {
    Index best = 1;
    double largest = 0;
    for (Index i = 1; i <= node.last(); ++i) {
      const double gain = rough(square(node.forward.row(i)[0])) / rough(node.forward.diagonal(i));
      if (gain > largest) {
        largest = gain;
        best = i;
      }
    }
    return best;
  }

  /// An atom that depends on the kept ones adds nothing that a support without it lacks.
  bool may_keep_last(const Node& node) {
    if (rough(node.forward.diagonal(node.last())) > 0) return true;
    if (try_support({node.atoms.back()})) found_.lost = true;
    return false;
  }

  /// Drops atoms from the end once all their pairs have been seen.
  void scan_pairs(Node& node) {
    gather(node);
    do {
      scan_partners(node);
      node.drop_last();
    } while (node.last() > 0 && !is_spent(node.last()));
  }

  void gather(const Node& node) {
    norms_.resize(node.atoms.size());
    correlations_.resize(node.atoms.size());
    for (Index i = 1; i <= node.last(); ++i) {
      norms_[i] = node.forward.diagonal(i);
      correlations_[i] = conjugate(node.forward.row(i)[0]);
    }
  }

  /// Tries the last atom alone, and with each of the others.
  void scan_partners(const Node& node) {
    const Index last = node.last();
    if (!may_keep_last(node)) return;
    const Number* products = node.forward.row(last);
    const Real factor = Real{1} / norms_[last];
    const Number step = correlations_[last] * factor;
    const Real energy = node.forward.diagonal(0) - (square(correlations_[last]) * factor);
    Real room = energy - Real{bar_};
    const auto slack = [&](Index j) {  // negative if the pair may be good enough
      const Real norm = norms_[j] - (square(products[j]) * factor);
      return rough((norm * room) - square(correlations_[j] - (products[j] * step)));
    };
    if (rough(room) > 0) {
      std::uint64_t signs = 0;  // a sum of bits can be vectorised, where a least value cannot
      for (Index j = 1; j < last; ++j) signs |= std::bit_cast<std::uint64_t>(slack(j));
      if (signs >> 63U == 0) return;
    } else {
      try_support({node.atoms[last]});
    }
    for (Index j = 1; j < last && bar_ > 0; ++j) {
      room = energy - Real{bar_};
      if (!(rough(room) > 0 && slack(j) > 0)) try_support({node.atoms[last], node.atoms[j]});
    }
  }

  /// Judges the kept atoms with these. Returns whether all are independent.
  bool try_support(std::vector<Index> atoms) {
    atoms.insert(atoms.begin(), kept_.begin(), kept_.end());
    Subset subset = exact_rss_(atoms);
    const bool independent = subset.support.size() == atoms.size();
    is_spent(100 * problem_.k * problem_.k);
    if (subset.rss < found_.best.rss * (1 - 1e-13)) {
      found_.best = std::move(subset);
      bar_ = bar_for(found_.best.rss);
    } else if (independent && !kTwice) {
      ++found_.doubts;
    }
    return independent;
  }

  const ProofProblem<Wide>& problem_;
  const Triangle<Number>& gram_;
  ExactRss<Wide>& exact_rss_;
  const Deadline& deadline_;
  Team& team_;
  std::vector<Node> nodes_;  ///< by depth
  std::vector<Index> kept_;
  std::vector<double> penalties_;
  std::vector<Real> norms_;
  std::vector<Number> correlations_;
  Findings found_;
  double bar_ = 0;
  Index budget_ = 0;
  Index unseen_ = 0;  ///< work since the last look at the clock
};

}  // namespace lrgreedy::proof
