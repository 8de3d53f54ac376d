#include "synthesis/solve.hpp"

#include "engine/pursue.hpp"
#include "synthesis/checks.hpp"
#include "synthesis/solver.hpp"

namespace lrgreedy {
namespace {

/// The first start of a search is the answer of OLSR, from a run of its own so that it is the same
/// to the last digit.
template <class Scalar>
Proposer starts(Team& team, Dictionary<Scalar>& dictionary, const MatrixView<Scalar>& signals,
                const Options& options, const SolveExtras<Scalar>& extras) {
  return [&, of_olsr = -1.0](double best) mutable -> std::optional<std::vector<Index>> {
    if (of_olsr >= 0) return extras.propose ? extras.propose(best, of_olsr) : std::nullopt;
    Options plain = options;
    plain.rule = Rule::kOlsr;
    plain.total.reset();
    Solution<Scalar> found = solve(team, dictionary, signals, plain, {{}, {}, {}, extras.errors});
    of_olsr = std::reduce(found.signal_objective.begin(), found.signal_objective.end());
    for (Index& atom : found.support) atom = options.groups.empty() ? atom : options.groups[atom];
    return found.support;
  };
}

}  // namespace

template <class Scalar>
Solution<Scalar> solve(Team& whole_team, Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals,
                       const Options& options, const SolveExtras<Scalar>& extras) {
  check(options, dictionary.cols());
  check_signs<Scalar>(options, signals.cols);
  check_rows(dictionary, signals);
  check_errors(extras.errors, dictionary.cols(), signals.cols);
  const Plan plan = make_plan(dictionary.shape(),
                              {.signals = signals.cols,
                               .threads = whole_team.size(),
                               .custom_score = extras.score != nullptr,
                               .earlier_columns = dictionary.earlier_columns()},
                              options);
  Team alone(whole_team, 0);
  Team& team = plan.sharing == Sharing::kOneThread ? alone : whole_team;
  dictionary.prepare(team, plan);
  Solver<Scalar> solver(dictionary, plan, options, signals.cols, team);
  solver.source().load(signals);
  if (const DataErrors& errors = extras.errors; !errors.signals.empty()) {
    solver.source().inherit(errors.with(std::ranges::max(errors.signals)));
  }
  Run& run = solver.run();
  run.callback = extras.callback;
  if (options.rule == Rule::kBestSubset)
    run.propose = starts(whole_team, dictionary, signals, options, extras);
  run.score = extras.score;
  Answer answer;
  if (extras.path != nullptr) {
    run.before_addition = [&] {
      run.take_answer(answer);
      extras.path->resize(run.size() + 1);
      extras.path->back() = report<Scalar>(run, answer);
    };
  }
  return pursue_and_report<Scalar>(run, options);
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                              \
  template Solution<Scalar> solve(Team&, Dictionary<Scalar>&, MatrixView<Scalar>, const Options&, \
                                  const SolveExtras<Scalar>&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
