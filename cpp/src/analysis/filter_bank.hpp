// Omega as circular convolutions: row a * n + p of Omega x is the sum over the taps t of filter a
// of weight[t] x[p - shift[t]].
//
// An image is kParts adjacent planes of n numbers. A vector of rows is kParts planes of any stride.
#pragma once

#include <algorithm>
#include <vector>

#include "analysis/stencil.hpp"

namespace lrgreedy {

template <class Scalar>
struct Tap {
  Index filter;
  Index shift;  ///< a point of the grid, by its index
  Scalar weight;
};

template <class Scalar>
class FilterBank {
 public:
  using Real = RealOf<Scalar>;

  FilterBank(const Grid& grid, Index filters, std::span<const Tap<Scalar>> taps)
      : grid_(grid),
        taps_(filters),
        forward_(filters * kParts<Scalar>, Stencil<Real>(grid)),
        adjoint_(kParts<Scalar>, Stencil<Real>(grid)) {
    if (filters < 1) throw std::invalid_argument("a filter bank needs a filter");
    for (const Tap<Scalar>& tap : taps) {
      if (tap.filter < 0 || tap.filter >= filters || tap.shift < 0 || tap.shift >= pixels()) {
        throw std::invalid_argument("a tap lies outside the filter bank");
      }
      const Grid::Point shift = grid.point(tap.shift);
      const Grid::Point back = grid.point(grid.difference({0, 0, 0}, shift));
      taps_[tap.filter].emplace_back(shift, conj(tap.weight));
      add(&forward_[tap.filter * kParts<Scalar>], 0, pixels(), shift, tap.weight);
      add(adjoint_.data(), tap.filter * pixels(), rows(), back, conj(tap.weight));
      tap_energy_ += abs2(tap.weight);
    }
    for (Stencil<Real>& stencil : forward_) stencil.finish();
    for (Stencil<Real>& stencil : adjoint_) stencil.finish();
  }

  const Grid& grid() const { return grid_; }
  Index pixels() const { return grid_.size(); }
  Index filters() const { return std::ssize(taps_); }
  Index rows() const { return filters() * pixels(); }

  /// By how much Omega multiplies the energy of white noise.
  Real tap_energy() const { return tap_energy_; }

  /// Writes the rows [first, first + count) of Omega image.
  void apply(const Real* image, Index first, Index count, Planes<Scalar> out) const {
    for (const Index end = first + count; first < end;) {
      const Index filter = first / pixels();
      const Index pixel = first - (filter * pixels());
      const Index size = std::min(end - first, pixels() - pixel);
      for (Index part = 0; part < kParts<Scalar>; ++part) {
        forward_[(filter * kParts<Scalar>)+part].write(image, pixel, size,
                                                       out.data + (part * out.stride));
      }
      first += size;
      out.data += size;
    }
  }

  /// Writes the pixels [first, first + count) of Omega* v, for planes of v that are rows() apart.
  void adjoint(const Real* v, Index first, Index count, Planes<Scalar> out) const {
    for (Index part = 0; part < kParts<Scalar>; ++part) {
      adjoint_[part].write(v, first, count, out.data + (part * out.stride));
    }
  }

  /// A row by its filter and its pixel.
  struct Place {
    Index row = kNone;
    Index filter = 0;
    Grid::Point point{};
  };

  Place place(Index row) const {
    const Index filter = row / pixels();
    return {row, filter, grid_.point(row - (filter * pixels()))};
  }

  /// image = Omega[rows]* weights
  void spread(std::span<const Place> rows, const Scalar* weights, Real* image) const {
    std::fill_n(image, kParts<Scalar> * pixels(), Real{0});
    const Planes<Scalar> planes{image, pixels()};
    for (const Place& row : rows) {
      const Scalar weight = *weights++;
      for (const auto& [shift, factor] : taps_[row.filter]) {
        const Index pixel = grid_.difference(row.point, shift);
        planes.set(pixel, planes.get(pixel) + (factor * weight));
      }
    }
  }

 private:
  /// A complex term as the real terms of the two parts of the result.
  static void add(Stencil<Real>* parts, Index offset, Index stride, Grid::Point shift,
                  Scalar weight) {
    parts[0].add(offset, shift, std::real(weight));
    if constexpr (kIsComplex<Scalar>) {
      parts[0].add(offset + stride, shift, -weight.imag());
      parts[1].add(offset, shift, weight.imag());
      parts[1].add(offset + stride, shift, weight.real());
    }
  }

  Grid grid_;
  std::vector<std::vector<std::pair<Grid::Point, Scalar>>> taps_;  ///< with conjugate weights
  std::vector<Stencil<Real>> forward_;
  std::vector<Stencil<Real>> adjoint_;
  Real tap_energy_ = 0;
};

}  // namespace lrgreedy
