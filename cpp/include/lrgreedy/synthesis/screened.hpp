// Access to a large dense M whose Gram products come from a rounded copy, until the engine asks
// for exact ones. Everything else is exact throughout. See engine/screening.hpp.
#pragma once

#include <array>
#include <optional>

#include "lrgreedy/synthesis/dense.hpp"
#include "lrgreedy/synthesis/rounded_matrix.hpp"

namespace lrgreedy {

template <class Scalar>
class ScreenedAccess final : public DenseAccess<Scalar> {
 public:
  using Real = RealOf<Scalar>;
  using Exact = DenseAccess<Scalar>;

  ScreenedAccess(DenseDictionary<Scalar>& dictionary, Team& team)
      : Exact(dictionary, team), sum_(padded(dictionary.cols())) {
    cache_.emplace(dictionary.rows(), dictionary.cols(), kParts<Scalar> * padded(dictionary.cols()),
                   kernels::kRoundedGroup / kParts<Scalar>,
                   [this, &dictionary, &team](Atoms atoms, std::span<float* const> columns) {
                     // Not before now, because the scales come with the first pass over M.
                     if (!rounded_)
                       rounded_.emplace(team, dictionary.matrix(), dictionary.scales());
                     rounded_->gram_columns(atoms, columns);
                   });
  }

  Real product_error() const override { return cache_ ? RoundedMatrix<Scalar>::kError : 0; }

  void make_exact() override {
    cache_.reset();
    rounded_.reset();
  }

  void expect(Atoms atoms) override {
    if (cache_) {
      cache_->require(atoms, nullptr);
    } else {
      Exact::expect(atoms);
    }
  }

  Real cross(Atoms support, Index atom, Scalar* out) override {
    return cache_ ? this->store().cross(support, atom, out) : Exact::cross(support, atom, out);
  }

  void multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) override {
    if (!cache_) {
      Exact::multiply(atoms, weights, outlook);
      return;
    }
    cache_->require(atoms, &outlook);
    sum_.assign(atoms, weights, [&](Index atom) { return cache_->column(atom); });
  }

  Planes<Scalar> product(Index first, Index count, Planes<Scalar> scratch) const override {
    if (!cache_) return Exact::product(first, count, scratch);
    alignas(64) std::array<float, kProductChunk> values;  // NOLINT(*-member-init): filled next
    for (Index part = 0; part < kParts<Scalar>; ++part) {
      sum_.write(part, first, count, values.data());
      std::copy_n(values.data(), count, scratch.data + (part * scratch.stride));
    }
    return scratch;
  }

  Index product_cost() const override { return cache_ ? sum_.count() : Exact::product_cost(); }

 private:
  std::optional<RoundedMatrix<Scalar>> rounded_;
  std::optional<GramCache<float>> cache_;
  ColumnSum<Scalar, float> sum_;
};

}  // namespace lrgreedy
