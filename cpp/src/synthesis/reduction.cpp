#include "synthesis/reduction.hpp"

#include <optional>
#include <vector>

#include "linalg/householder.hpp"
#include "linalg/tall_gram.hpp"
#include "synthesis/plan.hpp"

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

/// Calls visit(first column, part, entry) for each block, on some rows of the table.
template <class Scalar, class Visit>
void for_each_block(const Table<Scalar>& table, Index first, Index count, const Visit& visit) {
  const auto visit_block = [&]<class T>(Index column, const Block<T>& block) {
    const auto plain = [shifts = block.shifts.data(), factors = block.factors.data()](
                           WideOf<T> value, Index, Index j) {
      return (value - shifts[j]) * factors[j];
    };
    const MatrixView<T> part = block.matrix.middle_rows(first, count);
    if (table.row_scales.empty()) {
      visit(column, part, plain);
    } else {
      visit(column, part,
            [&plain, scales = &table.row_scales[first]](WideOf<T> value, Index i, Index j) {
              return plain(value, i, j) * scales[i];
            });
    }
  };
  static constexpr WideOf<Scalar> kOne = 1;
  static constexpr WideOf<Scalar> kShift = 0;
  static constexpr double kFactor = 1;
  const Index rows = table.atoms.matrix.rows;
  const Index offset = table.ones ? 1 : 0;
  if (table.ones)
    visit_block(0, Block<WideOf<Scalar>>{{&kOne, rows, 1, 0, 0}, {&kShift, 1}, {&kFactor, 1}});
  visit_block(offset, table.atoms);
  visit_block(offset + table.atoms.matrix.cols, table.signals);
}

template <class Scalar>
Index checked_width(const Table<Scalar>& table) {
  const Index m = table.atoms.matrix.rows;
  const auto is_whole = [m](const auto& block) {
    return block.matrix.rows == m && std::ssize(block.shifts) == block.matrix.cols &&
           std::ssize(block.factors) == block.matrix.cols;
  };
  if (table.atoms.matrix.cols < 1 || !is_whole(table.atoms) || !is_whole(table.signals) ||
      (!table.row_scales.empty() && std::ssize(table.row_scales) != m)) {
    throw std::invalid_argument("the parts of the table do not match");
  }
  return (table.ones ? 1 : 0) + table.atoms.matrix.cols + table.signals.matrix.cols;
}

}  // namespace

template <class Real>
Matrix<double> gram_matrix(Team& team, const Table<Real>& table) {
  const auto fill = [&](auto& rows, Index first, Index count) {
    for_each_block(table, first, count, [&](Index column, auto part, const auto& entry) {
      rows.set(column, part, entry);
    });
  };
  const Index width = checked_width(table);
  return tall_gram<double>(team, table.atoms.matrix.rows, width, table.atoms.matrix.row_step != 1,
                           has_narrow_gram(width), fill);
}

std::optional<Matrix<double>> cholesky_factor(Matrix<double> gram, Index atoms) {
  constexpr double kLeastReciprocalCondition = 1e-6;
  constexpr double kLeastPivot = 1e-7;
  const Index n = gram.rows();
  if (gram.cols() != n || atoms < 1 || atoms > n)
    throw std::invalid_argument("misshapen Gram matrix");
  const Vector<double> norms = gram.diagonal().cwiseSqrt();
  const Vector<double> scales = (norms.array() > 0).select(norms.cwiseInverse(), 0);
  for (Index j = 0; j < n; ++j) {
    auto column = gram.col(j).tail(n - j);
    column = column.cwiseProduct(scales.tail(n - j)) * scales[j];
    column[0] = 1;
  }
  std::vector<const double*> before(n);
  Vector<double> weights(n);
  Vector<double> known(n);
  for (Index j = 0; j < n; ++j) {
    before[j] = gram.col(j).data();
    weights.head(j) = gram.row(j).head(j);
    kernels_for<double>().combine(before.data(), weights.data(), j, j, n - j, known.data());
    auto column = gram.col(j).tail(n - j);
    column -= known.head(n - j);
    if (!(column[0] > kLeastPivot)) return std::nullopt;
    column /= std::sqrt(column[0]);
  }
  // A few steps of inverse iteration find the order of the least eigenvalue.
  const auto lower = gram.topLeftCorner(atoms, atoms).triangularView<Eigen::Lower>();
  Vector<double> probe = Vector<double>::LinSpaced(atoms, 1, 1e4).array().square().sin();
  for (int step = 0; step < 3; ++step) {
    probe.normalize();
    lower.solveInPlace(probe);
    lower.transpose().solveInPlace(probe);
  }
  if (!(probe.norm() * kLeastReciprocalCondition < 1)) return std::nullopt;
  return Matrix<double>(gram.transpose().triangularView<Eigen::Upper>()) * norms.asDiagonal();
}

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

template <class Scalar>
Matrix<WideOf<Scalar>> triangular_factor(Team& team, const Table<Scalar>& table) {
  using Wide = WideOf<Scalar>;
  const Index width = checked_width(table);
  const auto read = [&](Index first, Index count, Wide* out, Index stride) {
    for_each_block(table, first, count, [&](Index column, auto part, const auto& entry) {
      copy_columns(part, out + (column * stride), stride);
      for (Index j = 0; j < part.cols; ++j) {
        Wide* to = out + ((column + j) * stride);
        for (Index i = 0; i < count; ++i) to[i] = entry(to[i], i, j);
      }
    });
    for (Index j = 0; j < table.atoms.matrix.cols; ++j) {
      if (table.atoms.factors[j] == 0)
        std::fill_n(out + ((j + (table.ones ? 1 : 0)) * stride), count, Wide{0});
    }
    for (Index i = 0; i < count && !table.row_scales.empty(); ++i) {
      for (Index j = 0; j < width && table.row_scales[first + i] == 0; ++j)
        out[(j * stride) + i] = 0;
    }
  };
  return triangular_factor<Wide>(team, Rows<Wide>{table.atoms.matrix.rows, width, read});
}

#define LRGREEDY_INSTANTIATE(Scalar) \
  template Matrix<WideOf<Scalar>> triangular_factor(Team&, const Table<Scalar>&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

template Matrix<double> gram_matrix(Team&, const Table<float>&);
template Matrix<double> gram_matrix(Team&, const Table<double>&);
template Matrix<double> triangular_factor(Team&, const Rows<double>&);
template Matrix<std::complex<double>> triangular_factor(Team&, const Rows<std::complex<double>>&);

}  // namespace lrgreedy
