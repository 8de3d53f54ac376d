// One thread's access to a dense M.
#pragma once

#include <optional>

#include "engine/compact/compact_fit.hpp"
#include "engine/ranking.hpp"
#include "synthesis/atom_store.hpp"
#include "synthesis/dense/diagonal_blocks.hpp"
#include "synthesis/dense/dictionary.hpp"
#include "synthesis/dense/gram_cache.hpp"

namespace lrgreedy {

/// With the Gram columns of the support at hand, a move costs n k and does not touch M.
template <class Scalar>
class DenseAccess : public AtomAccess<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  DenseAccess(DenseDictionary<Scalar>& dictionary, const Plan& plan, Team& team)
      : dictionary_(dictionary),
        team_(team),
        stride_(padded(dictionary.cols())),
        whole_(plan.access == Access::kWholeGram ? dictionary.whole_gram() : nullptr),
        product_(dictionary.matrix(), plan.products),
        atoms_(dictionary, team,
               whole_ && whole_->transposed ? whole_->transposed->view() : dictionary.matrix()),
        sum_(stride_) {
    if (whole_ != nullptr) return;
    cache_.emplace(dictionary.cols(), kParts<Scalar>, plan.widths,
                   [this](Atoms atoms, std::span<Real* const> columns) {
                     dictionary_.gram_columns(team_, product_, atoms, columns);
                   });
    if (plan.cached_bytes > 0) cache_->keep(plan.cached_bytes / (stride_ * Index{sizeof(Scalar)}));
  }

  void synthesize(Atoms atoms, const Scalar* weights, Scalar* out) override {
    atoms_.retain(atoms);
    atoms_.synthesize(atoms, weights, out);
  }

  void analyze(Atoms atoms, const Scalar* vector, Scalar* out) override {
    atoms_.analyze(atoms, vector, out);
  }

  std::optional<Real> evaluate([[maybe_unused]] Atoms atoms, [[maybe_unused]] const Scalar* weights,
                               [[maybe_unused]] const Scalar* signal,
                               [[maybe_unused]] Scalar* out) override {
    if constexpr (kIsComplex<Scalar>) {
      return std::nullopt;
    } else {
      atoms_.retain(atoms);
      return atoms_.evaluate(atoms, weights, signal, row_scales(), out);
    }
  }

  void correlate(MatrixView<Scalar> vectors, Planes<Scalar> out) override {
    correlate_some(vectors, 0, out);
  }

  void correlate_some(MatrixView<Scalar> vectors, Index total, Planes<Scalar> out) override {
    if constexpr (!kIsComplex<Scalar>) {
      if (whole_ != nullptr && whole_->panels && out.stride == stride_) {
        whole_->panels->multiply(vectors, out.data, out.stride);
        return;
      }
    }
    dictionary_.correlate(team_, product_, vectors, total, out);
  }

  void expect(Atoms atoms) override {
    if (cache_) cache_->require(atoms, nullptr);
  }

  Real cross(Atoms support, Index atom, Scalar* out) override {
    expect(support);
    if (!kIsComplex<Scalar> && !cache_) {  // one column has the same entries in fewer cache lines
      const Real* entries = column(atom);
      for (const Index member : support) *out++ = entries[member];
      return dictionary_.diagonal()[atom];
    }
    for (const Index member : support) {
      const Real* entry = column(member) + atom;
      if constexpr (kIsComplex<Scalar>) {
        *out++ = {entry[0], -entry[stride_]};
      } else {
        *out++ = *entry;
      }
    }
    return dictionary_.diagonal()[atom];
  }

  Index multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) override {
    if (cache_) cache_->require(atoms, &outlook);
    sum_.assign(atoms, weights, [this](Index atom) { return column(atom); });
    return sum_.count();
  }

  Planes<Scalar> product(Index first, Index count, Planes<Scalar> scratch) const override {
    for (Index part = 0; part < kParts<Scalar>; ++part) {
      sum_.write(part, first, count, scratch.data + (part * scratch.stride));
    }
    return scratch;
  }

  void diagonal_blocks(const Groups& groups, Scalar* out) override {
    if constexpr (std::is_same_v<Real, double>) {
      if (cache_) return sum_diagonal_blocks(team_, dictionary_, groups, out);
    }
    AtomAccess<Scalar>::diagonal_blocks(groups, out);
  }

  GramColumns<Real> gram_columns() {
    return {whole_ ? whole_->gram.data() : nullptr, whole_ ? whole_->stride : 0,
            [this](Atoms atoms, const Outlook& outlook, const Real** out) {
              cache_->require(atoms, &outlook);
              for (const Index atom : atoms) *out++ = cache_->column(atom);
            }};
  }

  /// Fetches at once what each of some signals is likely to need for this many atoms.
  void fetch_likely(Planes<Scalar> correlations, Index signals, Index size) {
    std::vector<Index> likely;
    Ranking<Real> ranking;
    for (Index c = 0; c < signals; ++c) {
      ranking.values = {dictionary_.diagonal().data(), correlations.from(c).data,
                        dictionary_.cols(), kParts<Scalar>, correlations.stride};
      std::ranges::copy(ranking.leaders(size, nullptr), std::back_inserter(likely));
    }
    std::ranges::sort(likely);
    likely.erase(std::unique(likely.begin(), likely.end()), likely.end());
    expect(likely);
    atoms_.expect(likely);
  }

  void forget_columns() {
    if (cache_) cache_->clear();
  }

 protected:
  AtomStore<Scalar>& store() { return atoms_; }

 private:
  virtual const Real* row_scales() const { return nullptr; }

  const Real* column(Index atom) const {
    return cache_ ? cache_->column(atom) : &whole_->gram[atom * whole_->stride];
  }

  DenseDictionary<Scalar>& dictionary_;
  Team& team_;
  Index stride_;
  const WholeGram<Scalar>* whole_;
  ThinProduct<Scalar> product_;
  AtomStore<Scalar> atoms_;
  std::optional<GramCache<Real>> cache_;
  ColumnSum<Scalar, Real> sum_;
};

#define LRGREEDY_DECLARE(Scalar)                 \
  extern template class DenseDictionary<Scalar>; \
  extern template class DenseAccess<Scalar>;
LRGREEDY_FOR_EACH_SCALAR(LRGREEDY_DECLARE)
#undef LRGREEDY_DECLARE

}  // namespace lrgreedy
