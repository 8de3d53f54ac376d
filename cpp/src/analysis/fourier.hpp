// Analysis with a sampled DFT and a bank of F circular filters.
//
// P is then F x F blocks of circulant matrices, so an entry is a look-up in one of F^2 kernels, and
// a product is one pair of FFTs. Nothing stored grows with both the image and the support.
#pragma once

#include "analysis/problems.hpp"
#include "analysis/source.hpp"
#include "fft/convolver.hpp"

namespace lrgreedy {

template <class Scalar>
class FourierSource final : public AnalysisSource<Scalar> {
 public:
  using Real = RealOf<Scalar>;

  FourierSource(const FourierProblem<Scalar>& problem, Team& team)
      : AnalysisSource<Scalar>(traits_of(problem), 2, team),
        problem_(problem),
        bank_(*problem.bank),
        convolver_(bank_.grid(), !kIsComplex<Scalar>, team),
        response_(convolver_.arrange(problem.response)),
        image_(kParts<Scalar> * bank_.pixels()),
        kernels_(kParts<Scalar> * bank_.filters() * bank_.rows()) {
    if (!problem.misfits.empty()) misfit_response_ = convolver_.arrange(problem.misfit_response);
    for (Index filter = 0; filter < bank_.filters(); ++filter) {
      static constexpr Scalar kOne = 1;
      const Index origin = filter * bank_.pixels();
      filter_rows(response_, {}, kNone, {&origin, 1}, &kOne);
      bank_.apply(image_.data(), 0, bank_.rows(), kernel(filter));
    }
  }

  void diagonal(Real* out) const override {
    for (Index filter = 0; filter < bank_.filters(); ++filter) {
      const Index origin = filter * bank_.pixels();
      std::fill_n(out + origin, bank_.pixels(), 1 - std::real(kernel(filter).get(origin)));
    }
  }

 private:
  using Place = typename FilterBank<Scalar>::Place;

  /// The long lists are nearly the same from call to call, which spares their divisions.
  std::span<const Place> places(Atoms rows) const {
    std::vector<Place>& known = places_[2 * rows.size() < places_[0].size() ? 1 : 0];
    if (known.size() < rows.size()) known.resize(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (known[i].row != rows[i]) known[i] = bank_.place(rows[i]);
    }
    return std::span(known).first(rows.size());
  }

  static SourceTraits traits_of(const FourierProblem<Scalar>& problem) {
    const Index length = kParts<Scalar> * problem.bank->pixels();
    if (problem.images.empty() || std::ssize(problem.images) % length != 0 ||
        (!problem.misfits.empty() && problem.misfits.size() != problem.images.size())) {
      throw std::invalid_argument("the images do not match the filter bank");
    }
    return {
        .size = problem.bank->rows(),
        .signals = std::ssize(problem.images) / length,
        .rounding_energy = abs2(kEpsilon<Scalar> * problem.magnitude) * problem.bank->tap_energy(),
        .sharing_size = problem.sharing_size};
  }

  /// The column of P for the first row of a filter.
  Planes<Scalar> kernel(Index filter) const {
    return Planes<Scalar>{kernels_.data(), bank_.rows()}.from(filter);
  }

  /// image = offsets[signal] + filter(Omega* z)
  void filter_rows(const std::vector<Real>& response, std::span<const Real> offsets, Index signal,
                   Atoms atoms, const Scalar* z) {
    bank_.spread(places(atoms), z, image_.data());
    if (!atoms.empty()) convolver_.apply(response, image_.data(), image_.data());
    if (signal == kNone) return;
    as_vector(image_.data(), image_.size()) +=
        as_vector(&offsets[signal * image_.size()], image_.size());
  }

  void projection_entries(Atoms rows, Index column, Scalar* out) const override {
    const Grid grid = bank_.grid();
    const Place origin = bank_.place(column);
    const Planes<Scalar> values = kernel(origin.filter);
    for (const Place& row : places(rows)) {
      *out++ = values.get((row.filter * grid.size()) + grid.difference(row.point, origin.point));
    }
  }

  void estimate(Index signal, Atoms atoms, const Scalar* z) override {
    filter_rows(response_, problem_.images, signal, atoms, z);
  }

  void write_rows(Index first, Index count, Planes<Scalar> out) const override {
    bank_.apply(image_.data(), first, count, out);
  }

  Real penalty(Index signal, Atoms atoms, const Scalar* z) override {
    if (problem_.misfits.empty()) return 0;
    filter_rows(misfit_response_, problem_.misfits, signal, atoms, z);
    return static_cast<Real>(
        as_vector(image_.data(), image_.size()).template cast<double>().squaredNorm());
  }

  const FourierProblem<Scalar>& problem_;
  const FilterBank<Scalar>& bank_;
  Convolver<Real> convolver_;
  std::vector<Real> response_;
  std::vector<Real> misfit_response_;
  Buffer<Real> image_;
  Buffer<Real> kernels_;
  mutable std::array<std::vector<Place>, 2> places_;  ///< of a long and of a short list
};

}  // namespace lrgreedy
