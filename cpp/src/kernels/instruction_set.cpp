// Compiled once per instruction set, with LRGREEDY_ISA set to its name.
#include "kernels/by_columns.hpp"
#include "kernels/by_rows.hpp"
#include "kernels/columns.hpp"
#include "kernels/compact.hpp"
#include "kernels/copies.hpp"
#include "kernels/elementwise.hpp"
#include "kernels/odds.hpp"
#include "kernels/product.hpp"
#include "kernels/reflect.hpp"
#include "kernels/residual.hpp"
#include "kernels/rotate.hpp"
#include "kernels/rounded.hpp"
#include "kernels/screen.hpp"
#include "kernels/signals.hpp"
#include "kernels/sweep.hpp"
#include "kernels/trial.hpp"

#define LRGREEDY_QUOTE(name) #name
#define LRGREEDY_NAME(name) LRGREEDY_QUOTE(name)

namespace lrgreedy::kernels::LRGREEDY_ISA {

template <class T>
constexpr Table<T> kTable = {product<T>,
                             copy<T>,
                             gather<T>,
                             transpose<T>,
                             combine<T>,
                             dots<T>,
                             by_columns<T>,
                             by_rows<T>,
                             largest<T>,
                             rescale<T>,
                             scaled_squares<T>,
                             residual<T>,
                             squares<T>,
                             project<T>,
                             reflect<T>,
                             sweep<T>,
                             first_above<T>,
                             advance<T>,
                             border<T>,
                             update<T>,
                             reflection<T>,
                             rotate<T>,
                             rotate_by_each<T>,
                             odds<T>,
                             round_randomly<T>,
                             round_rows<T>,
                             trial<T>,
                             round_direction<T>,

                             kTilePacks * kLanes<T>};

extern const InstructionSet kSet;
constinit const InstructionSet kSet = {LRGREEDY_NAME(LRGREEDY_ISA),
                                       kTable<float>,
                                       kTable<double>,
                                       interleave,
                                       rounded_product,
                                       screen,
                                       move_roughly};

}  // namespace lrgreedy::kernels::LRGREEDY_ISA
