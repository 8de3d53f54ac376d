// Whole columns of G, for methods that read them at random: from all of G if a source holds that,
// and otherwise from its products. The entry on the diagonal may lack the ridge.
#pragma once

#include <unordered_map>

#include "engine/source.hpp"
#include "kernels/table.hpp"

namespace lrgreedy {

template <class Real>
struct HeldGram {
  const Real* data = nullptr;
  Index stride = 0;  ///< between columns
};

template <class Scalar>
class WholeColumns {
 public:
  using Real = RealOf<Scalar>;

  WholeColumns(GramSource<Scalar>& source, HeldGram<Real> held)
      : source_(source), held_(held), stride_(padded(source.traits().size)) {}

  bool holds_all() const { return held_.data != nullptr; }
  bool holds(Index atom) const { return holds_all() || cached_.contains(atom); }
  Index stride() const { return stride_; }

  /// How many columns have been asked of the source.
  Index fetched() const { return fetched_; }

  /// For a source whose G may have changed.
  void clear() { cached_.clear(); }

  /// Ends the life of all columns if they take too much memory.
  void make_room() {
    if (std::ssize(cached_) * stride_ * Index{sizeof(Scalar)} > kMostBytes) clear();
  }

  /// A dense source finds many columns in one pass.
  void expect(std::vector<Index> atoms) {
    std::ranges::sort(atoms);
    atoms.erase(std::unique(atoms.begin(), atoms.end()), atoms.end());
    std::erase_if(atoms, [this](Index atom) { return holds(atom); });
    atoms.resize(std::min<std::size_t>(atoms.size(), 48));
    if (!atoms.empty()) source_.expect(atoms);
  }

  /// Planes that are `stride()` apart.
  const Real* operator[](Index atom) {
    if (holds_all()) return held_.data + (atom * held_.stride);
    const auto found = cached_.find(atom);
    return found != cached_.end() ? found->second.data() : fetch(atom);
  }

  Scalar entry(const Real* column, Index row) const {
    if constexpr (kIsComplex<Scalar>) {
      return {column[row], column[stride_ + row]};
    } else {
      return column[row];
    }
  }

 private:
  static constexpr Index kMostBytes = Index{256} << 20;

  struct NoOutlook final : Outlook {
    double score(Index /*atom*/) const override { return 0; }
    std::vector<Index> leaders(Index /*count*/,
                               const std::function<bool(Index)>& /*skip*/) const override {
      return {};
    }
  };

  const Real* fetch(Index atom) {
    ++fetched_;
    std::vector<Real> column(kParts<Scalar> * stride_);
    const Scalar one = 1;
    source_.multiply({&atom, 1}, &one, NoOutlook());
    for (Index first = 0; first < stride_; first += kProductChunk) {
      const Index count = std::min(kProductChunk, stride_ - first);
      const Planes<Scalar> to{column.data() + first, stride_};
      const Planes<Scalar> from = source_.product(first, count, to);
      for (Index i = 0; i < count && from.data != to.data; ++i) to.set(i, from.get(i));
    }
    return (cached_[atom] = std::move(column)).data();
  }

  GramSource<Scalar>& source_;
  HeldGram<Real> held_;
  Index stride_;
  Index fetched_ = 0;
  std::unordered_map<Index, std::vector<Real>> cached_;
};

}  // namespace lrgreedy
