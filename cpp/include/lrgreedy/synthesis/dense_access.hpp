// One thread's access to a dense M.
#pragma once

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
        atoms_(dictionary, team, dictionary.matrix()),
        sum_(stride_) {
    if (gram_ != nullptr) return;
    const Index widest = dictionary.columns_per_pass();
    cache_.emplace(dictionary.cols(), kParts<Scalar> * stride_,
                   std::min(widest, Index{64 / sizeof(Scalar)}), widest,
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

  void correlate(MatrixView<Scalar> vectors, Planes<Scalar> out) override {
    dictionary_.correlate(team_, product_, vectors, out);
  }

  void expect(Atoms atoms) override {
    if (cache_) cache_->require(atoms, nullptr);
  }

  Real cross(Atoms support, Index atom, Scalar* out) override {
    expect(support);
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

  /// For when the dictionary has changed.
  void forget_columns() {
    if (cache_) cache_->clear();
  }

 protected:
  AtomStore<Scalar>& store() { return atoms_; }

 private:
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
