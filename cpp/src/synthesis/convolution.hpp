// M as a circular convolution with one short kernel, whose rows may have scales. Column j holds
// the kernel with its corner at pixel j. M is never stored, and G is the kernel's autocorrelation.
#pragma once

#include "linalg/norms.hpp"
#include "synthesis/dictionaries.hpp"

namespace lrgreedy {

template <class Scalar>
class ConvolutionAccess final : public ImplicitGram<Scalar> {
 public:
  using Wide = WideOf<Scalar>;

  ConvolutionAccess(const Convolution<Scalar>& matrix, std::span<const RealOf<Scalar>> scales,
                    Team& team)
      : ImplicitGram<Scalar>(matrix.pixels(), matrix.pixels()),
        matrix_(matrix),
        scales_(scales),
        team_(team) {}

  void synthesize(Atoms atoms, const Scalar* weights, Scalar* out) override {
    std::fill_n(out, matrix_.pixels(), Scalar{0});
    for (const Index atom : atoms) {
      const Scalar weight = *weights++ * scales_[atom];
      matrix_.for_column(atom, [&](Index row, Index /*tap*/, Scalar v) { out[row] += weight * v; });
    }
  }

  void analyze(Atoms atoms, const Scalar* vector, Scalar* out) override {
    for (const Index atom : atoms) {
      Wide sum = 0;
      matrix_.for_column(
          atom, [&](Index row, Index /*tap*/, Scalar v) { sum += Wide(conj(v) * vector[row]); });
      *out++ = static_cast<Scalar>(sum) * scales_[atom];
    }
  }

  void correlate(MatrixView<Scalar> vectors, Planes<Scalar> out) override {
    const auto [height, width] = matrix_.shape;
    const auto [down, across] = matrix_.extent;
    const Index stride = width + across - 1;
    wrapped_.resize(height * stride);
    for (Index c = 0; c < vectors.cols; ++c) {
      for (Index line = 0; line < height; ++line) {
        Scalar* to = &wrapped_[line * stride];
        for (Index i = 0, row = line * width; i < width; ++i, ++row)
          to[i] = vectors(row, c) * matrix_.row_scale(row);
        std::copy_n(to, across - 1, to + width);
      }
      const Index pieces = divide_up(width, kPiece);
      const Index work = matrix_.pixels() * down * across;
      team_.run(height * pieces, work, [&](Index task, Index /*worker*/) {
        correlate_piece(task / pieces, task % pieces * kPiece, out.from(c));
      });
    }
  }

  void gram_column(Index atom, SparseColumn<Wide>& out) override {
    const auto [height, width] = matrix_.shape;
    const auto [down, across] = matrix_.extent;
    const Index reach = (2 * across) - 1;
    const bool is_even = matrix_.row_scales.empty();  // then all columns hold the same values
    if (lags_.empty() || !is_even) find_lags(atom);
    out.clear();
    if (is_even) out.share(lags_.data());
    for (Index lag = 0; lag < (2 * down) - 1; ++lag) {
      const Index start = ((atom / width) + lag - down + 1 + height) % height * width;
      const Index first = ((atom % width) - across + 1 + width) % width;
      const Index before_end = std::min(reach, width - first);
      Wide* line = &lags_[lag * reach];
      for (Index i = 0; i < reach && !is_even; ++i)
        line[i] *= scales_[start + (i < before_end ? first + i : i - before_end)];
      out.append(start + first, line, before_end);
      if (before_end < reach) out.append(start, line + before_end, reach - before_end);
    }
  }

 private:
  static constexpr Index kPiece = 1024;

