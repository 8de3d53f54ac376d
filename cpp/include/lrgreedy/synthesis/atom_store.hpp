#pragma once

#include <functional>

#include "lrgreedy/synthesis/column_pool.hpp"
#include "lrgreedy/synthesis/dictionary.hpp"

namespace lrgreedy {

/// Products with a few columns of M, each contiguous: where M holds it, or else in a kept copy.
template <class Scalar>
class AtomStore {
 public:
  /// Writes column `atom` of M.
  using Fetch = std::function<void(Index atom, Scalar* column)>;

  /// `in_place` is M if its columns are contiguous, and empty if they need `fetch`.
  AtomStore(const Dictionary<Scalar>& dictionary, Team& team, MatrixView<Scalar> in_place,
            Fetch fetch)
      : dictionary_(dictionary),
        team_(team),
        in_place_(in_place),
        fetch_(std::move(fetch)),
        copies_(in_place.data != nullptr ? 0 : dictionary.cols(), dictionary.rows()),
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

  /// As in GramSource.
  RealOf<Scalar> cross(Atoms support, Index atom, Scalar* out) {
    retain(support);
    scaled_ = as_vector(column(atom), dictionary_.rows()) * dictionary_.scales()[atom];
    analyze(support, scaled_.data(), out);
    return scaled_.squaredNorm();
  }

  /// Frees the copies of other atoms, if they have piled up.
  void retain(Atoms atoms) {
    if (copies_.size() > (2 * std::ssize(atoms)) + spare_) copies_.keep_only(atoms);
  }

 private:
  static constexpr Index kSpareBytes = Index{4} << 20;

  void gather(Atoms atoms) {
    list_.assign(atoms, [this](Index atom) { return column(atom); }, dictionary_.scales().data());
  }

  const Scalar* column(Index atom) {
    if (in_place_.data != nullptr) return &in_place_(0, atom);
    if (copies_.find(atom) == nullptr) {
      team_.poll();
      fetch_(atom, copies_.insert(atom));
    }
    return copies_.find(atom);
  }

  const Dictionary<Scalar>& dictionary_;
  Team& team_;
  MatrixView<Scalar> in_place_;
  Fetch fetch_;
  ColumnPool<Scalar> copies_;
  Index spare_;
  ColumnList<Scalar> list_;
  Vector<Scalar> scaled_;
};

}  // namespace lrgreedy
