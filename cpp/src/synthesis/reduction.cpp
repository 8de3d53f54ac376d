#include "lrgreedy/synthesis/reduction.hpp"

#include <vector>

#include "lrgreedy/kernels/householder.hpp"

namespace lrgreedy {
namespace {

/// Turns `factor` into the R of itself stacked on a block, which is overwritten.
template <class Wide>
void absorb(Matrix<Wide>& factor, Wide* block, Index rows, Index stride, Team& team) {
  const Index n = factor.cols();
  Householder<Wide> reflection;
  for (Index j = 0; j < n; ++j) {
    if (j % 64 == 0) team.poll();
    reflection.gather(factor(j, j), block + (j * stride), rows);
    if (j + 1 < n) {
      reflection.apply(&factor(j, j + 1), n, block + ((j + 1) * stride), stride, n - j - 1);
    }
  }
}

}  // namespace

template <class Wide>
Matrix<Wide> triangular_factor(Team& team, const Rows<Wide>& data) {
  // A block stays in the cache, and the slabs depend on the shape alone.
  const Index n = data.cols;
  const Index block = std::clamp(round_up(24'576 / kParts<Wide> / n, 64), Index{128}, Index{512});
  const Index stride = block + 8;
  const Index slabs = std::clamp(data.rows / (16 * (n + 64)), Index{1}, Index{8});
  std::vector<Matrix<Wide>> factors(slabs);
  team.run(slabs, data.rows * n * n, [&](Index slab, Index worker) {
    Team alone(team, worker);
    const Buffer<Wide> rows(stride * n);
    factors[slab] = Matrix<Wide>::Zero(n, n);
    const Index end = data.rows * (slab + 1) / slabs;
    for (Index first = data.rows * slab / slabs; first < end; first += block) {
      const Index count = std::min(block, end - first);
      data.read(first, count, rows.data(), stride);
      absorb(factors[slab], rows.data(), count, stride, alone);
    }
  });
  for (Index slab = 1; slab < slabs; ++slab) absorb(factors[0], factors[slab].data(), n, n, team);
  return std::move(factors[0]);
}

template Matrix<double> triangular_factor(Team&, const Rows<double>&);
template Matrix<std::complex<double>> triangular_factor(Team&, const Rows<std::complex<double>>&);

}  // namespace lrgreedy
