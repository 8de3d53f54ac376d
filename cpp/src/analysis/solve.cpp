#include "lrgreedy/analysis/dense.hpp"
#include "lrgreedy/analysis/fourier.hpp"
#include "lrgreedy/engine/pursue.hpp"
#include "lrgreedy/engine/pursuit.hpp"

namespace lrgreedy {
namespace {

template <class Scalar>
Solution<Scalar> solve_source(Team& team, GramSource<Scalar>& source, const Options& options,
                              const Callback& callback) {
  check(options, source.traits().size);
  Pursuit<Scalar> run(source, team);
  run.callback = callback;
  run.skip_dependent_init = true;
  return pursue_and_report<Scalar>(run, options);
}

}  // namespace

template <class Scalar>
Solution<Scalar> solve(Team& team, const DenseProblem<Scalar>& problem, const Options& options,
                       const Callback& callback) {
  DenseAnalysisSource<Scalar> source(problem, team);
  return solve_source(team, source, options, callback);
}

template <class Scalar>
Solution<Scalar> solve(Team& team, const FourierProblem<Scalar>& problem, const Options& options,
                       const Callback& callback) {
  FourierSource<Scalar> source(problem, team);
  return solve_source(team, source, options, callback);
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                    \
  template Solution<Scalar> solve(Team&, const DenseProblem<Scalar>&, const Options&,   \
                                  const Callback&);                                     \
  template Solution<Scalar> solve(Team&, const FourierProblem<Scalar>&, const Options&, \
                                  const Callback&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
