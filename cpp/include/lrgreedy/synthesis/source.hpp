// The synthesis problem as the engine sees it: G = A* A, c0 = A* y, e0 = |y|^2.
#pragma once

#include <memory>

#include "lrgreedy/engine/fit.hpp"
#include "lrgreedy/synthesis/dictionary.hpp"
#include "lrgreedy/synthesis/norms.hpp"

namespace lrgreedy {

/// Divides finite values by the power of two that is returned, so that the largest is near 1.
template <class Scalar>
RealOf<Scalar> scale_down(Scalar* values, Index size) {
  auto parts = as_vector(as_reals(values), kParts<Scalar> * size);
  const RealOf<Scalar> unit = power_of_two_near(parts.cwiseAbs().maxCoeff());
  parts *= 1 / unit;
  if (!std::isfinite(parts.sum())) throw std::invalid_argument("y contains NaN or infinity");
  return unit;
}

template <class Scalar>
RealOf<Scalar> copy_scaled(MatrixView<Scalar> signals, Scalar* out) {
  copy_columns(signals, out, signals.rows);
  return scale_down(out, signals.rows * signals.cols);
}

template <class Scalar>
class SynthesisSource final : public GramSource<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  SynthesisSource(Dictionary<Scalar>& dictionary, std::unique_ptr<AtomAccess<Scalar>> access,
                  Index signals)
      : GramSource<Scalar>({.size = dictionary.cols(),
                            .signals = signals,
                            .costly_evaluation = dictionary.rows() >= 4096,
                            .atom_error = 4 * kEpsilon<Scalar>}),
        dictionary_(dictionary),
        access_(std::move(access)),
        signals_(dictionary.rows(), signals),
        residual_(dictionary.rows(), 1),
        stride_(padded(dictionary.cols())) {}

  AtomAccess<Scalar>& access() { return *access_; }

  void inherit(const InheritedErrors& errors) { this->traits_.inherited = errors; }

  /// y over the unit.
  MatrixView<Scalar> scaled_signals() const { return view_of(signals_); }

  /// c0
  Planes<Scalar> initial_correlations() const { return correlation_; }

  void load(MatrixView<Scalar> signals) {
    const Real unit = copy_scaled(signals, signals_.data());
    const Planes<Scalar> planes{own_.at_least(kParts<Scalar> * signals.cols * stride_), stride_};
    access_->correlate(view_of(signals_), planes);
    adopt(unit, planes);
  }

  /// For a signal that has been through `scale_down`, and whose A* y is known.
  void load_prepared(const Scalar* signal, Real unit, Planes<Scalar> correlation) {
    std::copy_n(signal, signals_.size(), signals_.data());
    adopt(unit, correlation);
  }

  Coefficient coefficient(Index atom, Scalar z) const override {
    return in_units(z, dictionary_.scales()[atom], this->traits_.unit);
  }

  void diagonal(Real* out) const override { std::ranges::copy(dictionary_.diagonal(), out); }
  void expect(Atoms atoms) override { access_->expect(atoms); }

  Real cross(Atoms support, Index atom, Scalar* out) override {
    return access_->cross(support, atom, out);
  }

  Index multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) override {
    return access_->multiply(atoms, weights, outlook);
  }

  Planes<Scalar> product(Index first, Index count, Planes<Scalar> scratch) const override {
    return access_->product(first, count, scratch);
  }

  Real evaluate(Index signal, Atoms atoms, const Scalar* z, Scalar* correlation) override {
    if (atoms.empty() && signal != kNone) return signals_.col(signal).squaredNorm();
    form_residual(signal, atoms, z);
    access_->analyze(atoms, residual_.data(), correlation);
    return residual_.squaredNorm();
  }

  void correlate(Index signal, Atoms atoms, const Scalar* z, Planes<Scalar> out) override {
    if (atoms.empty()) {
      const Planes<Scalar> known = correlation_.from(signal);
      for (Index part = 0; part < kParts<Scalar>; ++part) {
        std::copy_n(known.data + (part * known.stride), dictionary_.cols(),
                    out.data + (part * out.stride));
      }
      return;
    }
    form_residual(signal, atoms, z);
    access_->correlate(view_of(residual_), out);
  }

 private:
  void adopt(Real unit, Planes<Scalar> correlation) {
    this->traits_.unit = unit;
    this->traits_.has_zero_atoms = dictionary_.has_zero_atoms();
    correlation_ = correlation;
    this->traits_.rounding_energy = kEpsilon<Scalar> * kEpsilon<Scalar> * signals_.squaredNorm();
  }

  void form_residual(Index signal, Atoms atoms, const Scalar* z) {
    access_->synthesize(atoms, z, residual_.data());
    if (signal == kNone) {
      residual_ = -residual_;
    } else {
      residual_ = signals_.col(signal) - residual_;
    }
  }

  const Dictionary<Scalar>& dictionary_;
  std::unique_ptr<AtomAccess<Scalar>> access_;
  Matrix<Scalar> signals_;
  Matrix<Scalar> residual_;
  Index stride_;
  Buffer<Real> own_;
  Planes<Scalar> correlation_;  ///< c0
};

}  // namespace lrgreedy