  void correlate_piece(Index line, Index first, Planes<Scalar> out) const {
    const auto [height, width] = matrix_.shape;
    const Index down = matrix_.extent[0];
    const Index across = matrix_.extent[1];
    const Index count = std::min(kPiece, width - first);
    Vector<Scalar> sum = Vector<Scalar>::Zero(count);
    for (Index a = 0; a < down; ++a) {
      const Scalar* from = &wrapped_[((line + a) % height * (width + across - 1)) + first];
      const auto term = [&](Index b) {
        return conj(matrix_.kernel[(a * across) + b]) * as_vector(from + b, count);
      };
      Index b = 0;
      for (; b + 4 <= across; b += 4) sum += (term(b) + term(b + 1)) + (term(b + 2) + term(b + 3));
      for (; b < across; ++b) sum += term(b);
    }
    for (Index i = 0, at = (line * width) + first; i < count; ++i, ++at)
      out.set(at, sum[i] * scales_[at]);
  }

  /// G[:, atom] at each shift from the atom, from 1 - extent on. With row scales, it lacks the
  /// scale of the other atom.
  void find_lags(Index atom) {
    const Index down = matrix_.extent[0];
    const Index across = matrix_.extent[1];
    const Index reach = (2 * across) - 1;
    lags_.assign(((2 * down) - 1) * reach, 0);
    matrix_.for_column(atom, [&](Index row, Index tap, Scalar value) {
      const Wide weight =
          Wide(value) * double{scales_[atom]} *
          double{matrix_.row_scales.empty() ? scales_[atom] : matrix_.row_scale(row)};
      for (Index a = 0; a < down; ++a) {
        Wide* to = &lags_[(((tap / across) + down - 1 - a) * reach) + (tap % across)];
        as_vector(to, across) += weight * as_vector(&matrix_.kernel[a * across], across)
                                              .reverse()
                                              .conjugate()
                                              .template cast<Wide>();
      }
    });
  }

  Convolution<Scalar> matrix_;
  std::span<const RealOf<Scalar>> scales_;
  Team& team_;
  LongVector<Scalar> wrapped_;  ///< each line, followed by its own start
  std::vector<Wide> lags_;
};

template <class Scalar>
class ConvolutionDictionary final : public Dictionary<Scalar> {
 public:
  explicit ConvolutionDictionary(const Convolution<Scalar>& matrix)
      : Dictionary<Scalar>(matrix.pixels(), matrix.pixels(), Storage::kConvolution),
        matrix_(matrix) {
    const Index taps = std::ssize(matrix.kernel);
    const auto fits = [&](int axis) {
      return matrix.extent[axis] >= 1 && (2 * matrix.extent[axis]) - 1 <= matrix.shape[axis];
    };
    if (!fits(0) || !fits(1) || taps != matrix.extent[0] * matrix.extent[1] ||
        (!matrix.row_scales.empty() && std::ssize(matrix.row_scales) != matrix.pixels())) {
      throw std::invalid_argument("the kernel or the row scales do not suit the image");
    }
    std::vector<RealOf<Scalar>> norms(matrix.pixels(),
                                      column_norm(matrix.kernel.data(), taps, 1, 0));
    std::vector<Scalar> column(taps);
    for (Index j = 0; j < std::ssize(matrix.row_scales); ++j) {
      matrix.for_column(j, [&](Index /*row*/, Index tap, Scalar value) { column[tap] = value; });
      norms[j] = column_norm(column.data(), taps, 1, j);
    }
    this->set_norms(norms);
    this->set_sparsity(static_cast<double>(taps * matrix.pixels()) / 2,
                       static_cast<double>(taps * (matrix.row_scales.empty() ? 4 : taps)));
  }

  std::unique_ptr<AtomAccess<Scalar>> access_by(const Plan& /*plan*/, Team& team) override {
    return std::make_unique<ConvolutionAccess<Scalar>>(matrix_, this->scales(), team);
  }

  void read(Index /*first*/, Index count, WideOf<Scalar>* out, Index stride) const override {
    for (Index j = 0; j < matrix_.pixels(); ++j, out += stride) {
      std::fill_n(out, count, 0);
      matrix_.for_column(j, [&](Index row, Index /*tap*/, Scalar value) { out[row] = value; });
    }
  }

 private:
  Convolution<Scalar> matrix_;
};

}  // namespace lrgreedy
