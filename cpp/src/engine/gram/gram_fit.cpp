#include "engine/gram/gram_fit.hpp"

namespace lrgreedy {

#define LRGREEDY_INSTANTIATE(Scalar)    \
  template class InverseFactor<Scalar>; \
  template class SupportFit<Scalar>;    \
  template class Candidates<Scalar>;    \
  template class GramFit<Scalar>;
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
