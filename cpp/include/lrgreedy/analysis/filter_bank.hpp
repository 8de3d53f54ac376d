// Omega as circular convolutions: row a * n + p of Omega x is the sum over the taps t of filter a
// of weight[t] x[p - shift[t]].
//
// An image is kParts adjacent planes of n numbers. A vector of rows is kParts planes of any stride.
#pragma once

#include <algorithm>
#include <vector>

#include "lrgreedy/fft/grid.hpp"
#include "lrgreedy/kernels/linear.hpp"

namespace lrgreedy {

/// A sum of shifted, weighted planes of real numbers.
template <class Real>
class Stencil {
 public:
  explicit Stencil(const Grid& grid) : grid_(grid) {}

  /// Adds the term weight * source[offset + (p - shift)].
  void add(Index offset, Grid::Point shift, Real weight) {
    if (weight == 0) return;
    terms_.push_back({offset, shift, weight});
    wraps_.insert(std::ranges::upper_bound(wraps_, shift[2]), shift[2]);
  }

  /// Writes the sum at the points [first, first + count).
  void write(const Real* source, Index first, Index count, Real* out) const {
    for (const Index end = first + count; first < end;) {
      // Up to the next wrap of any term, all are contiguous.
      const Grid::Point point = grid_.point(first);
      const auto wrap = std::ranges::upper_bound(wraps_, point[2]);
      const Index size =
          std::min(end - first, (wrap == wraps_.end() ? grid_[2] : *wrap) - point[2]);
      write_run(source, point, size, out);
      first += size;
      out += size;
    }
  }

 private:
  static constexpr Index kGroup = 16;

  struct Term {
    Index offset;
    Grid::Point shift;
    Real weight;
  };

  void write_run(const Real* source, const Grid::Point& point, Index size, Real* out) const {
    const Real* columns[kGroup];
    Real weights[kGroup];
    Index count = 0;
    for (const Term& term : terms_) {
      if (count == kGroup) {  // the sum so far is the first column of the next group
        kernels_->combine(columns, weights, count, 0, size, out);
        columns[0] = out;
        weights[0] = 1;
        count = 1;
      }
      columns[count] = source + term.offset + grid_.difference(point, term.shift);
      weights[count++] = term.weight;
    }
    kernels_->combine(columns, weights, count, 0, size, out);
  }

  const kernels::Table<Real>* kernels_ = &kernels_for<Real>();
  Grid grid_;
  std::vector<Term> terms_;
  std::vector<Index> wraps_;
};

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

  /// image = Omega[rows]* weights
  void spread(Atoms rows, const Scalar* weights, Real* image) const {
    std::fill_n(image, kParts<Scalar> * pixels(), Real{0});
    const Planes<Scalar> planes{image, pixels()};
    for (const Index row : rows) {
      const Scalar weight = *weights++;
      const Index filter = row / pixels();
      const Grid::Point point = grid_.point(row - (filter * pixels()));
      for (const auto& [shift, factor] : taps_[filter]) {
        const Index pixel = grid_.difference(point, shift);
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
