#include "synthesis/proof/prove.hpp"

#include <atomic>
#include <numeric>
#include <stdexcept>

#include "synthesis/proof/branch_and_bound.hpp"

namespace lrgreedy {
namespace proof {
namespace {

/// Hands out the open branches in rounds, lowest bound first, so that the gap closes steadily. A
/// round has a fixed size, and shares its findings only at its end.
template <class Wide>
class Prover {
 public:
  Prover(Team& team, const ProofProblem<Wide>& problem)
      : team_(team),
        problem_(problem),
        n_(problem.data.cols - 1),
        deadline_(problem.seconds),
        exact_rss_(problem) {}

  Proof run() {
    best_ = exact_rss_(problem_.start);
    if (problem_.to_beat <= best_.rss) best_ = {{}, problem_.to_beat};
    root_.kept.resize(problem_.included);
    root_.free.resize(n_ - problem_.included);
    std::iota(root_.kept.begin(), root_.kept.end(), 0);
    std::iota(root_.free.begin(), root_.free.end(), problem_.included);
    const Index places = std::min(problem_.k, n_) - problem_.included;
    if (places <= 1 || problem_.k >= n_) return try_all(places);
    if (!search<double>() && !is_spent()) search<Twice>();
    return state();
  }

 private:
  static constexpr Index kRound = 32;
  static constexpr Index kMostBudget = 10'000'000;
  static constexpr Index kMostDoubts = 2'000;
  static constexpr Index kMostHeld = 20'000'000;  // atoms in the lists of the open branches

  bool is_spent() const { return work_ >= problem_.work || deadline_.passed(); }

  Proof state() const {
    const double bar = bar_for(best_.rss);
    return {best_.support, best_.rss, std::max(std::min(bound_, bar), 0.0), bound_ >= bar, work_};
  }

  Proof try_all(Index places) {
    std::vector<Index> atoms = root_.kept;
    if (problem_.k >= n_) {
      atoms.insert(atoms.end(), root_.free.begin(), root_.free.end());
      adopt(exact_rss_(atoms));
    } else if (places == 1) {
      atoms.push_back(kNone);
      for (const Index atom : root_.free) {
        team_.poll();
        if (deadline_.passed()) return state();
        atoms.back() = atom;
        adopt(exact_rss_(atoms));
      }
    }
    bound_ = best_.rss;
    return state();
  }

  void adopt(Subset subset) {
    if (subset.rss < best_.rss * (1 - 1e-13)) best_ = std::move(subset);
  }

  /// Returns false if time ran out.
  template <class Real>
  bool fill(Triangle<NumberOf<Real, Wide>>& gram) {
    using Walk = BranchAndBound<Real, Wide>;
    const Index m = problem_.data.rows;
    const auto order =
        static_cast<double>((problem_.ridge > 0 ? n_ : std::min(n_, std::max(m, problem_.k))) + 2);
    const double shift = Walk::kRounding * order * (4 + (std::sqrt(static_cast<double>(m)) / 2));
    const auto column = [this](Index i) { return i == 0 ? n_ : i - 1; };
    std::atomic<bool> whole{true};
    gram.resize(n_ + 1);
    team_.run(n_ + 1, m * n_ * n_, [&](Index i, Index) {
      if (deadline_.passed()) whole = false;
      for (Index j = 0; j <= i && whole; ++j) {
        if constexpr (Walk::kTwice) {
          gram.row(i)[j] = exact_rss_.product(column(i), column(j));
        } else {
          gram.row(i)[j] = number_of<Real>(as_vector(&problem_.data(0, column(i)), m)
                                               .dot(as_vector(&problem_.data(0, column(j)), m)));
        }
      }
      if (!Walk::kTwice && i > 0) gram.row(i)[i] = gram.row(i)[i] * Real{1 + problem_.ridge};
      gram.row(i)[i] = gram.row(i)[i] - (gram.row(i)[i] * Real{shift});
    });
    return whole;
  }

