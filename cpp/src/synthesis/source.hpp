// The synthesis problem as the engine sees it: G = A* A + ridge I, c0 = A* y, e0 = |y|^2.
//
// The access to A knows no ridge. It is added here, to the diagonal and to whatever reads that.
#pragma once

#include <memory>

#include "engine/fit.hpp"
#include "linalg/norms.hpp"
#include "synthesis/dictionary.hpp"

namespace lrgreedy {

/// A signal that has been divided by a power of two, so that its largest entry is near 1.
template <class Real>
struct Scaling {
  Real unit;
  Real energy;  ///< after the division
};

/// `from` may be `to`.
template <class Scalar>
Scaling<RealOf<Scalar>> scale_down(const Scalar* from, Index size, Scalar* to) {
  const auto& kernels = kernels_for<Scalar>();
  const auto unit = power_of_two_near(kernels.largest(as_reals(from), kParts<Scalar> * size));
  const auto energy =
      kernels.rescale(as_reals(from), 1 / unit, kParts<Scalar> * size, as_reals(to));
  if (!std::isfinite(energy)) throw std::invalid_argument("y contains NaN or infinity");
  return {unit, energy};
}

template <class Scalar>
Scaling<RealOf<Scalar>> copy_scaled(MatrixView<Scalar> signals, Scalar* out) {
  if (signals.cols == 1 && signals.row_step == 1)
    return scale_down(signals.data, signals.rows, out);
  copy_columns(signals, out, signals.rows);
  return scale_down(out, signals.rows * signals.cols, out);
}

template <class Scalar>
SourceTraits synthesis_traits(const Dictionary<Scalar>& dictionary, Index signals, double ridge) {
  // The kernels sum the rows of a dense M in blocks.
  const Shape& shape = dictionary.shape();
  const Index longest_sum = shape.is_dense() ? std::min(shape.rows, Index{4096}) : shape.rows;
  return {.size = shape.cols,
          .signals = signals,
          .atom_error = 4 * kEpsilon<Scalar>,
          .sum_roundings = static_cast<double>(longest_sum) / 32,
          .ridge = ridge};
}

template <class Real>
void describe_signal(Scaling<Real> scaling, SourceTraits& traits) {
  traits.unit = scaling.unit;
  traits.rounding_energy = kEpsilon<Real> * kEpsilon<Real> * scaling.energy;
}

template <class Scalar>
class SynthesisSource final : public GramSource<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  SynthesisSource(Dictionary<Scalar>& dictionary, std::unique_ptr<AtomAccess<Scalar>> access,
                  Index signals, double ridge = 0)
      : GramSource<Scalar>(synthesis_traits(dictionary, signals, ridge)),
        ridge_(static_cast<Real>(ridge)),
        dictionary_(dictionary),
        access_(std::move(access)),
        signals_{nullptr, dictionary.rows(), signals, 1, dictionary.rows()},
        stride_(padded(dictionary.cols())) {}

  AtomAccess<Scalar>& access() { return *access_; }

  void inherit(const InheritedErrors& errors) { this->traits_.inherited = errors; }

  /// y over the unit.
  MatrixView<Scalar> scaled_signals() const { return signals_; }

  /// c0
  Planes<Scalar> initial_correlations() const { return correlation_; }

  /// The caller's signals are these times `unit`.
  void load(MatrixView<Scalar> signals, Real unit = 1) {
    Scalar* scaled = own_signals_.at_least(signals.rows * signals.cols);
    Scaling<Real> scaling = copy_scaled(signals, scaled);
    scaling.unit *= unit;
    const Planes<Scalar> planes{own_.at_least(kParts<Scalar> * signals.cols * stride_), stride_};
    signals_.data = scaled;
    access_->correlate(signals_, planes);
    load_prepared(scaled, scaling, planes);
  }

  /// For a signal that has been through `scale_down`, and whose A* y is known. Neither is copied.
  void load_prepared(const Scalar* signal, Scaling<Real> scaling, Planes<Scalar> correlation) {
    signals_.data = signal;
    correlation_ = correlation;
    energy_ = scaling.energy;
    describe_signal(scaling, this->traits_);
    this->traits_.has_zero_atoms = dictionary_.has_zero_atoms();
  }

  Coefficient coefficient(Index atom, Scalar z) const override {
    return in_units(z, dictionary_.scales()[atom], this->traits_.unit);
  }

