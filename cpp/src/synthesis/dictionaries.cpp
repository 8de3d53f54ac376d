#include "synthesis/dictionaries.hpp"

#include "synthesis/convolution.hpp"
#include "synthesis/dense/access.hpp"
#include "synthesis/operator.hpp"
#include "synthesis/sparse.hpp"

namespace lrgreedy {

template <class Scalar>
DictionaryPointer<Scalar> dense_dictionary(MatrixView<Scalar> matrix, Index gram_budget) {
  return std::make_unique<DenseDictionary<Scalar>>(matrix, gram_budget);
}

template <class Scalar>
DictionaryPointer<Scalar> sparse_dictionary(SparseView<Scalar> matrix) {
  return std::make_unique<SparseDictionary<Scalar>>(matrix);
}

template <class Scalar>
DictionaryPointer<Scalar> convolution_dictionary(const Convolution<Scalar>& matrix) {
  return std::make_unique<ConvolutionDictionary<Scalar>>(matrix);
}

template <class Scalar>
DictionaryPointer<Scalar> operator_dictionary(Index rows, std::span<const RealOf<Scalar>> norms,
                                              const Operator<Scalar>& products) {
  return std::make_unique<OperatorDictionary<Scalar>>(rows, norms, products);
}

#define LRGREEDY_INSTANTIATE(Scalar)                                                             \
  template DictionaryPointer<Scalar> dense_dictionary(MatrixView<Scalar>, Index);                \
  template DictionaryPointer<Scalar> sparse_dictionary(SparseView<Scalar>);                      \
  template DictionaryPointer<Scalar> convolution_dictionary(const Convolution<Scalar>&);         \
  template DictionaryPointer<Scalar> operator_dictionary(Index, std::span<const RealOf<Scalar>>, \
                                                         const Operator<Scalar>&);
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
