// The inverse Gram matrix of the support, held as B = W W* with W upper triangular.
//
// The columns of W are a basis that is orthonormal under G: W* G[T,T] W = I. Against an explicit
// B this halves the memory, cannot lose definiteness, and lets an addition read W once and write
// only one new column, which is what bounds the speed at large sizes.
//
// Columns are stored in panels of kPanel, each padded with zeros to the length of the last.
#pragma once

#include <cmath>
#include <numeric>
#include <vector>

#include "engine/gram/rotations.hpp"

namespace lrgreedy {

template <class Scalar>
class InverseFactor {
 public:
  using Real = RealOf<Scalar>;

  explicit InverseFactor(Team& team) : team_(team) {}

  /// The length of the vectors that `project` reads and writes at a given size.
  static constexpr Index capacity(Index size) { return round_up(size + 1, kernels::kPanel); }

  Index size() const { return std::ssize(diagonal_); }

  /// B[j,j]
  Real diagonal(Index j) const { return diagonal_[j]; }
  auto diagonal() const { return as_vector(diagonal_.data(), size()); }
  Real trace() const { return trace_; }

  /// Column j of W, of which j + 1 entries can be non-zero.
  const Scalar* column(Index j) const { return storage(j); }

  void clear() {
    diagonal_.clear();
    trace_ = 0;
  }

  /// out += V V* g for the columns V of W from `first` on; returns |V* g|^2. With first = 0 that
  /// is B g and g* B g. Both vectors have capacity(size()) finite entries.
  Real project(const Scalar* g, Scalar* out, Index first = 0) {
    const Index length = capacity(size());
    // The split depends on the size alone, so that the sum does not depend on the thread count.
    const Index tasks = std::clamp((size() - first) / kColumnsPerTask, Index{1}, kMostTasks);
    if (tasks == 1 && !kIsComplex<Scalar>) {
      return project_parts(first, size(), g, nullptr, out, nullptr);
    }
    Scalar* turned = scratch_.at_least(((kParts<Scalar> * tasks) + 1) * length);
    if constexpr (kIsComplex<Scalar>) {
      as_vector(turned, length) = Scalar(0, -1) * as_vector(g, length);
    }
    const auto sums = [&](Index task) { return turned + (((kParts<Scalar> * task) + 1) * length); };
    const auto boundary = [&](Index task) { return equal_share(first, task, tasks); };
    Real energies[kMostTasks];
    team_.run(tasks, length * (size() - first), [&](Index task, Index) {
      std::fill_n(sums(task), kParts<Scalar> * length, Scalar{0});
      energies[task] = project_parts(boundary(task), boundary(task + 1), g, turned, sums(task),
                                     sums(task) + length);
    });
    for (Index task = 0; task < tasks; ++task) {
      as_vector(out, length) += as_vector(sums(task), length);
      if constexpr (kIsComplex<Scalar>) {
        as_vector(out, length) += Scalar(0, 1) * as_vector(sums(task) + length, length);
      }
    }
    return std::accumulate(energies, energies + tasks, Real{0});
  }

  /// `project` for all columns of g at once, at the speed of a matrix product.
  void project_block(const Matrix<Scalar>& g, Matrix<Scalar>& out, Vector<Real>& energies) const {
    const Index tasks = divide_up(g.cols(), kBlockWidth);
    team_.run(tasks, size() * size() * g.cols(), [&](Index task, Index) {
      const Index first = task * kBlockWidth;
      project_columns(g, first, std::min(kBlockWidth, g.cols() - first), 0, size(), out, energies);
    });
  }

  /// The same for a g of too few columns to share out. The threads share those of W instead.
  void project_few(const Matrix<Scalar>& g, Matrix<Scalar>& out, Vector<Real>& energies) const {
    constexpr Index kTasks = 4;
    const auto boundary = [&](Index task) {
      return std::min(size(), round_up(equal_share(0, task, kTasks), kernels::kPanel));
    };
    std::vector sums(kTasks, std::pair(out, energies));
    team_.run(kTasks, size() * size() * g.cols(), [&](Index task, Index) {
      auto& [own, own_energies] = sums[task];
      project_columns(g, 0, g.cols(), boundary(task), boundary(task + 1), own, own_energies);
    });
    energies.setZero();
    for (const auto& [own, own_energies] : sums) {
      out += own;
      energies += own_energies;
    }
  }

