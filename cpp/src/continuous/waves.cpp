#include "continuous/waves.hpp"

#include <cmath>

#include "kernels/table.hpp"

namespace lrgreedy {
namespace {

using Complex = std::complex<double>;

/// The first `width` columns of left * right.
RowMatrix product(Team& team, MatrixView<double> left, const RowMatrix& right, Index width) {
  constexpr Index kRowsPerTask = 24;
  constexpr Index kDepth = 256;  // keeps a tile's part of `right` in the first cache
  RowMatrix out = RowMatrix::Zero(left.rows, width);
  const auto multiply = kernels_for<double>().product;
  team.run(divide_up(left.rows, kRowsPerTask), out.size() * left.cols / 16, [&](Index task, Index) {
    const Index top = task * kRowsPerTask;
    for (Index d = 0; d < left.cols && width > 0; d += kDepth) {
      multiply({&right(d, 0), right.cols(), &left(top, d), left.col_step, left.row_step,
                &out(top, 0), width, std::min(kDepth, left.cols - d), width,
                std::min(kRowsPerTask, left.rows - top)});
    }
  });
  return out;
}

MatrixView<double> as_is(const RowMatrix& table) {
  return {table.data(), table.rows(), table.cols(), table.cols(), 1};
}

MatrixView<double> transposed(const RowMatrix& table) {
  return {table.data(), table.cols(), table.rows(), 1, table.cols()};
}

/// So many complex numbers of a row, from the `first` on.
auto numbers(const RowMatrix& table, Index row, Index first, Index count) {
  const double* parts = table.data() + (row * table.cols());
  return as_vector(reinterpret_cast<const Complex*>(parts) + first, count).array();
}

/// The moments over all sums of a `down` and an `across`, by the binomial theorem, plus the `odd`.
void combine(const std::array<Eigen::MatrixXcd, 3>& down,
             const std::array<Eigen::MatrixXcd, 3>& across, std::array<Eigen::MatrixXcd, 3>& odd) {
  const auto term = [&](int p, int q) { return down[p].cwiseProduct(across[q]); };
  odd[0] += term(0, 0);
  odd[1] += term(1, 0) + term(0, 1);
  odd[2] += term(2, 0) + (2.0 * term(1, 1)) + term(0, 2);
}

}  // namespace

Record::Record(std::span<const double> u, std::span<const double> parts,
               std::span<const double> weights, bool is_even) {
  const Index length = std::ssize(u);
  const Index width = is_even ? static_cast<Index>(std::ceil(std::sqrt(length))) : length;
  const Index lines = divide_up(length, width);
  down_ = Eigen::VectorXd::NullaryExpr(lines, [&](Index i) { return is_even ? u[i * width] : 0; });
  across_ = as_vector(u.data(), width);
  const Index planes = std::ssize(parts) / length;
  signal_ = weights_ = RowMatrix::Zero(planes * lines, width);
  for (Index plane = 0; plane < planes; ++plane) {
    std::copy_n(&parts[plane * length], length, &signal_(plane * lines, 0));
    std::ranges::copy(weights, &weights_(plane * lines, 0));
  }
  if (!is_even) {
    across_weights_ = as_vector(weights.data(), length);
    return;
  }
  odd_.resize((weights_.topRows(lines).array() != 1).count());
  excess_.resize(odd_.size());
  for (Index i = 0, next = 0; next < odd_.size(); ++i) {
    if (weights_.data()[i] == 1) continue;
    odd_[next] = down_[i / width] + across_[i % width];
    excess_[next++] = weights_.data()[i] - 1;
  }
}

Waves::Waves(Team& team, const Record& record, Eigen::VectorXcd exponents)
    : team_(team),
      record_(record),
      exponents_(std::move(exponents)),
      down_(at(record.down_)),
      across_(at(record.across_)) {}

RowMatrix Waves::at(const Eigen::VectorXd& u) const {
  constexpr Index kRowsPerTask = 64;
  constexpr Index kCostOfExponential = 16;  // in numbers read
  const Index count = exponents_.size();
  RowMatrix values(u.size(), 4 * count);
  team_.run(divide_up(u.size(), kRowsPerTask), kCostOfExponential * count * u.size(),
            [&](Index task, Index) {
              for (Index i = task * kRowsPerTask; i < std::min(u.size(), (task + 1) * kRowsPerTask);
                   ++i) {
                auto* row = reinterpret_cast<Complex*>(values.data() + (i * values.cols()));
                for (Index j = 0; j < count; ++j) {
                  const Complex exponent = exponents_[j] * u[i];
                  row[j] = std::polar(exponent.real() == 0 ? 1 : std::exp(exponent.real()),
                                      exponent.imag());
                  row[count + j] = u[i] * row[j];
                }
              }
            });
  return values;
}

ToneMoments Waves::moments_of(const RowMatrix& values, const Eigen::VectorXd& weights) const {
  const Index count = exponents_.size();
  RowMatrix weighted;
  if (weights.size() > 0) weighted = weights.asDiagonal() * values;
  const RowMatrix sums =
      product(team_, transposed(weights.size() > 0 ? weighted : values), values, values.cols());
  ToneMoments moments;
  for (int p = 0; p < 3; ++p) {
    moments.conjugate[p].resize(count, count);
    if (!record_.is_complex()) moments.plain[p].resize(count, count);
    for (Index i = 0; i < count; ++i) {
      const Index row = 2 * (p == 2 ? count + i : i);
      const auto of_real = numbers(sums, row, p == 0 ? 0 : count, count);
      const auto of_imaginary = numbers(sums, row + 1, p == 0 ? 0 : count, count);
      moments.conjugate[p].row(i) = of_real - (Complex(0, 1) * of_imaginary);
      if (!record_.is_complex()) moments.plain[p].row(i) = of_real + (Complex(0, 1) * of_imaginary);
    }
  }
  return moments;
}

ToneMoments Waves::moments() const {
  const ToneMoments down = moments_of(down_, {});
  const ToneMoments across = moments_of(across_, record_.across_weights_);
  ToneMoments all = moments_of(at(record_.odd_), record_.excess_);
  combine(down.conjugate, across.conjugate, all.conjugate);
  combine(down.plain, across.plain, all.plain);
  return all;
}

Eigen::VectorXcd Waves::correlate(const RowMatrix& v, bool slopes) const {
  const Index count = exponents_.size();
  const Index lines = down_.rows();
  const RowMatrix along = product(team_, as_is(v), across_, slopes ? 4 * count : 2 * count);
  Eigen::VectorXcd sums = Eigen::VectorXcd::Zero(along.cols() / 2);
  for (Index row = v.rows() - 1; row >= 0; --row) {
    // The lines of the imaginary part come first, and conj(-i x) = i conj(x).
    if (row == lines - 1) sums *= Complex(0, -1);
    const auto tones = numbers(down_, row % lines, 0, count);
    const auto own = numbers(along, row, 0, count);
    sums.head(count).array() += tones * own;
    if (!slopes) continue;
    sums.tail(count).array() += (numbers(down_, row % lines, count, count) * own) +
                                (tones * numbers(along, row, count, count));
  }
  return sums.conjugate();
}

RowMatrix Waves::synthesize(const Eigen::VectorXcd& z) const {
  const Index count = exponents_.size();
  const Index lines = down_.rows();
  // With q = z down, re(q across) is the real dot product of conj(q) and across.
  RowMatrix factors(record_.signal().rows(), 2 * count);
  for (Index row = 0; row < factors.rows(); ++row) {
    const Complex turn = row < lines ? Complex(1, 0) : Complex(0, 1);
    as_vector(reinterpret_cast<Complex*>(factors.data() + (row * factors.cols())), count) =
        turn * (z.array() * numbers(down_, row % lines, 0, count)).conjugate();
  }
  return product(team_, as_is(factors), across_.leftCols(2 * count).transpose(), across_.rows());
}

}  // namespace lrgreedy
