#include "synthesis/solver.hpp"

#include "engine/beam/beam.hpp"
#include "engine/gram/gram_fit.hpp"
#include "engine/gram/group_fit.hpp"
#include "engine/lasso.hpp"
#include "engine/local/local_fit.hpp"
#include "synthesis/bounded_norms.hpp"
#include "synthesis/qr_problem.hpp"
#include "synthesis/screening/candidates.hpp"
#include "synthesis/screening/rough_fit.hpp"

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

/// The same problem in double precision, which knows the errors of single.
template <class Scalar>
struct Solver<Scalar>::Widened {
  using Wide = WideOf<Scalar>;

  Plan plan;
  std::vector<double> errors;
  std::optional<Solver<Wide>> solver;
};

template <class Scalar>
Solver<Scalar>::~Solver() = default;

template <class Scalar>
Solver<Scalar>::Solver(Dictionary<Scalar>& dictionary, const Plan& plan, const Options& options,
                       Index signals, Team& team)
    : dictionary_(dictionary),
      plan_(plan),
      options_(options),
      team_(team),
      source_(dictionary, access_for(dictionary, plan, team), signals, options.ridge),
      dense_(dynamic_cast<DenseAccess<Scalar>*>(&source_.access())),
      run_(team) {
  run_.beam = [this] { return beam(); };
  run_.lasso = [this](const RelaxedGoal& goal) { return lasso(goal); };
}

template <class Scalar>
HeldGram<RealOf<Scalar>> Solver<Scalar>::held_gram() {
  if (dense_ == nullptr) return {};
  const auto columns = dense_->gram_columns();
  return {columns.all, columns.stride};
}

template <class Scalar>
SparseGram<WideOf<Scalar>> Solver<Scalar>::sparse_gram() {
  return [this](Index atom, auto& out) { source_.access().gram_column(atom, out); };
}

template <class Scalar>
Beam* Solver<Scalar>::beam() {
  if (!plan_.has_beam) return nullptr;
  if constexpr (std::is_same_v<Scalar, WideOf<Scalar>>) {
    if (!beam_) beam_ = make_beam(source_, held_gram(), plan_.column_work, team_);
    return beam_.get();
  } else {
    if (!plan_.widens) return nullptr;
    wide_fit();
    return wide_->solver->beam();
  }
}

template <class Scalar>
std::vector<Index> Solver<Scalar>::lasso(const RelaxedGoal& goal) {
  using Wide = WideOf<Scalar>;
  WholeColumns<Scalar> whole(source_, held_gram());
  std::unordered_map<Index, SparseColumn<Wide>> local;
  const auto subtract = [&](Index atom, Wide step, Wide* c) {
    if (plan_.fit == FitKind::kLocal) {
      const auto [found, is_new] = local.try_emplace(atom);
      if (is_new) source_.access().gram_column(atom, found->second);
      return found->second.add_to(-step, c);
    }
    const auto* column = whole[atom];
    for (Index i = 0, n = dictionary_.cols(); i < n; ++i)
      c[i] -= step * Wide(whole.entry(column, i));
  };
  return Lasso<Scalar>(source_, run_.options(), subtract, team_).support(goal);
}

template <class Scalar>
Run& Solver<Scalar>::run() {
  run_.use(first_fit());
  return run_;
}

template <class Scalar>
Fit& Solver<Scalar>::first_fit() {
  return plan_.starts_rough ? rough_fit() : exact_fit();
}

/// The scales of the copy come with the first pass over M, so the signal must have been loaded.
template <class Scalar>
Fit& Solver<Scalar>::rough_fit() {
  if constexpr (!kIsComplex<Scalar>) {
    const MatrixView<Scalar> matrix = dictionary_.matrix();
    const auto& scales = dictionary_.scales();
    rounded_ = std::make_unique<RoundedMatrix<Scalar>>(team_, matrix, scales, Rounding::kToNearest);
    auto fit =
        std::make_unique<RoughFit<Scalar>>(matrix, scales, *rounded_, source_.traits(), plan_.size);
    fit->keep_gram_columns(plan_.screened_widths);
    fit->load(source_.scaled_signals().data);
    fit->successor = [this]() -> Fit& { return exact_fit(); };
    rough_ = std::move(fit);
  }
  return *rough_;
}

