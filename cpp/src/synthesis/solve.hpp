// Synthesis problems from a dictionary and signals to coefficients in the caller's units.
#pragma once

#include <cstdint>
#include <vector>

#include "lrgreedy/solution.hpp"
#include "synthesis/source.hpp"

namespace lrgreedy {

/// As InheritedErrors, for each column of M and of y. Both may be empty.
struct DataErrors {
  std::span<const double> atoms;
  std::span<const double> signals;
  bool single = false;
  bool offsets = false;

  InheritedErrors with(double of_signal) const { return {atoms, of_signal, single, offsets}; }
};

/// Given the least objective so far and that of OLSR, a further start for kBestSubset, if any.
using LaterStarts = std::function<std::optional<std::vector<Index>>(double, double)>;

/// The rarely used inputs of `solve`.
template <class Scalar>
struct SolveExtras {
  Callback callback;
  LaterStarts propose;

  /// If given, receives for each size the last fit of that size that the run tried to extend.
  /// Its `history` is empty, and it is the answer after n_added + n_removed moves.
  std::vector<Solution<Scalar>>* path = nullptr;

  DataErrors errors{};
  Score score{};  ///< as in Run
};

/// One support for all columns of `signals`.
template <class Scalar>
Solution<Scalar> solve(Team& team, Dictionary<Scalar>& dictionary, MatrixView<Scalar> signals,
                       const Options& options, const SolveExtras<Scalar>& extras = {});

/// Where `solve_each` writes. `support` and `coef` are (capacity, signals) in C order, padded with
/// -1 and 0.
template <class Scalar>
struct Codes {
  Index capacity;
  Index stride;  ///< between rows of `support` and `coef`
  std::int64_t* support;
  Scalar* coef;
  double* rss;
  std::int64_t* n_added;
  std::int64_t* n_removed;
  std::uint8_t* stop_reason;
  double* objective = nullptr;  ///< optional
};

/// A set of signals to be solved one by one.
template <class Scalar>
struct Batch {
  MatrixView<Scalar> signals;
  MatrixView<RealOf<Scalar>> row_scales;  ///< optional: signal c is fitted by diag(column c) M
  Index first = 0;                        ///< errors number the signals from here
  Index total = 0;                        ///< signals in this and the batches still to come
  DataErrors errors{};

  /// Optional, with a row for each atom: what each signal adds to the lists of the options.
  MatrixView<bool> include{};
  MatrixView<bool> exclude{};

  Atoms numbers{};  ///< if given, what errors call the signals
  bool is_second_try = false;
};

struct BatchSummary {
  Index largest = 0;          ///< of the supports
  Index passed_over = kNone;  ///< as in Solution, for any signal
};

/// Spreads the signals over the team.
template <class Scalar>
BatchSummary solve_each(Team& team, Dictionary<Scalar>& dictionary, const Batch<Scalar>& batch,
                        const Options& options, const Codes<Scalar>& codes);

}  // namespace lrgreedy
