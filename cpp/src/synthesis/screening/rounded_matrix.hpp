// A copy of A in 16-bit integers, whose Gram columns cost a quarter of the exact ones.
//
// Columns of norm 1 are scaled to norm kScale, so no dot product overflows 32 bits. Rounding to the
// nearest has the least worst error. Rounding up or down at random, in proportion, makes the errors
// unbiased and unrelated to any structure of A. The random numbers are the same in every run.
//
// Two real numbers of a column make a Pair: two rows of a real A, or one row of a complex A. The
// pairs are stored in panels of kPanel columns, row after row.
#pragma once

#include <array>
#include <bit>
#include <random>

#include "linalg/layout.hpp"

namespace lrgreedy {

enum class Rounding : std::uint8_t { kAtRandom, kToNearest };

template <class Scalar>
class RoundedMatrix {
 public:
  using Real = RealOf<Scalar>;

  static constexpr Real kScale = kernels::kRoundedNorm;

  /// A bound on the standard deviation of the error of an entry.
  static constexpr Real kError = Real(0.5) / kScale;

  /// A bound on the mean error of an entry of G. Equal entries of a column share a mean error, of
  /// up to 1/1024 of a step by the grid of the kernel's sum, and the other column adds those up to
  /// at most sqrt(rows) times that. On the diagonal, the squares of the errors add up too.
  static Real gram_bias(Index rows) {
    const auto count = static_cast<Real>(kParts<Scalar> * rows);
    return ((std::sqrt(count) / 1024) + (count / 4 / kScale)) / kScale;
  }

  /// `scales` bring the columns of `matrix` to a norm of at most 1.
  RoundedMatrix(Team& team, MatrixView<Scalar> matrix, std::span<const Real> scales,
                Rounding rounding)
      : team_(team),
        rounding_(rounding),
        depth_(divide_up(kP * matrix.rows, 2)),
        stride_(padded(matrix.cols)),
        pairs_(depth_ * stride_) {
    std::fill(at(0, stride_ - kernels::kSweepUnit), pairs_.data() + pairs_.size(), 0);
    Index done = 0;
    if constexpr (!kIsComplex<Scalar> && std::endian::native == std::endian::little) {
      if (matrix.row_step != 1) done = round_whole_panels(matrix, scales);
    }
    const Index rest = matrix.cols - done;
    team.run(divide_up(rest, kTaskColumns), matrix.rows * rest, [&](Index task, Index) {
      const Index first = done + (task * kTaskColumns);
      const auto part = matrix.middle_cols(first, std::min(kTaskColumns, matrix.cols - first));
      round_columns(part, first, &scales[first]);
    });
  }

  /// Writes the columns `atoms` of G, each as planes that are padded(n) apart.
  void gram_columns(Atoms atoms, std::span<float* const> out) {
    for (std::size_t first = 0; first < atoms.size(); first += kMostColumns / kP) {
      const std::size_t count = std::min<std::size_t>(kMostColumns / kP, atoms.size() - first);
      one_pass(atoms.subspan(first, count), out.subspan(first, count));
    }
  }

  /// Applies the moves to the columns [first, end), which are whole panels. Threads may share this.
  void screen(std::span<const kernels::RoughMove> moves, Index first, Index end) const {
    kernels::active().screen({pairs_.data(), depth_, first, end, moves.data(), std::ssize(moves)});
  }

 private:
  using Pair = kernels::Pair;
  using Halves = std::array<std::int16_t, 2>;

  static constexpr Index kP = kParts<Scalar>;
  static constexpr Index kPanel = kernels::kPanel;
  static constexpr Index kRun = 512;  // real numbers rounded in one call
  static constexpr Index kTaskColumns = kRun / kP;
  static constexpr Index kDepthBlock = 256;  // keeps a block of a panel in the L1 cache
  static constexpr Index kMostColumns = 4 * kernels::kRoundedGroup;

  /// kRun numbers that differ from place to place. The table is a cycle of evenly spaced numbers in
  /// random order, so over the places each of the kRun is uniform. They span [0, 1), less what the
  /// kernel's sum adds by rounding to its grid.
  const float* dither(Index row, Index col) const {
    static const std::vector<float> halves(kRun, 0.5F);
    if (rounding_ == Rounding::kToNearest) return halves.data();
    constexpr unsigned kBits = 12;
    static const auto table = [] {
      std::array<float, (1U << kBits) + kRun> numbers{};
      std::minstd_rand random;  // NOLINT(cert-*, bugprone-random-generator-seed): repeatable
      for (unsigned i = 0; i < 1U << kBits; ++i) {
        numbers[i] = ((static_cast<float>(i) + 0.5F) / (1U << kBits)) - (3.0F / 2048);
        std::swap(numbers[i], numbers[random() % (i + 1)]);
      }
      std::copy_n(numbers.begin(), kRun, numbers.end() - kRun);
      return numbers;
    }();
    auto bits = static_cast<std::uint64_t>((row * 0x1000193) + col + 1) * 0x9e3779b97f4a7c15U;
    bits = (bits ^ (bits >> 32U)) * 0x9e3779b97f4a7c15U;
    return &table[bits >> (64 - kBits)];
  }

