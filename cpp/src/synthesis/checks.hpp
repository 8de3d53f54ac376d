// What `solve` and `solve_each` ask of their arguments.
#pragma once

#include <stdexcept>
#include <string>

#include "synthesis/solve.hpp"

namespace lrgreedy {

template <class Scalar>
void check_rows(const Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals) {
  if (signals.rows != dictionary.rows() || signals.cols < 1) {
    throw std::invalid_argument("y must have one row for each of the " +
                                std::to_string(dictionary.rows()) + " rows of M, and a column");
  }
}

template <class Scalar>
void check_signs(const Options& options, Index signals) {
  if (options.nonneg && (kIsComplex<Scalar> || signals > 1)) {
    throw std::invalid_argument("nonneg needs real data, and a support for each signal");
  }
  if ((options.total || options.relaxed) && signals > 1) {
    throw std::invalid_argument("total and relaxed need a support for each signal");
  }
}

inline void check_errors(const DataErrors& errors, Index atoms, Index signals) {
  if ((!errors.atoms.empty() && std::ssize(errors.atoms) != atoms) ||
      (!errors.signals.empty() && std::ssize(errors.signals) != signals)) {
    throw std::invalid_argument("the errors must be one for each column");
  }
}

}  // namespace lrgreedy
