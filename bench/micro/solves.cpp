// Single moves, whole solves, and the Fourier step beside the FFT pair inside it.
#include <benchmark/benchmark.h>

#include <chrono>

#include "engine/gram/pursuit.hpp"
#include "fft/convolver.hpp"
#include "lrgreedy/lrgreedy.hpp"
#include "problems.hpp"

namespace lrgreedy {
namespace {

using problems::options_for;

template <class Action>
double seconds(const Action& action) {
  const auto start = std::chrono::steady_clock::now();
  action();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Removes the oldest atom and adds it again, with its Gram column cached, and times one of the
/// two.
void one_move(benchmark::State& state, bool adding) {
  const Index k = state.range(0);
  const problems::Sparse<double> problem(500, 2000, k, true, 1);
  Team team;
  const auto dictionary = dense_dictionary(problem.matrix, 0);
  SynthesisSource<double> source(*dictionary, dictionary->access(team), 1);
  source.load(problem.signal);
  Pursuit<double> run(source, team);
  const Options options = options_for(Rule::kFols, k);
  run.start(options);
  run.assign(problem.support);
  for ([[maybe_unused]] auto _ : state) {
    const Index atom = run.fit().support()[0];
    const double removal = seconds([&] { run.remove(0), run.best_candidate(); });
    const double addition = seconds([&] { run.add(atom), run.best_candidate(); });
    state.SetIterationTime(adding ? addition : removal);
  }
}
BENCHMARK_CAPTURE(one_move, add, true)->Arg(20)->Arg(100)->UseManualTime();
BENCHMARK_CAPTURE(one_move, remove, false)->Arg(20)->Arg(100)->UseManualTime();

void whole_solve(benchmark::State& state, Rule rule) {
  const Index m = state.range(0);
  const problems::Sparse<double> problem(m, 4 * m, m / 10, state.range(1) != 0, 0.1);
  for ([[maybe_unused]] auto _ : state) {
    benchmark::DoNotOptimize(solve(problem.matrix, problem.signal, options_for(rule, m / 10), 2));
  }
}
void sizes(benchmark::internal::Benchmark* family) {
  family->ArgNames({"m", "fortran"})->ArgsProduct({{200, 1000, 2000}, {0, 1}});
  family->UseRealTime()->Unit(benchmark::kMillisecond);
}
BENCHMARK_CAPTURE(whole_solve, fols, Rule::kFols)->Apply(sizes);
BENCHMARK_CAPTURE(whole_solve, iolsr, Rule::kIolsr)->Apply(sizes);

/// The last 100 steps of a run to k freed rows on a real 256 x 256 image.
void fourier_step(benchmark::State& state) {
  constexpr Index kSteps = 100;
  const Index k = state.range(0);
  const problems::Image<double> image(256, 0.2);
  Team team(2);
  Convolver<double> convolver(image.bank.grid(), true, team);
  const auto sampled = convolver.arrange(image.sampled);
  auto start = problems::gaussian<double>(image.bank.pixels(), 1);
  const auto filter = [&] { convolver.apply(sampled, start.data(), start.data()); };
  filter();
  const double pair = seconds([&] {
                        for (Index i = 0; i < kSteps; ++i) filter();
                      }) /
                      kSteps;
  double step = 0;
  for ([[maybe_unused]] auto _ : state) {
    std::vector<std::chrono::steady_clock::time_point> times;
    solve(team, FourierProblem<double>{&image.bank, image.response, start, {}, {}, 1},
          options_for(Rule::kFols, k), [&](const Step&, Atoms) {
            return times.push_back(std::chrono::steady_clock::now()), false;
          });
    step = std::chrono::duration<double>(times.back() - times.end()[-1 - kSteps]).count() / kSteps;
    state.SetIterationTime(step);
  }
  state.counters["fft_pairs"] = step / pair;
}
BENCHMARK(fourier_step)
    ->Arg(200)
    ->Arg(1000)
    ->Arg(3000)
    ->Iterations(1)
    ->UseManualTime()
    ->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace lrgreedy