  /// Adds the basis vector `direction`, of size() + 1 entries.
  void append(const Scalar* direction) {
    const Index j = size();
    if (j / kernels::kPanel == std::ssize(panels_)) {
      panels_.push_back(arena_.take(kernels::kPanel * capacity(j)));
    }
    std::copy_n(direction, j + 1, storage(j));
    diagonal_.push_back(0);
    as_vector(diagonal_.data(), j + 1) += as_vector(direction, j + 1).cwiseAbs2();
    trace_ = diagonal().sum();
  }

  /// Drops atom j, and writes the basis vector that leaves with it: B[:,j] / sqrt(B[j,j]).
  /// Givens rotations gather row j of W into one column, and keep the others triangular.
  void remove(Index j, Scalar* direction) {
    const Index old_size = size();
    std::fill_n(std::copy_n(column(j), j + 1, direction), old_size - j - 1, Scalar{0});
    rotations_.clear();
    Scalar gathered = direction[j];
    for (Index l = j + 1; l < old_size; ++l) {
      rotations_.push_back(Rotation<Scalar>::clearing(column(l)[j], gathered));
      gathered = std::sqrt(abs2(gathered) + abs2(column(l)[j]));
    }
    direction[j] = gathered;
    rotate_columns(j, direction);
    diagonal_.erase(diagonal_.begin() + j);
    for (Index i = 0; i < size(); ++i) {
      const Real rest = diagonal_[i] - abs2(direction[i < j ? i : i + 1]);
      diagonal_[i] = rest > diagonal_[i] / 16 ? rest : row_energy(i);  // or it has cancelled
    }
    trace_ = diagonal().sum();
  }

  /// Reorders the atoms as `lrgreedy::move_to_end` does.
  void move_to_end(Atoms rows) {
    const auto columns = [this](Index j) { return storage(j); };
    RowsToEnd<Scalar, decltype(columns)>(rows, size(), columns).run(team_);
    lrgreedy::move_to_end(rows, diagonal_);
  }

  /// Writes what `remove` would, and changes nothing.
  void leaving_direction(Index j, Scalar* direction) const {
    std::fill_n(direction, size(), Scalar{0});
    const Real scale = 1 / std::sqrt(diagonal_[j]);
    for (Index l = j; l < size(); ++l) {
      as_vector(direction, l + 1) += (conj(column(l)[j]) * scale) * as_vector(column(l), l + 1);
    }
  }

 private:
  static constexpr Index kColumnsPerTask = 160;
  static constexpr Index kMostTasks = 16;
  static constexpr Index kAreaPerTask = 40'000;
  static constexpr Index kMostRotationTasks = 4;              // each reads a piece of every column
  static constexpr Index kBlockWidth = 192 / sizeof(Scalar);  // one tile of the product kernel

  /// Where a task starts, if the columns from `first` on are shared out by area.
  Index equal_share(Index first, Index task, Index tasks) const {
    const Index area = (first * first) + (((size() * size()) - (first * first)) * task / tasks);
    return static_cast<Index>(std::lround(std::sqrt(static_cast<double>(area))));
  }

  /// Applies `rotations_` to the columns after j, which move one to the left and lose row j. Each
  /// task owns a range of rows of the result. Rows below j move up, so a task's last input row is
  /// the next task's first output row, and is set aside beforehand.
  void rotate_columns(Index j, Scalar* direction) {
    const Index count = std::ssize(rotations_);
    const Index rows = size() - 1;
    const Index area = (j * count) + (count * count / 2);
    const Index tasks = std::clamp(area / kAreaPerTask, Index{1}, kMostRotationTasks);
    const auto boundary = [&](Index task) {  // equal areas of the trapezium
      const Index share = area * task / tasks;
      if (task == 0 || task == tasks) return task == 0 ? 0 : rows;
      if (share <= j * count) return share / count;
      return rows - static_cast<Index>(std::sqrt(2 * static_cast<double>(area - share)));
    };
    Scalar* edges = scratch_.at_least(tasks * count);
    for (Index task = 0; task + 1 < tasks; ++task) {
      const Index row = boundary(task + 1);
      for (Index l = std::max(j + 1, row); l <= rows; ++l) {
        edges[(task * count) + l - j - 1] = column(l)[row];
      }
    }
    team_.run(tasks, 2 * area, [&](Index task, Index) {
      const Index first = boundary(task);
      const Index last = boundary(task + 1);
      const Index moved = std::max(first, j);
      const Index edge = task + 1 < tasks && last > moved ? last - 1 : last;
      for (Index l = j + 1; l <= rows; ++l) {
        const Rotation<Scalar> by = rotations_[l - j - 1];
        const Scalar* from = column(l);
        Scalar* to = storage(l - 1);
        if (first < j)
          by.apply(kernels_, from + first, direction + first, to + first,
                   std::min(last, j) - first);
        if (const Index end = std::min(edge, l); moved < end) {
          by.apply(kernels_, from + moved + 1, direction + moved + 1, to + moved, end - moved);
        }
        if (edge < std::min(last, l)) {
          by.apply(kernels_, &edges[(task * count) + l - j - 1], direction + last, to + edge, 1);
        }
      }
    });
  }

