#include "lrgreedy/lrgreedy.hpp"

#include "synthesis/dictionaries.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy {

template <class Scalar>
Solution<Scalar> solve(MatrixView<Scalar> matrix, MatrixView<Scalar> signals,
                       const Options& options, Index threads, const Callback& callback) {
  if (matrix.data == nullptr || signals.data == nullptr) {
    throw std::invalid_argument("M and y must not be null");
  }
  if (threads < 1) {
    throw std::invalid_argument("threads must be at least 1, got " + std::to_string(threads));
  }
  Team team(threads);
  const Index bytes = matrix.rows * matrix.cols * Index{sizeof(Scalar)};
  return solve(team, *dense_dictionary(matrix, bytes), signals, options, {callback, nullptr});
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                             \
  template Solution<Scalar> solve(MatrixView<Scalar>, MatrixView<Scalar>, const Options&, Index, \
                                  const Callback&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
