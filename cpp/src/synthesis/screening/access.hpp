// Access to a large dense M whose Gram products come from a rounded copy, until its candidates
// ask for exact ones. Everything else is exact throughout. See error_bounds.hpp.
#pragma once

#include <array>
#include <optional>

#include "synthesis/dense/access.hpp"
#include "synthesis/screening/rounded_matrix.hpp"

namespace lrgreedy {

template <class Scalar>
class ScreenedAccess final : public DenseAccess<Scalar> {
 public:
  using Real = RealOf<Scalar>;
  using Exact = DenseAccess<Scalar>;

  ScreenedAccess(DenseDictionary<Scalar>& dictionary, const Plan& plan, Team& team)
      : Exact(dictionary, plan, team), sum_(padded(dictionary.cols())) {
    cache_.emplace(dictionary.cols(), kParts<Scalar>, plan.screened_widths,
                   [this, &dictionary, &team](Atoms atoms, std::span<float* const> columns) {
                     // Not before now, because the scales come with the first pass over M.
                     if (!rounded_)
                       rounded_.emplace(team, dictionary.matrix(), dictionary.scales(),
                                        Rounding::kAtRandom);
                     rounded_->gram_columns(atoms, columns);
                     this->store().expect(atoms);
                   });
  }

  void make_exact() {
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
    if (!cache_) return Exact::cross(support, atom, out);
    // The candidates and then the fit ask for the same entries, which cost a read of the support.
    if (atom != crossed_.atom || !std::ranges::equal(support, crossed_.support)) {
      crossed_.atom = atom;
      crossed_.support.assign(support.begin(), support.end());
      crossed_.entries.resize(support.size());
      crossed_.diagonal = this->store().cross(support, atom, crossed_.entries.data());
    }
    std::ranges::copy(crossed_.entries, out);
    return crossed_.diagonal;
  }

  Index multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) override {
    if (!cache_) return Exact::multiply(atoms, weights, outlook);
    cache_->require(atoms, &outlook);
    sum_.assign(atoms, weights, [&](Index atom) { return cache_->column(atom); });
    return sum_.count();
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

 private:
  struct {
    Index atom = kNone;
    std::vector<Index> support;
    std::vector<Scalar> entries;
    Real diagonal = 0;
  } crossed_;
  std::optional<RoundedMatrix<Scalar>> rounded_;
  std::optional<GramCache<float>> cache_;
  ColumnSum<Scalar, float> sum_;
};

}  // namespace lrgreedy