  Pair* at(Index pair, Index col) const {
    return &pairs_[(col / kPanel * depth_ * kPanel) + (pair * kPanel) + (col % kPanel)];
  }

  void round_columns(MatrixView<Scalar> part, Index first, const Real* scales) const {
    const Index length = std::min(kP * part.rows, 4 * kRun);
    const Index stride = spread_length<std::int16_t>(length);
    const Buffer<std::int16_t> runs(kPanel * stride);
    Scratch<Scalar> transposed;
    for (Index j = 0; j < part.cols; j += kPanel) {
      const Index count = std::min(kPanel, part.cols - j);
      for (Index top = 0; top < kP * part.rows; top += length) {
        const Index size = std::min(length, (kP * part.rows) - top);
        MatrixView<Scalar> tile = part.middle_rows(top / kP, size / kP).middle_cols(j, count);
        if (tile.row_step != 1) {
          copy_columns(tile, transposed.at_least(kPanel * stride), stride);
          tile = {transposed.data(), tile.rows, count, 1, stride};
        }
        for (Index c = 0; c < count; ++c) {
          const Real factor = scales[j + c] * kScale;
          std::int16_t* run = &runs[c * stride];
          for (Index i = 0; i < size; i += kRun) {
            kernels_.round_randomly(as_reals(&tile(0, c)) + i, kRun, &factor, 0,
                                    dither(top + i, first + j + c), std::min(kRun, size - i),
                                    run + i);
          }
          if (size % 2 != 0) run[size] = 0;
        }
        std::fill(runs.data() + (count * stride), runs.data() + runs.size(), 0);
        kernels::active().interleave(runs.data(), stride, divide_up(size, 2),
                                     at(top / 2, first + j));
      }
    }
  }

  /// Of a real matrix in C order, eight long rows side by side. Returns the columns done.
  Index round_whole_panels(MatrixView<Real> matrix, std::span<const Real> scales) const {
    constexpr Index kRows = 8;
    const Index cols = matrix.cols / kPanel * kPanel;
    const Index even = matrix.rows / 2 * 2;
    const Vector<Real> factors = as_vector(scales.data(), cols) * kScale;
    const auto round = [&](Index row, Index count, Index stride, Index first, const Real* by) {
      std::array<const float*, kRows> dithers{};
      for (Index i = 0; i < count; ++i) dithers[i] = dither(row + i, first);
      kernels_.round_rows({&matrix(row, first), stride, count, std::min(kRun, cols - first), by,
                           dithers.data(), at(row / 2, first), depth_ * kPanel});
    };
    team_.run(divide_up(even, kRows), even * cols, [&](Index task, Index) {
      for (Index first = 0; first < cols; first += kRun) {
        round(task * kRows, std::min(kRows, even - (task * kRows)), matrix.row_step, first,
              &factors[first]);
      }
    });
    if (even == matrix.rows) return cols;
    for (Index first = 0; first < cols; first += kRun) round(even, 2, 0, first, &factors[first]);
    for (Index j = 0; j < cols; ++j) *at(even / 2, j) &= 0xffff;  // the last row has no partner
    return cols;
  }

  void one_pass(Atoms atoms, std::span<float* const> out) {
    const Index planes = kP * std::ssize(atoms);
    const Index count = round_up(planes, kernels::kLeastRoundedGroup);
    Pair* thin = thin_.at_least(depth_ * count);
    team_.run(divide_up(depth_, kDepthBlock), 32 * depth_ * planes, [&](Index task, Index) {
      for (Index d = task * kDepthBlock; d < std::min(depth_, (task + 1) * kDepthBlock); ++d) {
        Pair* row = thin + (d * count);
        std::fill(row + planes, row + count, 0);
        for (const Index atom : atoms) {
          *row++ = *at(d, atom);
          if constexpr (kIsComplex<Scalar>) {  // as in pack_for_adjoint
            const auto [real, imaginary] = std::bit_cast<Halves>(*at(d, atom));
            *row++ = std::bit_cast<Pair>(Halves{imaginary, static_cast<std::int16_t>(-real)});
          }
        }
      }
    });
    const auto product = kernels::active().rounded_product;
    team_.run(stride_ / kPanel, depth_ * stride_ * count / 16, [&](Index panel, Index) {
      std::array<std::int32_t, kMostColumns * kPanel> sums;  // NOLINT(*-member-init): filled next
      std::fill_n(sums.begin(), count * kPanel, 0);
      for (Index d = 0; d < depth_; d += kDepthBlock) {
        product(at(d, panel * kPanel), thin + (d * count), std::min(kDepthBlock, depth_ - d), count,
                sums.data());
      }
      for (Index p = 0; p < planes; ++p) {
        float* to = out[p / kP] + (p % kP * stride_) + (panel * kPanel);
        const Eigen::Map<Eigen::Array<std::int32_t, kPanel, 1>> line(&sums[p * kPanel]);
        Eigen::Map<Eigen::Array<float, kPanel, 1>>{to} =
            line.template cast<float>() * float{1 / (kScale * kScale)};
      }
    });
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  Team& team_;
  Rounding rounding_;
  Index depth_;
  Index stride_;
  Scratch<Pair> pairs_;
  Scratch<Pair> thin_;
};

}  // namespace lrgreedy
