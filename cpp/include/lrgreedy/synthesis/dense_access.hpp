// One thread's access to a dense M.
#pragma once

#include <numeric>
#include <optional>

#include "lrgreedy/engine/compact_fit.hpp"
#include "lrgreedy/synthesis/atom_store.hpp"
#include "lrgreedy/synthesis/dense.hpp"
#include "lrgreedy/synthesis/gram_cache.hpp"

namespace lrgreedy {

/// With the Gram columns of the support at hand, a move costs n k and does not touch M.
template <class Scalar>
class DenseAccess : public AtomAccess<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  DenseAccess(DenseDictionary<Scalar>& dictionary, Team& team)
      : dictionary_(dictionary),
        team_(team),
        stride_(padded(dictionary.cols())),
        gram_(dictionary.gram()),
        product_(dictionary.matrix()),
        atoms_(dictionary, team, dictionary.columns()),
        sum_(stride_) {
    if (gram_ != nullptr) return;
    cache_.emplace(dictionary.cols(), kParts<Scalar>, dictionary.pass_widths(),
                   [this](Atoms atoms, std::span<Real* const> columns) {
                     dictionary_.gram_columns(team_, product_, atoms, columns);
                   });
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
    dictionary_.correlate(team_, product_, vectors, out);
  }

  void correlate_some(MatrixView<Scalar> vectors, Index total, Planes<Scalar> out) override {
    product_.sum_as_for(total);
    correlate(vectors, out);
    product_.sum_as_for(0);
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

  GramColumns<Real> gram_columns() {
    return {gram_, dictionary_.gram_stride(),
            [this](Atoms atoms, const Outlook& outlook, const Real** out) {
              cache_->require(atoms, &outlook);
              for (const Index atom : atoms) *out++ = cache_->column(atom);
            }};
  }

  /// For a search, which comes back to the atoms that it has seen.
  void keep_columns(Index bytes) {
    if (cache_) cache_->keep(bytes / (kParts<Scalar> * stride_ * Index{sizeof(Real)}));
  }

  /// Fetches at once what each of some signals is likely to need for this many atoms.
  void foresee(Planes<Scalar> correlations, Index signals, Index size) {
    const Index n = dictionary_.cols();
    std::vector<Index> order(n);
    std::vector<Index> likely;
    for (Index c = 0; c < signals; ++c) {
      std::iota(order.begin(), order.end(), 0);
      const auto end = order.begin() + std::min(size, n);
      std::ranges::partial_sort(order, end, std::greater{},
                                [&](Index atom) { return abs2(correlations.from(c).get(atom)); });
      likely.insert(likely.end(), order.begin(), end);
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
    return cache_ ? cache_->column(atom) : gram_ + (atom * dictionary_.gram_stride());
  }

  DenseDictionary<Scalar>& dictionary_;
  Team& team_;
  Index stride_;
  const Real* gram_;
  ThinProduct<Scalar> product_;
  AtomStore<Scalar> atoms_;
  std::optional<GramCache<Real>> cache_;
  ColumnSum<Scalar, Real> sum_;
};

}  // namespace lrgreedy
