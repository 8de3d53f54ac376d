// A synthesis problem as the QR fit takes it.
#pragma once

#include "engine/qr/qr_problem.hpp"
#include "synthesis/dictionary.hpp"

namespace lrgreedy {

/// `signals` are y over `scales.unit`, and must outlive the problem. The columns are scaled by
/// powers of two, so it holds the data without a rounding error, or their triangular factor if it
/// is to be `reduced`. A ridge is a further row for each atom.
template <class Scalar>
QrProblem<WideOf<Scalar>> qr_problem(Team& team, const Dictionary<Scalar>& dictionary,
                                     MatrixView<Scalar> signals, const Scales& scales,
                                     bool reduced);

}  // namespace lrgreedy
