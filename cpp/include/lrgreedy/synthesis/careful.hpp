// A synthesis problem as the tableau of the careful fit.
#pragma once

#include "lrgreedy/engine/qr_fit.hpp"
#include "lrgreedy/synthesis/dictionary.hpp"
#include "lrgreedy/synthesis/norms.hpp"
#include "lrgreedy/synthesis/reduction.hpp"

namespace lrgreedy {

template <class Scalar>
class CarefulPlan {
 public:
  using Wide = WideOf<Scalar>;

  /// For a run of about this many moves.
  CarefulPlan(const Dictionary<Scalar>& dictionary, Index signals, Index moves)
      : dictionary_(dictionary), m_(dictionary.rows()), n_(dictionary.cols()) {
    const bool dense = dictionary.matrix().data != nullptr;
    const Index room =
        dense ? std::max(kMostBytes, 2 * m_ * n_ * Index{sizeof(Scalar)}) : kMostBytes / 2;
    const Index width = n_ + signals;
    const bool fits = m_ <= room / width / Index{sizeof(Wide)};
    reduces_ = m_ >= 2 * width && (n_ <= 20 + (6 * moves) || !fits);
    feasible_ = dictionary.is_readable() && (fits || (dense && reduces_));
  }

  bool feasible() const { return feasible_; }

  /// `signals` are y over `scales.unit`, and must outlive the fit. The columns are scaled by powers
  /// of two, so the tableau is the data without a rounding error.
  std::unique_ptr<Fit> fit(Team& team, MatrixView<Scalar> signals, const Scales& scales,
                           Atoms groups = {}) const {
    constexpr bool kSingle = !std::is_same_v<Scalar, Wide>;
    constexpr double kOfData = kSingle ? kEpsilon<Scalar> : 0;
    const auto rows = static_cast<double>(m_);
    const double of_arithmetic = kEpsilon<Wide> * (4 + (std::sqrt(rows) / 4));
    Tableau<Wide> tableau;
    tableau.atoms = n_;
    tableau.single = kSingle || scales.inherited.single;
    for (Index j = 0; j < n_; ++j) {
      const double scale = dictionary_.scales()[j];
      const double factor = scale > 0 ? power_of_two_near(scale) : 0;
      const double relative = std::max(kOfData, scales.inherited.atom(j));
      tableau.factors.push_back(factor);
      tableau.norms.push_back(scale > 0 ? factor / scale : 0);
      tableau.relative_errors.push_back(relative);
      tableau.errors.push_back(tableau.norms[j] * (of_arithmetic + (2 * relative)));
    }
    tableau.scales = {
        scales.unit, kEpsilon<Wide>,
        scales.rounding_energy * abs2(kEpsilon<Wide> / scales.epsilon) * (1 + (rows / 4096)),
        InheritedErrors(tableau.relative_errors, std::max(kOfData, scales.inherited.signal))};
    tableau.load = loader(team, signals, tableau.factors);
    return qr_fit(std::move(tableau), team, groups);
  }

 private:
  static constexpr Index kMostBytes = Index{1} << 30;

  std::function<void(Matrix<Wide>&)> loader(Team& team, MatrixView<Scalar> signals,
                                            const std::vector<double>& factors) const {
    Rows<Wide> data{m_, n_ + signals.cols,
                    [&dictionary = dictionary_, n = n_, signals, factors](Index first, Index count,
                                                                          Wide* out, Index stride) {
                      dictionary.read(first, count, out, stride);
                      for (Index j = 0; j < n; ++j)
                        as_vector(out + (j * stride), count) *= factors[j];
                      copy_columns(signals.middle_rows(first, count), out + (n * stride), stride);
                    }};
    auto whole = [data](Matrix<Wide>& out) {
      out.resize(data.rows, data.cols);
      data.read(0, data.rows, out.data(), data.rows);
    };
    if (!reduces_) return whole;
    Matrix<Wide> copy;
    if (dictionary_.matrix().data == nullptr) {
      whole(copy);
      data.read = [&](Index first, Index count, Wide* out, Index stride) {
        copy_columns(view_of(copy).middle_rows(first, count), out, stride);
      };
    }
    return [factor = triangular_factor(team, data)](Matrix<Wide>& out) { out = factor; };
  }

  const Dictionary<Scalar>& dictionary_;
  Index m_;
  Index n_;
  bool reduces_ = false;
  bool feasible_ = false;
};

}  // namespace lrgreedy
