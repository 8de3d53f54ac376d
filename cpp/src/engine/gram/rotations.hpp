// Givens rotations that keep the factor W of B = W W* upper triangular.
#pragma once

#include <cmath>
#include <vector>

#include "linalg/layout.hpp"

namespace lrgreedy {

template <class Scalar>
struct Rotation {
  Scalar cosine;
  Scalar sine;

  /// The rotation that turns `entry` into 0, by adding it to `gathered`.
  static Rotation clearing(Scalar entry, Scalar gathered) {
    const RealOf<Scalar> radius = std::sqrt(abs2(gathered) + abs2(entry));
    return {gathered / radius, entry / radius};
  }

  /// Turns the pair (from, carried) into (to, carried). `to` must not overlap `from`.
  void apply(const kernels::Table<RealOf<Scalar>>& table, const Scalar* from, Scalar* carried,
             Scalar* to, Index count) const {
    if constexpr (kIsComplex<Scalar>) {
      const auto in = as_vector(from, count);
      auto carry = as_vector(carried, count);
      as_vector(to, count) = (cosine * in) - (sine * carry);
      carry = (conj(cosine) * carry) + (conj(sine) * in);
    } else {
      table.rotate(from, carried, to, cosine, sine, count);
    }
  }
};

/// Makes some rows of W its last ones, and restores its shape.
///
/// Row rows[r] is gathered into one carried column, by a rotation with each later column. All the
/// rotations of a column are applied while it is in the cache, so W is read once for all rows.
template <class Scalar, class Column>
class RowsToEnd {
 public:
  /// The rows must ascend. column(j) has j + 1 entries, and zeros after them.
  RowsToEnd(Atoms rows, Index size, const Column& column)
      : rows_(rows), count_(std::ssize(rows)), size_(size), column_(column) {}

  /// The first of the rows becomes the very last.
  void run(Team& team) {
    find_rotations();
    carried_ = Matrix<Scalar>::Zero(size_, count_);
    // Chunks near the top meet more columns, so each thread takes some from both ends.
    const Index chunks = divide_up(size_, kChunk);
    team.run(chunks, size_ * size_, [&](Index task, Index) {
      rotate_chunk(kChunk * (task % 2 == 0 ? task / 2 : chunks - 1 - (task / 2)));
    });
    close_gaps();
  }

 private:
  /// The carried columns of so many rows stay in the first level of the cache.
  static constexpr Index kChunk = 1024 / sizeof(Scalar);

  /// How many of the rows lie before `index`.
  Index before(Index index) const { return std::ranges::lower_bound(rows_, index) - rows_.begin(); }
  bool is_moved(Index index) const { return std::ranges::binary_search(rows_, index); }

  /// The rotations depend on the moved rows alone, so they are found on a copy of those.
  void find_rotations() {
    rotations_.resize(size_ * count_);
    Matrix<Scalar> carried = Matrix<Scalar>::Zero(count_, count_);
    Vector<Scalar> entries(count_);
    Vector<Scalar> rotated(count_);
    for (Index j = rows_[0]; j < size_; ++j) {
      const Index active = before(j);
      for (Index r = 0; r < count_; ++r) entries[r] = rows_[r] <= j ? column_(j)[rows_[r]] : 0;
      for (Index r = 0; r < active; ++r) {
        Rotation<Scalar>& by = rotations_[(j * count_) + r];
        by = Rotation<Scalar>::clearing(entries[r], carried(r, r));
        by.apply(table_, entries.data(), carried.col(r).data(), rotated.data(), count_);
        entries.swap(rotated);
      }
      if (is_moved(j)) carried.col(active) = entries;
    }
  }

  /// Rotates `length` entries of column j in place, with the carried columns that have begun.
  void rotate(Index j, Index top, Index length, Scalar* carried) const {
    Scalar* entries = column_(j) + top;
    const Rotation<Scalar>* turns = &rotations_[j * count_];
    if constexpr (kIsComplex<Scalar>) {
      std::array<Scalar, kChunk> from;  // NOLINT(*-member-init): filled next
      for (Index r = 0; r < before(j); ++r) {
        std::copy_n(entries, length, from.data());
        turns[r].apply(table_, from.data(), carried + (r * kChunk), entries, length);
      }
    } else {
      const Scalar* ahead = column_(std::min(j + 2, size_ - 1)) + top;
      table_.rotate_by_each(entries, carried, kChunk, &turns->cosine, before(j), length, ahead);
    }
  }

  void rotate_chunk(Index top) {
    const Buffer<Scalar> carried(count_ * kChunk);
    for (Index j = std::max(top, rows_[0]); j < size_; ++j) {
      const Index length = std::min(kChunk, round_up(j + 1 - top, kernels::kPanel));
      rotate(j, top, length, carried.data());
      if (is_moved(j)) std::copy_n(column_(j) + top, length, &carried[before(j) * kChunk]);
    }
    const Index length = std::min(kChunk, size_ - top);
    for (Index r = 0; r < count_; ++r) std::copy_n(&carried[r * kChunk], length, &carried_(top, r));
  }

  /// Copies the first `length` entries but for the moved rows. Returns the end of the copy.
  Scalar* copy_others(const Scalar* from, Index length, Scalar* to) const {
    Index first = 0;
    for (const Index row : rows_.first(before(length))) {
      to = std::copy(from + first, from + row, to);
      first = row + 1;
    }
    return std::copy(from + first, from + length, to);
  }

  void close_gaps() const {
    for (Index j = rows_[0]; j < size_; ++j) {
      if (!is_moved(j)) copy_others(column_(j), j + 1, column_(j - before(j)));
    }
    for (Index r = 0; r < count_; ++r) {
      Scalar* to = copy_others(carried_.col(r).data(), size_, column_(size_ - 1 - r));
      for (Index later = count_ - 1; later >= r; --later) *to++ = carried_(rows_[later], r);
    }
  }

  const kernels::Table<RealOf<Scalar>>& table_ = kernels_for<Scalar>();
  Atoms rows_;
  Index count_;
  Index size_;
  const Column& column_;
  std::vector<Rotation<Scalar>> rotations_;  ///< for each column, with each carried one
  Matrix<Scalar> carried_;
};

/// The same change for a list of one value for each row.
template <class Value>
void move_to_end(Atoms rows, std::vector<Value>& values) {
  for (Index r = std::ssize(rows) - 1; r >= 0; --r) {
    std::rotate(values.begin() + rows[r], values.begin() + rows[r] + 1, values.end());
  }
}

}  // namespace lrgreedy
