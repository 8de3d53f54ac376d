// The synthesis problem as the engine sees it: G = A* A, c0 = A* y, e0 = |y|^2.
#pragma once

#include <memory>

#include "lrgreedy/synthesis/dictionary.hpp"
#include "lrgreedy/synthesis/norms.hpp"

namespace lrgreedy {

/// Copies finite `signals` to `out`, divided by the power of two that is returned, so that the
/// largest entry is near 1.
template <class Scalar>
RealOf<Scalar> copy_scaled(MatrixView<Scalar> signals, Scalar* out) {
  using Real = RealOf<Scalar>;
  for (Index c = 0; c < signals.cols; ++c) {
    for (Index i = 0; i < signals.rows; ++i) out[(c * signals.rows) + i] = signals(i, c);
  }
  auto parts = as_vector(as_reals(out), kParts<Scalar> * signals.rows * signals.cols);
  const Real unit = power_of_two_near(parts.cwiseAbs().maxCoeff());
  parts *= 1 / unit;
  if (!std::isfinite(parts.sum())) throw std::invalid_argument("y contains NaN or infinity");
  return unit;
}

template <class Scalar>
class SynthesisSource final : public GramSource<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  SynthesisSource(Dictionary<Scalar>& dictionary, std::unique_ptr<AtomAccess<Scalar>> access,
                  Index signals)
      : dictionary_(dictionary),
        access_(std::move(access)),
        signals_(dictionary.rows(), signals),
        residual_(dictionary.rows(), 1),
        stride_(padded(dictionary.cols())) {}

  AtomAccess<Scalar>& access() { return *access_; }

  void load(MatrixView<Scalar> signals) {
    const Real unit = copy_scaled(signals, signals_.data());
    const Planes<Scalar> planes{own_.at_least(kParts<Scalar> * signals.cols * stride_), stride_};
    access_->correlate(view_of(signals_), planes);
    adopt(unit, planes);
  }

  /// For a signal that has been through `copy_scaled`, and whose A* y is known.
  void load_prepared(const Scalar* signal, Real unit, Planes<Scalar> correlation) {
    std::copy_n(signal, signals_.size(), signals_.data());
    adopt(unit, correlation);
  }

  Scalar coefficient(Index atom, Scalar z) const override {
    // The product of two extreme scales is exact in a wider type, and may still be representable.
    const auto wide = static_cast<long double>(dictionary_.scales()[atom]) * unit_;
    Scalar value = static_cast<Real>(std::real(z) * wide);
    if constexpr (kIsComplex<Scalar>) value.imag(static_cast<Real>(z.imag() * wide));
    if (!is_finite(value)) {
      throw std::invalid_argument("the coefficient of column " + std::to_string(atom) +
                                  " of M overflows the dtype; scale M up or y down");
    }
    return value;
  }

  Index size() const override { return dictionary_.cols(); }
  Index signals() const override { return signals_.cols(); }
  Real rounding_energy() const override { return rounding_energy_; }
  double unit() const override { return unit_; }
  void diagonal(Real* out) const override { std::ranges::copy(dictionary_.diagonal(), out); }
  Index product_cost() const override { return access_->product_cost(); }
  Real product_error() const override { return access_->product_error(); }
  void make_exact() override { access_->make_exact(); }
  void expect(Atoms atoms) override { access_->expect(atoms); }

  Real cross(Atoms support, Index atom, Scalar* out) override {
    return access_->cross(support, atom, out);
  }

  void multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) override {
    access_->multiply(atoms, weights, outlook);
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
        std::copy_n(known.data + (part * known.stride), size(), out.data + (part * out.stride));
      }
      return;
    }
    form_residual(signal, atoms, z);
    access_->correlate(view_of(residual_), out);
  }

 private:
  void adopt(Real unit, Planes<Scalar> correlation) {
    unit_ = unit;
    correlation_ = correlation;
    rounding_energy_ = kEpsilon<Scalar> * kEpsilon<Scalar> * signals_.squaredNorm();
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
  Real unit_ = 1;
  Real rounding_energy_ = 0;
};

}  // namespace lrgreedy
