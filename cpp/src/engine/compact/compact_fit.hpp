// The fit of one real signal on a small support, at the cost of its arithmetic.
//
// B is explicit, and a move is two calls of a kernel on it and one pass over the Gram columns of
// the support. It has no remedy for lost digits: it is in doubt whenever anything is delicate, or
// its room is used up, and so must have a successor.
#pragma once

#include <memory>

#include "engine/fit.hpp"
#include "engine/source.hpp"

namespace lrgreedy {

/// The most atoms that a compact fit should be chosen for.
inline constexpr Index kCompactSize = 192;

/// Whole columns of G without any ridge, padded with zeros.
template <class Real>
struct GramColumns {
  const Real* all = nullptr;  ///< if they are at hand, `stride` apart
  Index stride = 0;

  /// Otherwise this points at those of `atoms`. They stay until a call that does not name them.
  std::function<void(Atoms atoms, const Outlook& outlook, const Real** out)> find;
};

/// With room for supports of about `size` atoms. Their diagonal must hold only 1 and 0. If it
/// may, it skips a refinement that a bound shows to be needless.
template <class Real>
std::unique_ptr<Fit> compact_fit(GramSource<Real>& source, GramColumns<Real> columns, Index size,
                                 bool may_skip_refinement);

}  // namespace lrgreedy
