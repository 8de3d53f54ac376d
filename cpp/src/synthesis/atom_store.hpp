#pragma once

#include <functional>

#include "linalg/column_list.hpp"
#include "synthesis/column_pool.hpp"
#include "synthesis/dictionary.hpp"

namespace lrgreedy {

/// Products with a few columns of M, each contiguous: where M holds it, or else in a kept copy.
template <class Scalar>
class AtomStore {
 public:
  /// Writes column `atom` of M.
  using Fetch = std::function<void(Index atom, Scalar* column)>;

  /// `matrix` is M, or empty if its columns need `fetch`.
  AtomStore(const Dictionary<Scalar>& dictionary, Team& team, MatrixView<Scalar> matrix,
            Fetch fetch = nullptr)
      : dictionary_(dictionary),
        team_(team),
        matrix_(matrix),
        fetch_(std::move(fetch)),
        copies_(in_place() ? 0 : dictionary.cols(), dictionary.rows()),
        spare_(kSpareBytes / (dictionary.rows() * Index{sizeof(Scalar)})),
        list_(dictionary.rows()) {}

  void synthesize(Atoms atoms, const Scalar* weights, Scalar* out) {
    gather(atoms);
    list_.multiply(team_, weights, out);
  }

  void analyze(Atoms atoms, const Scalar* vector, Scalar* out) {
    gather(atoms);
    list_.adjoint(team_, vector, out);
  }

  /// As in ColumnList.
  Scalar evaluate(Atoms atoms, const Scalar* weights, const Scalar* signal,
                  const Scalar* row_scales, Scalar* out)
    requires(!kIsComplex<Scalar>)
  {
    gather(atoms);
    return list_.evaluate(team_, weights, signal, row_scales, out);
  }

  /// As in GramSource.
  RealOf<Scalar> cross(Atoms support, Index atom, Scalar* out) {
    retain(support);
    scaled_ = as_vector(column(atom), dictionary_.rows()) * dictionary_.scales()[atom];
    analyze(support, scaled_.data(), out);
    return scaled_.squaredNorm();
  }

  /// Copies the columns that will soon be needed, which is quicker for several at once.
  void expect(Atoms atoms) {
    if (is_gathered() && std::ssize(atoms) <= spare_) copy_missing(atoms);
  }

  /// Frees the copies of other atoms, if they have piled up.
  void retain(Atoms atoms) {
    if (copies_.size() > (2 * std::ssize(atoms)) + spare_) copies_.keep_only(atoms);
  }

 private:
  static constexpr Index kSpareBytes = Index{4} << 20;

  bool in_place() const { return matrix_.data != nullptr && matrix_.row_step == 1; }

  bool is_gathered() const { return matrix_.data != nullptr && matrix_.row_step != 1; }

  /// One walk down the rows of M serves all the columns that are missing.
  void copy_missing(Atoms atoms) {
    constexpr Index kRows = 128;
    missing_.clear();
    for (const Index atom : atoms) {
      if (copies_.find(atom) != nullptr) continue;
      copies_.insert(atom);
      missing_.push_back(atom);
    }
    if (missing_.empty()) return;
    std::ranges::sort(missing_);
    // An entry costs a cache line of its own, unless the rows are short.
    const Index entries = std::min(matrix_.cols, 16 * std::ssize(missing_));
    team_.run(divide_up(matrix_.rows, kRows), matrix_.rows * entries, [&](Index task, Index) {
      const Index top = task * kRows;
      const auto rows = matrix_.middle_rows(top, std::min(kRows, matrix_.rows - top));
      copy_some_columns(
          rows, std::ssize(missing_), [&](Index c) { return missing_[c]; },
          [&](Index c) { return copies_.find(missing_[c]) + top; });
    });
  }

  void gather(Atoms atoms) {
    if (is_gathered()) copy_missing(atoms);
    list_.assign(atoms, [this](Index atom) { return column(atom); }, dictionary_.scales().data());
  }

  const Scalar* column(Index atom) {
    if (in_place()) return &matrix_(0, atom);
    if (copies_.find(atom) != nullptr) return copies_.find(atom);
    team_.poll();
    if (fetch_) {
      fetch_(atom, copies_.insert(atom));
    } else {
      copy_missing({&atom, 1});
    }
    return copies_.find(atom);
  }

  const Dictionary<Scalar>& dictionary_;
  Team& team_;
  MatrixView<Scalar> matrix_;
  Fetch fetch_;
  ColumnPool<Scalar> copies_;
  std::vector<Index> missing_;
  Index spare_;
  ColumnList<Scalar> list_;
  Vector<Scalar> scaled_;
};

}  // namespace lrgreedy