  Scalar* storage(Index j) const {
    return panels_[j / kernels::kPanel] + (j % kernels::kPanel * capacity(j));
  }

  Real row_energy(Index i) const {
    Real energy = 0;
    for (Index l = i; l < size(); ++l) energy += abs2(column(l)[i]);
    return energy;
  }

  /// With complex numbers, a = column* g has re(a) = column . g and im(a) = column . (-i g) as
  /// real dot products. `real_sum` collects re(a) column, and `imaginary_sum` im(a) column.
  Real project_parts(Index first, Index last, const Scalar* g, const Scalar* turned,
                     Scalar* real_sum, Scalar* imaginary_sum) const {
    constexpr Index kGroup = kIsComplex<Scalar> ? 4 : kernels::kPanel;  // read twice from cache
    Real energy = 0;
    while (first < last) {
      const Index count = std::min(last - first, kGroup - (first % kGroup));
      const Index length = kParts<Scalar> * capacity(first);
      const Real* columns = as_reals(column(first));
      energy += kernels_.project(columns, count, length, as_reals(g), as_reals(real_sum));
      if constexpr (kIsComplex<Scalar>) {
        energy +=
            kernels_.project(columns, count, length, as_reals(turned), as_reals(imaginary_sum));
      }
      first += count;
    }
    return energy;
  }

  /// Projects `count` columns of g on the columns of W from `left`, which starts a panel, to
  /// `right`.
  void project_columns(const Matrix<Scalar>& g, Index first, Index count, Index left, Index right,
                       Matrix<Scalar>& out, Vector<Real>& energies) const {
    constexpr Index kP = kParts<Scalar>;
    const Index width = kP * count;
    const Buffer<Scalar> packed(width * capacity(right));
    const Buffer<Scalar> sums(width * capacity(right));
    const Buffer<Scalar> dots(count * kernels::kPanel);
    for (Index i = 0; i < right; ++i) {
      pack_for_adjoint(i, count, [&](Index c) { return g(i, first + c); }, packed.data());
    }
    energies.segment(first, count).setZero();
    for (Index j = left; j < right; j += kernels::kPanel) {
      const Index columns = std::min(kernels::kPanel, right - j);
      const Index length = kP * capacity(j);
      const Real* panel = as_reals(column(j));
      std::fill_n(dots.data(), dots.size(), Scalar{0});
      kernels_.product({as_reals(packed.data()), width, panel, 1, length, as_reals(dots.data()),
                        width, length, width, columns});
      kernels_.product({as_reals(dots.data()), width, panel, length, 1, as_reals(sums.data()),
                        width, columns, width, length});
      for (Index i = 0; i < columns * count; ++i) energies[first + (i % count)] += abs2(dots[i]);
    }
    for (Index i = 0; i < right; ++i) {
      for (Index c = 0; c < count; ++c) {
        Scalar& entry = out(i, first + c);
        entry += sums[(i * width) + c];
        if constexpr (kIsComplex<Scalar>) entry += Scalar(0, 1) * sums[(i * width) + count + c];
      }
    }
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  Team& team_;
  Arena<Scalar> arena_;
  std::vector<Scalar*> panels_;
  std::vector<Real> diagonal_;
  Real trace_ = 0;
  std::vector<Rotation<Scalar>> rotations_;
  Buffer<Scalar> scratch_;
};

}  // namespace lrgreedy