template <class Scalar>
Fit& Solver<Scalar>::exact_fit() {
  if constexpr (!kIsComplex<Scalar>) {
    if (!quick_ && plan_.fit == FitKind::kCompact)
      quick_ = compact_fit(source_, dense_->gram_columns(), plan_.size, plan_.may_skip_refinement);
  }
  if (!quick_ && plan_.fit == FitKind::kLocal)
    quick_ = local_fit(source_, sparse_gram(), dictionary_.dense_atoms(),
                       dictionary_.shape().product_work, team_);
  if (!quick_) return plan_.fit == FitKind::kQr ? qr_fit() : gram_fit();
  quick_->successor = [this]() -> Fit& { return gram_fit(); };
  return *quick_;
}

template <class Scalar>
Fit& Solver<Scalar>::gram_fit() {
  if (gram_) return *gram_;
  typename GramFit<Scalar>::MakeCandidates candidates;
  if (plan_.access == Access::kScreened) {
    candidates = [this](SupportFit<Scalar>& fit) {
      return std::make_unique<ScreenedCandidates<Scalar>>(
          source_, dynamic_cast<ScreenedAccess<Scalar>&>(*dense_), fit, team_);
    };
  } else if (dictionary_.has_bounded_norms()) {
    candidates = [this](SupportFit<Scalar>& fit) {
      return std::make_unique<BoundedCandidates<Scalar>>(source_, dictionary_, fit, team_);
    };
  }
  if constexpr (std::is_same_v<Scalar, WideOf<Scalar>>) {
    if (plan_.fit == FitKind::kGramGroups) gram_ = gram_group_fit(source_, team_, options_.groups);
  }
  if (!gram_) gram_ = std::make_unique<GramFit<Scalar>>(source_, team_, candidates);
  if (plan_.widens) {
    gram_->successor = [this]() -> Fit& { return wide_fit(); };
  } else if (plan_.has_qr) {
    gram_->successor = [this]() -> Fit& { return qr_fit(); };
  }
  return *gram_;
}

template <class Scalar>
Fit& Solver<Scalar>::wide_fit() {
  if (gives_up) throw InDoubt();
  if (wide_) return wide_->solver->first_fit();
  using Wide = WideOf<Scalar>;
  DenseDictionary<Wide>& dictionary =
      dynamic_cast<DenseDictionary<Scalar>&>(dictionary_).widened(team_);
  const MatrixView<Scalar> signals = source_.scaled_signals();
  wide_ = std::make_unique<Widened>();
  wide_->plan = make_plan(dictionary.shape(),
                          {.signals = signals.cols,
                           .threads = team_.size(),
                           .custom_score = run_.score != nullptr,
                           .earlier_columns = dictionary.earlier_columns(),
                           .is_second_try = true},
                          options_);
  dictionary.prepare(team_, wide_->plan);
  Solver<Wide>& solver =
      wide_->solver.emplace(dictionary, wide_->plan, options_, signals.cols, team_);
  solver.source().load(FortranCopy<Wide>(team_, signals).view(), source_.traits().unit);
  const InheritedErrors& inherited = source_.traits().inherited;
  wide_->errors = with_single_rounding(inherited.atoms, dictionary.cols());
  solver.source().inherit({wide_->errors, std::max(inherited.signal, double{kEpsilon<float>}), true,
                           inherited.offsets});
  return solver.first_fit();
}

template <class Scalar>
Fit& Solver<Scalar>::qr_fit() {
  if (!plan_.has_qr) {
    throw std::invalid_argument(
        "groups need a copy of M in double precision, and M is too large for one");
  }
  qr_ = lrgreedy::qr_fit(qr_problem(team_, dictionary_, source_.scaled_signals(),
                                    scales_of(source_), plan_.qr_reduces),
                         team_, options_.groups);
  return *qr_;
}

#define LRGREEDY_INSTANTIATE(Scalar) template class Solver<Scalar>;
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_INSTANTIATE)

}  // namespace lrgreedy
