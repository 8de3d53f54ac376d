// A synthesis source, the fits that suit it, and a run on them.
#pragma once

#include <memory>
#include <optional>

#include "lrgreedy/engine/gram_fit.hpp"
#include "lrgreedy/engine/run.hpp"
#include "lrgreedy/synthesis/careful.hpp"
#include "lrgreedy/synthesis/screened_candidates.hpp"

namespace lrgreedy {

/// A guess at the final size, for choosing how to get at the Gram matrix.
inline Index likely_size(const Options& options, Index rows, Index cols) {
  const Index rank = std::min(rows, cols);
  return options.k <= rank ? options.k : rank / 8;
}

/// The run starts on the compact fit if it can. The general and the careful one are each made when
/// the one before is in doubt.
template <class Scalar>
class Solver {
 public:
  /// One that `may_screen` serves one signal only; any other serves many in turn.
  Solver(Dictionary<Scalar>& dictionary, const Options& options, Index signals, Team& team,
         bool may_screen)
      : team_(team),
        size_(likely_size(options, dictionary.rows(), dictionary.cols())),
        searches_(options.rule == Rule::kBestSubset),
        only_grows_(options.rule == Rule::kFols || options.rule == Rule::kOmp),
        plan_(dictionary, signals, searches_ ? 100 * size_ : size_),
        source_(dictionary,
                make_access(dictionary, may_screen && signals == 1 && !options.nonneg &&
                                            options.groups.empty()),
                signals),
        run_(team) {
    if (searches_ && dense_ != nullptr) dense_->keep_columns(kSearchBytes);
    if constexpr (!kIsComplex<Scalar>) {
      if (dense_ != nullptr && screened_ == nullptr && signals == 1 &&
          suits_compact_fit(dictionary.cols(), !may_screen)) {
        compact_ = compact_fit(source_, dense_->gram_columns(), size_);
        compact_->successor = [this]() -> Fit& { return general(); };
      }
    }
    run_.use(compact_ ? *compact_ : general());
  }

  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  ~Solver() = default;

  SynthesisSource<Scalar>& source() { return source_; }
  Run& run() { return run_; }

  /// To be called once the signals are loaded.
  void use_groups(Atoms groups) {
    if (!plan_.feasible()) {
      throw std::invalid_argument(
          "groups need a copy of M in double precision, and M is too large for one");
    }
    careful_ = plan_.fit(team_, source_.scaled_signals(), scales_of(source_), groups);
    run_.use(*careful_);
  }

  /// So that a signal's answer does not depend on those before it.
  void forget_columns() {
    if (dense_ != nullptr) dense_->forget_columns();
  }

  /// As in DenseAccess. M must be dense.
  void foresee(Planes<Scalar> correlations, Index signals) {
    dense_->foresee(correlations, signals, size_ - (only_grows_ && size_ > 0 ? 1 : 0));
  }

 private:
  static constexpr Index kSearchBytes = Index{256} << 20;

  /// Threads should share a long sweep, unless they have signals of their own.
  bool suits_compact_fit(Index atoms, bool in_batch) const {
    if (size_ <= 64) return atoms <= 16'384;
    return size_ <= kCompactSize && atoms * size_ <= (in_batch ? 1'000'000 : 100'000);
  }

  std::unique_ptr<AtomAccess<Scalar>> make_access(Dictionary<Scalar>& dictionary, bool may_screen) {
    auto* dense = dynamic_cast<DenseDictionary<Scalar>*>(&dictionary);
    if (may_screen && !searches_ && dense != nullptr &&
        ScreenedAccess<Scalar>::pays(*dense, size_)) {
      auto access = std::make_unique<ScreenedAccess<Scalar>>(*dense, team_);
      dense_ = screened_ = access.get();
      return access;
    }
    auto access = dictionary.access(team_);
    dense_ = dynamic_cast<DenseAccess<Scalar>*>(access.get());
    return access;
  }

  Fit& general() {
    if (general_) return *general_;
    typename GramFit<Scalar>::MakeCandidates screened;
    if (screened_ != nullptr) {
      screened = [this](SupportFit<Scalar>& fit) {
        return std::make_unique<ScreenedCandidates<Scalar>>(source_, *screened_, fit, team_);
      };
    }
    general_ = std::make_unique<GramFit<Scalar>>(source_, team_, screened);
    if (plan_.feasible()) {
      general_->successor = [this]() -> Fit& {
        careful_ = plan_.fit(team_, source_.scaled_signals(), scales_of(source_));
        return *careful_;
      };
    }
    return *general_;
  }

  Team& team_;
  Index size_;
  bool searches_;
  bool only_grows_;  ///< and so needs no Gram column for its last atom
  CarefulPlan<Scalar> plan_;
  DenseAccess<Scalar>* dense_ = nullptr;
  ScreenedAccess<Scalar>* screened_ = nullptr;
  SynthesisSource<Scalar> source_;
  std::unique_ptr<Fit> compact_;
  std::unique_ptr<Fit> general_;
  std::unique_ptr<Fit> careful_;
  Run run_;
};

}  // namespace lrgreedy
