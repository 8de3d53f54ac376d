// A synthesis source, the fits that a plan names for it, and a run on them.
#pragma once

#include <memory>

#include "engine/run.hpp"
#include "engine/whole_columns.hpp"
#include "synthesis/source.hpp"

namespace lrgreedy {

template <class Scalar>
class DenseAccess;

template <class Scalar>
class RoundedMatrix;

/// The relative errors of `count` columns that were in single precision, and may have had others.
inline std::vector<double> with_single_rounding(std::span<const double> errors, Index count) {
  std::vector<double> all(count, kEpsilon<float>);
  for (std::size_t j = 0; j < errors.size(); ++j) all[j] = std::max(all[j], errors[j]);
  return all;
}

struct InDoubt : std::exception {};

/// Each fit after the first is made when the one before is in doubt.
template <class Scalar>
class Solver {
 public:
  /// The plan must have been prepared, and must outlive the solver, as must the options.
  Solver(Dictionary<Scalar>& dictionary, const Plan& plan, const Options& options, Index signals,
         Team& team);
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  ~Solver();

  SynthesisSource<Scalar>& source() { return source_; }

  /// Null unless M is dense.
  DenseAccess<Scalar>* dense_access() { return dense_; }

  /// For the signals that the source has loaded.
  Run& run();

  /// Where the run begins.
  Fit& first_fit();

  /// Whether a run that would go on in double precision throws InDoubt instead.
  bool gives_up = false;

 private:
  struct Widened;

  template <class>
  friend class Solver;

  Beam* beam();
  std::vector<Index> lasso(const RelaxedGoal& goal);
  HeldGram<RealOf<Scalar>> held_gram();
  SparseGram<WideOf<Scalar>> sparse_gram();
  Fit& rough_fit();
  Fit& exact_fit();
  Fit& gram_fit();
  Fit& wide_fit();
  Fit& qr_fit();

  Dictionary<Scalar>& dictionary_;
  const Plan& plan_;
  const Options& options_;
  Team& team_;
  SynthesisSource<Scalar> source_;
  DenseAccess<Scalar>* dense_;
  std::unique_ptr<Beam> beam_;
  std::unique_ptr<RoundedMatrix<Scalar>> rounded_;
  std::unique_ptr<Fit> rough_;
  std::unique_ptr<Fit> quick_;  ///< the compact or the local fit
  std::unique_ptr<Fit> gram_;
  std::unique_ptr<Widened> wide_;
  std::unique_ptr<Fit> qr_;
  Run run_;
};

}  // namespace lrgreedy
