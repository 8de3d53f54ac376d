#include "synthesis/solver.hpp"

#include "engine/gram/gram_fit.hpp"
#include "synthesis/qr_problem.hpp"
#include "synthesis/screening/candidates.hpp"

namespace lrgreedy {
namespace {

template <class Scalar>
std::unique_ptr<AtomAccess<Scalar>> access_for(Dictionary<Scalar>& dictionary, const Plan& plan,
                                               Team& team) {
  if (plan.access != Access::kScreened) return dictionary.access_by(plan, team);
  return std::make_unique<ScreenedAccess<Scalar>>(
      dynamic_cast<DenseDictionary<Scalar>&>(dictionary), plan, team);
}

}  // namespace

template <class Scalar>
Solver<Scalar>::Solver(Dictionary<Scalar>& dictionary, const Plan& plan, Index signals,
                       Atoms groups, Team& team)
    : dictionary_(dictionary),
      plan_(plan),
      groups_(groups),
      team_(team),
      source_(dictionary, access_for(dictionary, plan, team), signals),
      dense_(dynamic_cast<DenseAccess<Scalar>*>(&source_.access())),
      run_(team) {
  if constexpr (!kIsComplex<Scalar>) {
    if (plan.fit != FitKind::kCompact) return;
    compact_ = compact_fit(source_, dense_->gram_columns(), plan.size, plan.may_skip_refinement);
    compact_->successor = [this]() -> Fit& { return gram_fit(); };
  }
}

template <class Scalar>
Run& Solver<Scalar>::run() {
  run_.use(compact_ ? *compact_ : plan_.fit == FitKind::kQr ? qr_fit() : gram_fit());
  return run_;
}

template <class Scalar>
Fit& Solver<Scalar>::gram_fit() {
  if (gram_) return *gram_;
  typename GramFit<Scalar>::MakeCandidates screened;
  if (plan_.access == Access::kScreened) {
    screened = [this](SupportFit<Scalar>& fit) {
      return std::make_unique<ScreenedCandidates<Scalar>>(
          source_, dynamic_cast<ScreenedAccess<Scalar>&>(*dense_), fit, team_);
    };
  }
  gram_ = std::make_unique<GramFit<Scalar>>(source_, team_, screened);
  if (plan_.has_qr) gram_->successor = [this]() -> Fit& { return qr_fit(); };
  return *gram_;
}

template <class Scalar>
Fit& Solver<Scalar>::qr_fit() {
  if (!plan_.has_qr) {
    throw std::invalid_argument(
        "groups need a copy of M in double precision, and M is too large for one");
  }
  qr_ = lrgreedy::qr_fit(qr_problem(team_, dictionary_, source_.scaled_signals(),
                                    scales_of(source_), plan_.qr_reduces),
                         team_, groups_);
  return *qr_;
}

#define LRGREEDY_INSTANTIATE(Scalar) template class Solver<Scalar>;
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