  void diagonal(Real* out) const override {
    as_vector(out, dictionary_.cols()) =
        (1 + ridge_) * as_vector(dictionary_.diagonal().data(), dictionary_.cols());
  }

  void diagonal_blocks(const Groups& groups, Scalar* out) override {
    access_->diagonal_blocks(groups, out);
    for (Index group = 0; group < groups.size(); ++group) {
      Index row = 0;
      for (const Index atom : groups[group]) {
        out += ++row;
        out[-1] += ridge_ * dictionary_.diagonal()[atom];
      }
    }
  }

  void set_ridge(Index atom, double ridge) override {
    ridges_.resize(dictionary_.cols(), ridge_);
    ridges_[atom] = static_cast<Real>(ridge);
  }

  void expect(Atoms atoms) override { access_->expect(atoms); }

  Real cross(Atoms support, Index atom, Scalar* out) override {
    return access_->cross(support, atom, out) + (ridge_of(atom) * dictionary_.diagonal()[atom]);
  }

  Index multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) override {
    multiplied_ = atoms;
    weights_ = weights;
    return access_->multiply(atoms, weights, outlook);
  }

  Planes<Scalar> product(Index first, Index count, Planes<Scalar> scratch) const override {
    const Planes<Scalar> found = access_->product(first, count, scratch);
    if (!has_ridge()) return found;
    for (Index i = 0; i < count && found.data != scratch.data; ++i) scratch.set(i, found.get(i));
    for (Index j = 0; j < std::ssize(multiplied_); ++j) {
      const Index at = multiplied_[j] - first;
      if (at >= 0 && at < count)
        scratch.set(at, scratch.get(at) + (ridge_of(multiplied_[j]) * weights_[j]));
    }
    return scratch;
  }

  Real evaluate(Index signal, Atoms atoms, const Scalar* z, Scalar* correlation) override {
    const Real energy = evaluate_residual(signal, atoms, z, correlation);
    if (!has_ridge()) return energy;
    const Index size = std::ssize(atoms);
    for (Index j = 0; j < size; ++j) correlation[j] -= ridge_of(atoms[j]) * z[j];
    if (ridges_.empty()) return energy + (ridge_ * as_vector(z, size).squaredNorm());
    Real penalty = 0;
    for (Index j = 0; j < size; ++j) penalty += ridges_[atoms[j]] * abs2(z[j]);
    return energy + penalty;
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
    for (Index j = 0; j < std::ssize(atoms) && has_ridge(); ++j)
      out.set(atoms[j], out.get(atoms[j]) - (ridge_of(atoms[j]) * z[j]));
  }

 private:
  bool has_ridge() const { return ridge_ > 0 || !ridges_.empty(); }
  Real ridge_of(Index atom) const { return ridges_.empty() ? ridge_ : ridges_[atom]; }

  Real evaluate_residual(Index signal, Atoms atoms, const Scalar* z, Scalar* correlation) {
    const Scalar* y = signal == kNone ? nullptr : &signals_(0, signal);
    if (atoms.empty() && y != nullptr) {
      return signals_.cols == 1 ? energy_ : as_vector(y, signals_.rows).squaredNorm();
    }
    if (const auto energy = access_->evaluate(atoms, z, y, correlation)) return *energy;
    form_residual(signal, atoms, z);
    access_->analyze(atoms, residual_.data(), correlation);
    return residual_.squaredNorm();
  }

  void form_residual(Index signal, Atoms atoms, const Scalar* z) {
    residual_.resize(signals_.rows, 1);
    access_->synthesize(atoms, z, residual_.data());
    if (signal == kNone) {
      residual_ = -residual_;
    } else {
      residual_ = as_vector(&signals_(0, signal), signals_.rows) - residual_;
    }
  }

  Real ridge_;
  std::vector<Real> ridges_;  ///< of each atom, if any was set
  Atoms multiplied_;          ///< the atoms and the weights of the product that has begun
  const Scalar* weights_ = nullptr;
  const Dictionary<Scalar>& dictionary_;
  std::unique_ptr<AtomAccess<Scalar>> access_;
  MatrixView<Scalar> signals_;
  Real energy_ = 0;  ///< of all signals
  Scratch<Scalar> own_signals_;
  Matrix<Scalar> residual_;
  Index stride_;
  Buffer<Real> own_;
  Planes<Scalar> correlation_;  ///< c0
};

}  // namespace lrgreedy