  /// A multiple of an earlier column is never needed.
  template <class Number>
  void drop_repeats(const Triangle<Number>& gram) {
    std::vector<Index> distinct;
    for (const Index atom : root_.free) {
      const auto repeats = [&](Index other) {
        const double both = rough(gram.diagonal(atom + 1)) * rough(gram.diagonal(other + 1));
        return rough(square(gram(atom + 1, other + 1))) > (1 - 1e-9) * both &&
               exact_rss_(std::vector{other, atom}).support.size() < 2;
      };
      if (deadline_.passed() || std::ranges::none_of(distinct, repeats)) distinct.push_back(atom);
    }
    root_.free = std::move(distinct);
  }

  /// Returns false if this precision does not suffice.
  template <class Real>
  bool search() {
    using Walk = BranchAndBound<Real, Wide>;
    Triangle<typename Walk::Number> gram;
    if (!fill<Real>(gram)) return true;
    if (!Walk::kTwice && problem_.ridge == 0) drop_repeats(gram);
    std::vector<Branch> open{root_};
    std::vector<std::unique_ptr<Team>> teams;
    std::vector<Walk> walks;
    walks.reserve(team_.size());
    for (Index worker = 0; worker < team_.size(); ++worker) {
      teams.push_back(std::make_unique<Team>(team_, worker));
      walks.emplace_back(problem_, gram, exact_rss_, deadline_, *teams.back());
    }
    Index doubts = 0;
    double lost = std::numeric_limits<double>::infinity();  // the least bound of a lost branch
    for (Index budget = 100'000; !open.empty() && !is_spent();
         budget = std::min(budget + (budget / 2), kMostBudget)) {
      const std::vector<Branch> round = next_round(open);
      std::vector<Findings> found(round.size());
      team_.run(std::ssize(round), budget, [&](Index task, Index worker) {
        found[task] = walks[worker].explore(round[task], best_, budget);
      });
      for (std::size_t task = 0; task < round.size(); ++task) {
        adopt(std::move(found[task].best));
        std::ranges::move(found[task].open, std::back_inserter(open));
        doubts += found[task].doubts;
        work_ += static_cast<double>(found[task].work) * (Walk::kTwice ? 10 : 1);
        if (found[task].lost) lost = std::min(lost, round[task].bound);
      }
      if (!Walk::kTwice && (std::isfinite(lost) || doubts > kMostDoubts)) return false;
      std::erase_if(open, [&](const Branch& branch) { return branch.bound >= bar_for(best_.rss); });
      double least = lost;
      for (const Branch& branch : open) least = std::min(least, branch.bound);
      bound_ = std::max(bound_, std::min(least, best_.rss));
      if (problem_.report) problem_.report(state());
    }
    return true;
  }

  /// Once the list is long, the newest branches go first, which keeps it from growing.
  std::vector<Branch> next_round(std::vector<Branch>& open) const {
    const auto first = open.end() - std::min(kRound, std::ssize(open));
    if (std::ssize(open) < std::min(kMostHeld / n_, Index{20'000})) {
      std::ranges::sort(open, std::greater{}, &Branch::bound);
    }
    std::vector<Branch> round(std::make_move_iterator(first), std::make_move_iterator(open.end()));
    open.erase(first, open.end());
    return round;
  }

  Team& team_;
  const ProofProblem<Wide>& problem_;
  Index n_;
  Deadline deadline_;
  ExactRss<Wide> exact_rss_;
  Branch root_;
  Subset best_;
  double bound_ = 0;
  double work_ = 0;
};

}  // namespace
}  // namespace proof

template <class Wide>
Proof prove(Team& team, const ProofProblem<Wide>& problem) {
  const Index n = problem.data.cols - 1;
  const auto is_atom = [n](Index atom) { return atom >= 0 && atom < n; };
  if (problem.data.row_step != 1 || std::ssize(problem.errors) != n || problem.included < 0 ||
      !(problem.ridge >= 0) || problem.included > std::min(problem.k, n) ||
      !std::ranges::all_of(problem.start, is_atom)) {
    throw std::invalid_argument("the parts of the problem to prove do not fit together");
  }
  if (!proof::has_exact_arithmetic()) {
    throw std::runtime_error(
        "certify needs IEEE arithmetic; build lrgreedy without options that relax it");
  }
  return proof::Prover<Wide>(team, problem).run();
}

template Proof prove(Team&, const ProofProblem<double>&);
template Proof prove(Team&, const ProofProblem<std::complex<double>>&);

}  // namespace lrgreedy
