// A synthesis source, the fits that a plan names for it, and a run on them.
#pragma once

#include <memory>

#include "engine/run.hpp"
#include "synthesis/source.hpp"

namespace lrgreedy {

template <class Scalar>
class DenseAccess;

/// Each fit after the first is made when the one before is in doubt.
template <class Scalar>
class Solver {
 public:
  /// The plan must have been prepared, and must outlive the solver, as must the groups.
  Solver(Dictionary<Scalar>& dictionary, const Plan& plan, Index signals, Atoms groups, Team& team);
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  ~Solver() = default;

  SynthesisSource<Scalar>& source() { return source_; }

  /// Null unless M is dense.
  DenseAccess<Scalar>* dense_access() { return dense_; }

  /// For the signals that the source has loaded.
  Run& run();

 private:
  Fit& gram_fit();
  Fit& qr_fit();

  Dictionary<Scalar>& dictionary_;
  const Plan& plan_;
  Atoms groups_;
  Team& team_;
  SynthesisSource<Scalar> source_;
  DenseAccess<Scalar>* dense_;
  std::unique_ptr<Fit> compact_;
  std::unique_ptr<Fit> gram_;
  std::unique_ptr<Fit> qr_;
  Run run_;
};

}  // namespace lrgreedy
