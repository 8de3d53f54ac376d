#include "analysis/dense.hpp"
#include "analysis/fourier.hpp"
#include "analysis/solved.hpp"
#include "engine/gram/gram_fit.hpp"
#include "engine/pursue.hpp"

namespace lrgreedy {
namespace {

template <class Scalar>
Solution<Scalar> solve_on(Team& team, Fit& fit, const Options& options, const Callback& callback) {
  check(options, fit.atoms());
  Run run(team);
  run.use(fit);
  run.callback = callback;
  run.skip_dependent_init = true;
  return pursue_and_report<Scalar>(run, options);
}

}  // namespace

template <class Scalar>
Solution<Scalar> solve(Team& team, const DenseProblem<Scalar>& problem, const Options& options,
                       const Callback& callback) {
  DenseAnalysisSource<Scalar> source(problem, team);
  GramFit<Scalar> fit(source, team);
  std::unique_ptr<Fit> qr;
  if (source.has_room_for_qr()) {
    fit.successor = [&]() -> Fit& {
      qr = qr_fit(source.qr_problem(fit.scales()), team);
      return *qr;
    };
  }
  return solve_on<Scalar>(team, fit, options, callback);
}

template <class Scalar>
Solution<Scalar> solve(Team& team, const FourierProblem<Scalar>& problem, const Options& options,
                       const Callback& callback) {
  FourierSource<Scalar> source(problem, team);
  GramFit<Scalar> fit(source, team);
  return solve_on<Scalar>(team, fit, options, callback);
}

template <class Scalar>
Solution<Scalar> solve(Team& team, const SolvedProblem<Scalar>& problem, const Options& options,
                       const Callback& callback) {
  SolvedSource<Scalar> source(problem, team);
  GramFit<Scalar> fit(source, team);
  return solve_on<Scalar>(team, fit, options, callback);
}

template Solution<double> solve(Team&, const SolvedProblem<double>&, const Options&,
                                const Callback&);
template Solution<std::complex<double>> solve(Team&, const SolvedProblem<std::complex<double>>&,
                                              const Options&, const Callback&);

#define LRGREEDY_INSTANTIATE(Scalar)                                                    \
  template Solution<Scalar> solve(Team&, const DenseProblem<Scalar>&, const Options&,   \
                                  const Callback&);                                     \
  template Solution<Scalar> solve(Team&, const FourierProblem<Scalar>&, const Options&, \
                                  const Callback&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
