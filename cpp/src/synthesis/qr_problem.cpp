#include "synthesis/qr_problem.hpp"

#include "linalg/norms.hpp"
#include "synthesis/reduction.hpp"

namespace lrgreedy {
namespace {

template <class Scalar, class Wide = WideOf<Scalar>>
std::function<void(Matrix<Wide>&)> loader(Team& team, const Dictionary<Scalar>& dictionary,
                                          MatrixView<Scalar> signals,
                                          const std::vector<double>& factors, bool reduced) {
  const Index n = dictionary.cols();
  Rows<Wide> data{
      dictionary.rows(), n + signals.cols,
      [&dictionary, n, signals, factors](Index first, Index count, Wide* out, Index stride) {
        dictionary.read(first, count, out, stride);
        for (Index j = 0; j < n; ++j) as_vector(out + (j * stride), count) *= factors[j];
        copy_columns(signals.middle_rows(first, count), out + (n * stride), stride);
      }};
  auto whole = [data](Matrix<Wide>& out) {
    out.resize(data.rows, data.cols);
    data.read(0, data.rows, out.data(), data.rows);
  };
  if (!reduced) return whole;
  Matrix<Wide> copy;
  if (dictionary.matrix().data == nullptr) {
    whole(copy);
    data.read = [&](Index first, Index count, Wide* out, Index stride) {
      copy_columns(view_of(copy).middle_rows(first, count), out, stride);
    };
  }
  return [factor = triangular_factor(team, data)](Matrix<Wide>& out) { out = factor; };
}

}  // namespace

template <class Scalar>
QrProblem<WideOf<Scalar>> qr_problem(Team& team, const Dictionary<Scalar>& dictionary,
                                     MatrixView<Scalar> signals, const Scales& scales,
                                     bool reduced) {
  using Wide = WideOf<Scalar>;
  const Index n = dictionary.cols();
  constexpr bool kSingle = !std::is_same_v<Scalar, Wide>;
  constexpr double kOfData = kSingle ? kEpsilon<Scalar> : 0;
  const auto rows = static_cast<double>(dictionary.rows());
  const double of_arithmetic = kEpsilon<Wide> * (4 + (std::sqrt(rows) / 4));
  QrProblem<Wide> problem;
  problem.atoms = n;
  problem.single = kSingle || scales.inherited.single;
  for (Index j = 0; j < n; ++j) {
    const double scale = dictionary.scales()[j];
    const double factor = scale > 0 ? power_of_two_near(scale) : 0;
    const double relative = std::max(kOfData, scales.inherited.atom(j));
    problem.factors.push_back(factor);
    problem.norms.push_back(scale > 0 ? factor / scale : 0);
    problem.relative_errors.push_back(relative);
    problem.errors.push_back(problem.norms[j] * (of_arithmetic + (2 * relative)));
  }
  problem.scales = {
      scales.unit, kEpsilon<Wide>,
      scales.rounding_energy * abs2(kEpsilon<Wide> / scales.epsilon) * (1 + (rows / 4096)),
      InheritedErrors(problem.relative_errors, std::max(kOfData, scales.inherited.signal), false,
                      scales.inherited.offsets)};
  problem.load = loader(team, dictionary, signals, problem.factors, reduced);
  problem.scales.ridge = scales.ridge;
  if (scales.ridge == 0) return problem;
  problem.load = [load = problem.load, norms = problem.norms,
                  root = std::sqrt(scales.ridge)](Matrix<Wide>& out) {
    Matrix<Wide> data;
    load(data);
    out.setZero(data.rows() + std::ssize(norms), data.cols());
    copy_columns(view_of(data), out.data(), out.rows());
    for (Index j = 0; j < std::ssize(norms); ++j) out(data.rows() + j, j) = root * norms[j];
  };
  return problem;
}

#define LRGREEDY_INSTANTIATE(Scalar)                                              \
  template QrProblem<WideOf<Scalar>> qr_problem(Team&, const Dictionary<Scalar>&, \
                                                MatrixView<Scalar>, const Scales&, bool);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
