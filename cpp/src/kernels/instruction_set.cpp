// Compiled once per instruction set, with LRGREEDY_ISA set to its name.
#include "columns.hpp"
#include "compact.hpp"
#include "elementwise.hpp"
#include "product.hpp"
#include "reflect.hpp"
#include "rounded.hpp"
#include "sweep.hpp"

#define LRGREEDY_QUOTE(name) #name
#define LRGREEDY_NAME(name) LRGREEDY_QUOTE(name)

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T>
constexpr Table<T> kTable = {product<T>, copy<T>,    combine<T>,    dots<T>,   few_dots<T>,
                             squares<T>, project<T>, reflect<T>,    sweep<T>,  advance<T>,
                             border<T>,  update<T>,  reflection<T>, rotate<T>, round_randomly<T>};

extern const InstructionSet kSet;
constinit const InstructionSet kSet = {LRGREEDY_NAME(LRGREEDY_ISA), kTable<float>, kTable<double>,
                                       rounded_product};

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
