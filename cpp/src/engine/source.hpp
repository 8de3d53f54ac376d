// What the engine needs to know of a problem.
//
// Every algorithm here moves atoms in and out of one set T, the support, to lower a quadratic
//
//     e(z) = e0 - 2 re(c0* z) + z* G z,     z zero outside T,
//
// where G is Hermitian and positive semidefinite with a diagonal of at most 1, plus any ridge. In
// synthesis, G = M* M + ridge I for unit columns, and e is the objective. For analysis, see
// analysis/. With several signals, each has its own c0 and z, and e is their sum.
//
//     name              here                                       in the paper
//     coefficients      z = B c0[T]                                x hat
//     energy            e                                          epsilon 0
//     correlation       c = c0 - G[:,T] z                          c; b - gamma
//     projected_norm    rho[i] = G[i,i] - G[i,T] B G[T,i]          rho; 1 - alpha
//     inverse_gram      B = inverse of G[T,T]                      B; Gamma tilde
//     gain              |c[i]|^2 / rho[i], the fall in e if i joins
//     loss              |z[j]|^2 / B[j,j], the rise in e if j leaves
#pragma once

#include <functional>
#include <limits>
#include <stdexcept>
#include <vector>

#include "base/scalar.hpp"
#include "engine/scales.hpp"

namespace lrgreedy {

class Groups;

/// The most entries of a product that the engine asks for at once.
inline constexpr Index kProductChunk = 1024;

/// What is known of the moves to come, for a source that can work ahead.
class Outlook {
 public:
  /// How good a candidate an atom is; 0 if it is none.
  virtual double score(Index atom) const = 0;

  /// The best `count` candidates of those not to be skipped, in no order. `skip` may be empty.
  virtual std::vector<Index> leaders(Index count, const std::function<bool(Index)>& skip) const = 0;

  Index additions_left = 0;  ///< at least this many, unless a tolerance ends the run

 protected:
  ~Outlook() = default;
};

/// The facts about a problem that are mere numbers.
struct SourceTraits {
  Index size = 0;  ///< the order of G
  Index signals = 1;

  /// The energy of one rounding error in every datum. No fit can be told from exact below it.
  double rounding_energy = 0;

  /// The signal is scaled so that no square overflows. This factor undoes the scaling.
  double unit = 1;

  bool has_zero_atoms = true;  ///< false if it is known that the diagonal has no 0

  /// The error of an atom as `evaluate` sees it, below which a part of it is no new direction.
  /// With 0, the atoms that the recurrences take for dependent are never looked at again.
  double atom_error = 0;

  /// The rounding errors that may add up in an entry of G or c, as they do over equal terms.
  double sum_roundings = 0;

  /// From this size of the support on, moves share their passes over the factor. That asks for
  /// entries of G that may never be needed, and reorders the support.
  Index sharing_size = std::numeric_limits<Index>::max();

  InheritedErrors inherited{};
  double ridge = 0;  ///< as in Scales. G, e and c include it
};

template <class Scalar>
class GramSource {
 public:
  using Real = RealOf<Scalar>;

  explicit GramSource(const SourceTraits& traits) : traits_(traits) {}
  GramSource(const GramSource&) = delete;
  GramSource& operator=(const GramSource&) = delete;
  virtual ~GramSource() = default;

  const SourceTraits& traits() const { return traits_; }

  // What the mathematics asks for: entries of G, products with G, and e and c from the data.

  virtual void diagonal(Real* out) const = 0;

  /// Writes G[support, atom] and returns G[atom, atom].
  virtual Real cross(Atoms support, Index atom, Scalar* out) = 0;

  /// Begins the product G[:, atoms] weights, which `product` then gives piece by piece. Returns
  /// how many numbers each entry reads, which decides whether threads pay.
  virtual Index multiply(Atoms atoms, const Scalar* weights, const Outlook& outlook) = 0;

  /// Entries [first, first + count) of the product, either in `scratch` or in the source's own
  /// memory. The range is a chunk of the padded order; entries past the order must be finite.
  /// Several threads call this at once.
  virtual Planes<Scalar> product(Index first, Index count, Planes<Scalar> scratch) const = 0;

  /// Returns e(z) for one signal and writes c[atoms]. Both come from the data, not from G, so
  /// they stay accurate when e is tiny. With signal = kNone the data are zero, and e = z* G z.
  virtual Real evaluate(Index signal, Atoms atoms, const Scalar* z, Scalar* correlation) = 0;

  /// Writes all of c for one signal, from the data.
  virtual void correlate(Index signal, Atoms atoms, const Scalar* z, Planes<Scalar> out) = 0;

  // Optional.

  /// A coefficient of the engine's in the caller's units.
  virtual Coefficient coefficient(Index /*atom*/, Scalar z) const { return z; }

  /// Writes G[g, g] for each group g, as the rows of its lower triangle.
  virtual void diagonal_blocks(const Groups& /*groups*/, Scalar* /*out*/) {
    throw std::invalid_argument("this problem takes no groups");
  }

  /// A ridge for one atom, while it is outside the support.
  virtual void set_ridge(Index /*atom*/, double /*ridge*/) {
    throw std::invalid_argument("this problem takes no ridge");
  }

  /// Announces atoms that are about to join together.
  virtual void expect(Atoms /*atoms*/) {}

  /// Lets the signal depend on the support, as in Algorithm IX. Returns whether it changed.
  virtual bool retarget(Atoms /*support*/) { return false; }

 protected:
  SourceTraits traits_;
};

template <class Scalar>
Scales scales_of(const SourceTraits& traits) {
  return {traits.unit, kEpsilon<Scalar>, traits.rounding_energy, traits.inherited, traits.ridge};
}

template <class Scalar>
Scales scales_of(const GramSource<Scalar>& source) {
  return scales_of<Scalar>(source.traits());
}

}  // namespace lrgreedy
