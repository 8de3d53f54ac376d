#include "linalg/thin_product.hpp"

namespace lrgreedy {

#define LRGREEDY_INSTANTIATE(Scalar) template class ThinProduct<Scalar>;
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
