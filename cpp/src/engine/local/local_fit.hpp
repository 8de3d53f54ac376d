// The fit for atoms that overlap few others: a move costs the same whatever n and k are.
#pragma once

#include <memory>

#include "base/team.hpp"
#include "engine/fit.hpp"
#include "engine/local/sparse_column.hpp"
#include "engine/source.hpp"

namespace lrgreedy {

/// For one signal and a built-in score. It hands over once its moves cost more than `general_work`,
/// that of a product with G. The `dense` atoms overlap many others.
template <class Scalar>
std::unique_ptr<Fit> local_fit(GramSource<Scalar>& source, SparseGram<WideOf<Scalar>> gram,
                               Atoms dense, double general_work, Team& team);

}  // namespace lrgreedy
