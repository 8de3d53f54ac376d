#include "lrgreedy/synthesis/solve.hpp"

#include <memory>
#include <numeric>

#include "batch_worker.hpp"
#include "sharing.hpp"

namespace lrgreedy {
namespace {

template <class Scalar>
void check_rows(const Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals) {
  if (signals.rows != dictionary.rows() || signals.cols < 1) {
    throw std::invalid_argument("y must have one row for each of the " +
                                std::to_string(dictionary.rows()) + " rows of M, and a column");
  }
}

template <class Scalar>
void check_signs(const Options& options, Index signals) {
  if (options.nonneg && (kIsComplex<Scalar> || signals > 1)) {
    throw std::invalid_argument("nonneg needs real data, and a support for each signal");
  }
}

void check_errors(const DataErrors& errors, Index atoms, Index signals) {
  if ((!errors.atoms.empty() && std::ssize(errors.atoms) != atoms) ||
      (!errors.signals.empty() && std::ssize(errors.signals) != signals)) {
    throw std::invalid_argument("the errors must be one for each column");
  }
}

}  // namespace

template <class Scalar>
Solution<Scalar> solve(Team& whole_team, Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals,
                       const Options& options, const SolveExtras<Scalar>& extras) {
  check(options, dictionary.cols());
  check_signs<Scalar>(options, signals.cols);
  check_rows(dictionary, signals);
  check_errors(extras.errors, dictionary.cols(), signals.cols);
  const Index size = likely_size(options, dictionary.rows(), dictionary.cols());
  Team alone(whole_team, 0);
  const bool plain = options.rule != Rule::kBestSubset && options.groups.empty();
  Team& team = plain && is_brief(whole_team, dictionary, size) ? alone : whole_team;
  if (options.groups.empty()) dictionary.prepare(team, 1, size);
  Solver<Scalar> solver(dictionary, options, signals.cols, team, true);
  solver.source().load(signals);
  if (const DataErrors& errors = extras.errors; !errors.signals.empty()) {
    solver.source().inherit({errors.atoms, std::ranges::max(errors.signals), errors.single});
  }
  if (!options.groups.empty()) solver.use_groups(options.groups);
  Run& run = solver.run();
  run.callback = extras.callback;
  run.propose = extras.propose;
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

template <class Scalar>
BatchSummary solve_each(Team& whole_team, Dictionary<Scalar>& dictionary,
                        const Batch<Scalar>& batch, const Options& options,
                        const Codes<Scalar>& codes) {
  check(options, dictionary.cols());
  check_signs<Scalar>(options, 1);
  if (!options.groups.empty()) throw std::invalid_argument("groups need a solve for each signal");
  for (const MatrixView<bool>& mask : {batch.include, batch.exclude}) {
    if (mask.data != nullptr &&
        (mask.rows != dictionary.cols() || mask.cols != batch.signals.cols)) {
      throw std::invalid_argument(
          "a mask must have a row for each atom and a column for each signal");
    }
  }
  check_rows(dictionary, batch.signals);
  if (const auto scales = batch.row_scales;
      scales.data != nullptr &&
      (scales.rows != batch.signals.rows || scales.cols != batch.signals.cols)) {
    throw std::invalid_argument("the row scales must have the shape of the signals");
  }
  check_errors(batch.errors, dictionary.cols(), batch.signals.cols);
  const Index count = batch.signals.cols;
  const Index size = likely_size(options, dictionary.rows(), dictionary.cols());
  Team alone(whole_team, 0);
  Team& team = is_brief(whole_team, dictionary, batch, size) ? alone : whole_team;
  if (batch.row_scales.data == nullptr) {
    dictionary.prepare(team, std::max(count, batch.total), size);
  }
  const Sharing sharing = share_out(dictionary, batch, size, team.size());
  if (!sharing.together) dictionary.survey(team);
  const Index block = sharing.block;
  std::vector<std::unique_ptr<BatchWorker<Scalar>>> workers(team.size());
  const auto solve_block = [&](Index task, Index worker) {
    if (!workers[worker]) {
      workers[worker] = std::make_unique<BatchWorker<Scalar>>(
          sharing.spread ? std::make_unique<Team>(team, worker) : nullptr, team, dictionary, batch,
          options, codes, sharing.together);
    }
    workers[worker]->solve(task * block, std::min(block, count - (task * block)));
  };
  if (sharing.spread) {
    team.run(divide_up(count, block),
             count * (1000 + (dictionary.cols() * (dictionary.rows() + (size * size)))),
             solve_block);
  } else {
    for (Index task = 0; task < divide_up(count, block); ++task) solve_block(task, 0);
  }
  BatchSummary summary;
  for (const auto& worker : workers) {
    if (worker) merge(summary, worker->summary());
  }
  return summary;
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                              \
  template Solution<Scalar> solve(Team&, Dictionary<Scalar>&, MatrixView<Scalar>, const Options&, \
                                  const SolveExtras<Scalar>&);                                    \
  template BatchSummary solve_each(Team&, Dictionary<Scalar>&, const Batch<Scalar>&,              \
                                   const Options&, const Codes<Scalar>&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
