// B G[T,a] for atoms a that are likely to join soon.
//
// An addition reads the whole factor W for one vector, and once W outgrows the caches it waits for
// memory. A dozen vectors can share that pass. B is a sum over the columns of W, and an addition
// only appends one, so a projection that was made ahead lacks just the columns since.
#pragma once

#include <unordered_map>

#include "engine/gram/inverse_factor.hpp"
#include "engine/source.hpp"

namespace lrgreedy {

template <class Scalar>
class ProjectionsAhead {
 public:
  using Real = RealOf<Scalar>;

  /// One tile of the product kernel. On images, about 6 of these 12 atoms do join.
  static constexpr Index kAtomsPerPass = 12;

  bool holds(Index atom) const { return held_.contains(atom); }

  void fetch(Atoms atoms, Atoms support, GramSource<Scalar>& source,
             const InverseFactor<Scalar>& factor) {
    const Index count = std::ssize(atoms);
    Matrix<Scalar> g(factor.size(), count);
    Matrix<Scalar> w = Matrix<Scalar>::Zero(factor.size(), count);
    Vector<Real> explained(count);
    for (Index c = 0; c < count; ++c) source.cross(support, atoms[c], g.col(c).data());
    factor.project_few(g, w, explained);
    for (Index c = 0; c < count; ++c) held_[atoms[c]] = {w.col(c), explained[c]};
    std::erase_if(held_, [&](const auto& known) {
      return known.second.w.size() + kMostLacking < factor.size();
    });
  }

  /// As InverseFactor::project, for g = G[T,atom] and an `out` of zeros.
  Real project(Index atom, InverseFactor<Scalar>& factor, const Scalar* g, Scalar* out) {
    const auto known = held_.find(atom);
    if (known == held_.end()) return factor.project(g, out);
    const Index covered = known->second.w.size();
    as_vector(out, covered) = known->second.w;
    const Real explained = known->second.explained + factor.project(g, out, covered);
    held_.erase(known);
    return explained;
  }

  /// Says that the factor has changed from this column on.
  void forget_from(Index column) {
    std::erase_if(held_, [column](const auto& known) { return known.second.w.size() > column; });
  }

 private:
  /// One that lacks more columns would save little, and its atom seldom joins after all.
  static constexpr Index kMostLacking = 400;

  struct Projection {
    Vector<Scalar> w;
    Real explained;
  };

  std::unordered_map<Index, Projection> held_;
};

}  // namespace lrgreedy
