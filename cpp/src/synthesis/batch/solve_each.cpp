#include "synthesis/batch/doubtful.hpp"
#include "synthesis/batch/in_step.hpp"
#include "synthesis/batch/worker.hpp"
#include "synthesis/checks.hpp"

namespace lrgreedy {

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
  const bool masked = batch.row_scales.data != nullptr;
  if (masked && !dictionary.shape().is_dense()) {
    throw std::invalid_argument("row scales need a dense M");
  }
  const Plan plan = make_plan(dictionary.shape(),
                              {.threads = whole_team.size(),
                               .earlier_columns = dictionary.earlier_columns(),
                               .runs = count,
                               .runs_before = batch.first,
                               .runs_after = std::max(batch.total - count, Index{0}),
                               .masked = masked,
                               .is_second_try = batch.is_second_try},
                              options);
  Team alone(whole_team, 0);
  Team& team = plan.sharing == Sharing::kOneThread ? alone : whole_team;
  if constexpr (!kIsComplex<Scalar>) {
    if (plan.in_step > 0) {
      dictionary.survey(team);
      BatchSummary summary = InStep<Scalar>(team, dictionary, batch, options, codes, plan).solve();
      const auto same = [&]() -> auto& { return dictionary; };
      merge(summary, solve_doubtful(team, same, batch, options, codes));
      return summary;
    }
  }
  dictionary.prepare(team, plan);
  if (!plan.fetches_together) dictionary.survey(team);
  const bool spread = plan.sharing == Sharing::kSpreadRuns;
  std::vector<std::unique_ptr<BatchWorker<Scalar>>> workers(team.size());
  const auto solve_range = [&](Index first, Index end, Index block) {
    const auto solve_block = [&](Index task, Index worker) {
      if (!workers[worker]) {
        workers[worker] = std::make_unique<BatchWorker<Scalar>>(
            spread ? std::make_unique<Team>(team, worker) : nullptr, team, dictionary, batch,
            options, codes, plan);
      }
      const Index start = first + (task * block);
      workers[worker]->solve(start, std::min(block, end - start));
    };
    const Index tasks = divide_up(end - first, block);
    if (spread) {
      team.run(tasks, count * (1000 + (dictionary.cols() * (dictionary.rows() + abs2(plan.size)))),
               solve_block);
    } else {
      for (Index task = 0; task < tasks; ++task) solve_block(task, 0);
    }
  };
  if (plan.trial_runs > 0) solve_range(0, plan.trial_runs, divide_up(plan.trial_runs, team.size()));
  if (2 * std::count(codes.stop_reason, codes.stop_reason + plan.trial_runs, kInDoubt) >
      plan.trial_runs) {
    std::fill(codes.stop_reason + plan.trial_runs, codes.stop_reason + count, kInDoubt);
  } else {
    solve_range(plan.trial_runs, count, plan.block);
  }
  BatchSummary summary;
  for (const auto& worker : workers) {
    if (worker) merge(summary, worker->summary());
  }
  if constexpr (!std::is_same_v<Scalar, WideOf<Scalar>>) {
    if (plan.widens) {
      auto& dense = dynamic_cast<DenseDictionary<Scalar>&>(dictionary);
      const auto widened = [&]() -> auto& { return dense.widened(team); };
      merge(summary, solve_doubtful(team, widened, batch, options, codes));
    }
  }
  return summary;
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                 \
  template BatchSummary solve_each(Team&, Dictionary<Scalar>&, const Batch<Scalar>&, \
                                   const Options&, const Codes<Scalar>&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
