// Each kernel on data that fits in the cache. LRGREEDY_SIMD chooses the instruction set.
#include <benchmark/benchmark.h>

#include "problems.hpp"

namespace lrgreedy {
namespace {

constexpr Index kSize = 1024;
constexpr Index kCount = 24;

struct Data {
  Data() {
    std::ranges::copy(problems::gaussian<double>(kCount * kSize, 1), matrix.data());
    std::ranges::copy(problems::gaussian<double>(kSize, 2), vector.data());
    for (Index c = 0; c < kCount; ++c) columns.push_back(&matrix[c * kSize]);
  }

  const kernels::Table<double>& table = kernels_for<double>();
  Buffer<double> matrix{kCount * kSize};
  Buffer<double> vector{kSize};
  Buffer<double> out{kCount * kSize};
  std::vector<const double*> columns;
};

/// An item is a multiply-add, or an entry for the kernels that are not products.
void kernel(benchmark::State& state, Index items, void (*call)(Data&)) {
  Data data;
  for ([[maybe_unused]] auto _ : state) {
    call(data);
    benchmark::ClobberMemory();
  }
  state.SetItemsProcessed(state.iterations() * items);
  state.SetLabel(kernels::active().name);
}

void product(Data& d) {
  d.table.product(
      {d.matrix.data(), 96, d.matrix.data(), kCount, 1, d.out.data(), 96, 256, 96, kCount});
}
void copy(Data& d) { d.table.copy(d.matrix.data(), kSize, kCount, kSize, d.out.data(), kSize); }
void combine(Data& d) {
  d.table.combine(d.columns.data(), d.vector.data(), kCount, 0, kSize, d.out.data());
}
void dots(Data& d) {
  d.table.dots(d.columns.data(), kCount, 0, kSize, d.vector.data(), d.out.data());
}
void squares(Data& d) { d.table.squares(d.matrix.data(), kSize, 1, kCount, kSize, d.out.data()); }
void thin(Data& d, void (*kernel)(const kernels::Thin<double>&), Index rows, Index cols) {
  const kernels::Factor<double> vectors[] = {
      {d.vector.data(), 1, 1}, {d.vector.data(), 1, 1}, {d.vector.data(), 1, 1}};
  double* const out[] = {d.out.data(), d.out.data() + kSize, d.out.data() + (2 * kSize)};
  kernel({d.matrix.data(), kSize, rows, cols, vectors, 3, out, nullptr, 0, 0});
}
void by_columns(Data& d) { thin(d, d.table.by_columns, kSize, kCount); }
void by_rows(Data& d) { thin(d, d.table.by_rows, kCount, kSize); }
void residual(Data& d) {
  d.table.residual({d.columns.data(), d.vector.data(), kCount, d.vector.data(), nullptr, 0, kSize,
                    d.out.data()});
}
void project(Data& d) {
  d.table.project(d.matrix.data(), kCount, kSize, d.vector.data(), d.out.data());
}
void rotate(Data& d) {
  d.table.rotate(d.matrix.data(), d.vector.data(), d.out.data(), 0.6, 0.8, kSize);
}
void rotate_by_each(Data& d) {
  static const std::vector<double> turns(2 * kCount, std::sqrt(0.5));
  d.table.rotate_by_each(d.vector.data(), d.matrix.data(), 128, turns.data(), kCount, 128,
                         d.out.data());
}
void reflection(Data& d) {
  std::fill_n(d.out.data(), kSize, 2);
  d.table.reflection(d.out.data(), 1, 3, kSize);
}
void sweep(Data& d) {
  d.table.sweep({d.vector.data(), kSize, 1, d.out.data(), d.matrix.data(), kSize, 1,
                 d.matrix.data(), 1, 0, 0, true, kSize});
}
void round_randomly(Data& d) {
  static const std::vector<float> dither(kSize, 0.5F);
  static std::vector<std::int16_t> rounded(kSize);
  d.table.round_randomly(d.matrix.data(), 0, d.vector.data(), 1, dither.data(), kSize,
                         rounded.data());
}
void rounded_product(Data& /*unused*/) {
  static const Buffer<kernels::Pair> zeros(256 * kCount);
  static const Buffer<std::int32_t> sums(kCount * kernels::kPanel);
  kernels::active().rounded_product(zeros.data(), zeros.data(), 256, kCount, sums.data());
}
void round_direction(Data& d) {
  static std::vector<std::int16_t> rounded(kSize);
  d.table.round_direction(d.vector.data(), 1, kSize, rounded.data(), d.out.data());
}
kernels::RoughMove rough_move(Index place) {
  static const std::vector<std::int16_t> direction(512, 1);
  static const Buffer<float> values(2 * kCount * kSize);
  float* const own = values.data() + (2 * place * kSize);
  return {direction.data(), own, own + kSize, 1, 1, 1, 0};
}
void move_roughly(Data& /*unused*/) {
  static const Buffer<float> products(kSize);
  kernels::active().move_roughly(rough_move(0), products.data(), kSize);
}
void screen(Data& /*unused*/) {
  static const Buffer<kernels::Pair> panels(256 * 128);
  std::array<kernels::RoughMove, kCount> moves{};
  for (Index c = 0; c < kCount; ++c) moves[c] = rough_move(c);
  kernels::active().screen({panels.data(), 256, 0, 64, moves.data(), kCount});
}

BENCHMARK_CAPTURE(kernel, screen, kCount * 512 * 64, screen);
BENCHMARK_CAPTURE(kernel, move_roughly, kSize, move_roughly);
BENCHMARK_CAPTURE(kernel, round_direction, kSize, round_direction);
BENCHMARK_CAPTURE(kernel, product, kCount * 256 * 96, product);
BENCHMARK_CAPTURE(kernel, rounded_product, kCount * 512 * kernels::kPanel, rounded_product);
BENCHMARK_CAPTURE(kernel, copy, kCount* kSize, copy);
BENCHMARK_CAPTURE(kernel, combine, kCount* kSize, combine);
BENCHMARK_CAPTURE(kernel, dots, kCount* kSize, dots);
BENCHMARK_CAPTURE(kernel, squares, kCount* kSize, squares);
BENCHMARK_CAPTURE(kernel, by_columns, 3 * kCount * kSize, by_columns);
BENCHMARK_CAPTURE(kernel, by_rows, 3 * kCount * kSize, by_rows);
BENCHMARK_CAPTURE(kernel, residual, 2 * kCount * kSize, residual);
BENCHMARK_CAPTURE(kernel, project, 2 * kCount * kSize, project);
BENCHMARK_CAPTURE(kernel, sweep, kSize, sweep);
BENCHMARK_CAPTURE(kernel, rotate, kSize, rotate);
BENCHMARK_CAPTURE(kernel, rotate_by_each, kCount * 128, rotate_by_each);
BENCHMARK_CAPTURE(kernel, reflection, kSize, reflection);
BENCHMARK_CAPTURE(kernel, round_randomly, kSize, round_randomly);

}  // namespace
}  // namespace lrgreedy
