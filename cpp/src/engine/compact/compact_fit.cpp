#include "engine/compact/compact_fit.hpp"

#include "engine/compact/compact_support.hpp"

namespace lrgreedy {
namespace {

template <class Real>
class CompactFit final : public CompactSupport<Real> {
  using Support = CompactSupport<Real>;
  using Direction = typename Support::Direction;
  using Support::addition_, Support::columns_, Support::kBarred, Support::removal_, Support::size_,
      Support::stale_, Support::support_, Support::traits_;

 public:
  CompactFit(GramSource<Real>& source, GramColumns<Real> columns, Index size,
             bool may_skip_refinement)
      : Support(source.traits(), size, may_skip_refinement),
        source_(source),
        gram_(std::move(columns)),
        n_(traits_.size),
        stride_(padded(n_)),
        values_(2 * stride_) {
    ranking_.values = {norms(), correlations(), n_};
  }

  void expect(Atoms atoms) override { source_.expect(atoms); }

  Coefficient coefficient(Index /*signal*/, Index position) const override {
    return source_.coefficient(support_[position], this->z()[position]);
  }

  void configure(const Selection& selection) override { ranking_.selection = selection; }

  std::vector<Index> assign(Atoms atoms) override {
    best_valid_ = false;
    source_.correlate(0, {}, nullptr, {correlations(), stride_});
    Real* rho = norms();
    source_.diagonal(rho);
    if (traits_.has_zero_atoms) std::replace(rho, rho + n_, Real{0}, kBarred);
    std::fill(rho + n_, rho + stride_, kBarred);
    for (const Index atom : ranking_.selection.excluded()) rho[atom] = kBarred;
    if (!atoms.empty()) source_.expect(atoms);
    return this->restart(source_.evaluate(0, {}, nullptr, nullptr), atoms);
  }

  Candidate best(Index additions_left) override {
    ranking_.additions_left = additions_left;
    catch_up();
    if (!best_valid_) best_ = advance(0, nullptr, nullptr, values_.data(), ranking_.selection);
    best_valid_ = true;
    const Candidate best = ranking_.best(best_);
    const bool delicate = !this->has_room() || best.index == kNone || has_unreliable_rival(best) ||
                          !this->resolves(best_.score);
    if (delicate) return {best.index, best.score, 0};
    if (ranking_.selection.is_built_in() && best_.rival < kMostTied * best.score) return best;
    return {ranking_.lowest_tie(best.index, this->rounding_errors()), best.score};
  }

  Candidate best_replacement(Index position) override {
    if (stale_) return {kNone, 0, 0};
    catch_up();
    this->describe_removal(position);
    const auto found = advance(size_, &removal_, nullptr, trial_.at_least(2 * stride_),
                               ranking_.selection.with_gain());
    return {found.index, found.score};
  }

  bool may_add(Index atom) override {
    catch_up();
    return this->has_room() && norms()[atom] > this->levels().error && norms()[atom] < kBarred;
  }

  double add(Index atom) override {
    if (!may_add(atom)) {
      stale_ = true;
      return kRefused;
    }
    for (Index j = 0; j < size_; ++j) this->cross_[j] = columns_[j][atom];
    this->border();
    best_valid_ = false;
    return this->join(atom, norms()[atom], correlations()[atom]);
  }

  double remove(Index position) override {
    best_valid_ = false;
    return this->leave(position, [&] {
      const bool both = take_up_addition();
      free_atom(position, both);
      best_ = advance(size_, both ? &addition_ : &removal_, both ? &removal_ : nullptr,
                      values_.data(), ranking_.selection);
      best_valid_ = true;
    });
  }

 private:
  Real* correlations() const { return values_.data(); }
  Real* norms() const { return values_.data() + stride_; }

  Real evaluate(Real* correlation) override {
    return source_.evaluate(0, this->support(), this->z(), correlation);
  }

  bool has_unreliable_rival(const Candidate& best) const {
    const NormLevels<Real> level = this->levels();
    if (best_.least_norm > level.reliable) return false;
    if (!(best_.least_norm > level.error)) return true;
    for (Index atom = 0; atom < n_; ++atom) {
      const Real norm = norms()[atom];
      if (norm <= level.reliable &&
          ranking_.selection.may_reach(best.score, abs2(correlations()[atom]), norm, level.error,
                                       this->energy_)) {
        return true;
      }
    }
    return false;
  }

  /// Sets rho and c of a leaving atom to 0, for the pass to add its moves to. The columns that the
  /// pass reads lack the ridge on their diagonal, which is made up for here.
  void free_atom(Index position, bool after_addition) {
    const auto ridge = static_cast<Real>(traits_.ridge);
    Real norm = 0;
    Real correlation = 0;
    const auto make_up = [&](const Direction& move, Real product) {
      const Real lacking = ridge * move.weights[position];
      correlation += move.step * lacking;
      norm += move.factor * lacking * ((2 * product) - lacking);
    };
    if (ridge > 0) make_up(removal_, 1);
    if (ridge > 0 && after_addition) make_up(addition_, 0);
    norms()[support_[position]] = norm;
    correlations()[support_[position]] = correlation;
  }

  kernels::Best<Real> advance(Index count, const Direction* first, const Direction* second,
                              Real* out, const Selection& selection) const {
    // Until the first move, every norm is 1 if there is no ridge.
    const bool divides = selection.by_gain() && (size_ + this->removals_ > 0 || traits_.ridge > 0);
    return this->kernels_.advance({columns_.data(), count, first, second, correlations(), norms(),
                                   out, out + stride_, divides, stride_, selection.positive()});
  }

  /// The pass for an addition waits until it is needed. So the last one never pays for it, and one
  /// that a removal follows shares the pass of that. Returns whether one was waiting.
  bool take_up_addition() {
    if (!std::exchange(this->waiting_, false)) return false;
    const Index atom = support_[size_ - 1];
    norms()[atom] = kBarred;
    if (gram_.all != nullptr) {
      columns_[size_ - 1] = gram_.all + (atom * gram_.stride);
    } else {
      gram_.find(this->support(), ranking_, columns_.data());
    }
    return true;
  }

  void catch_up() {
    if (!take_up_addition()) return;
    best_ = advance(size_, &addition_, nullptr, values_.data(), ranking_.selection);
    best_valid_ = true;
  }

  GramSource<Real>& source_;
  GramColumns<Real> gram_;
  Index n_;
  Index stride_;
  Buffer<Real> values_;  ///< c, then rho
  Buffer<Real> trial_;
  Ranking<Real> ranking_;
  kernels::Best<Real> best_{kNone, 0};
  bool best_valid_ = false;
};

}  // namespace

template <class Real>
std::unique_ptr<Fit> compact_fit(GramSource<Real>& source, GramColumns<Real> columns, Index size,
                                 bool may_skip_refinement) {
  return std::make_unique<CompactFit<Real>>(source, std::move(columns), size, may_skip_refinement);
}

template std::unique_ptr<Fit> compact_fit(GramSource<float>&, GramColumns<float>, Index, bool);
template std::unique_ptr<Fit> compact_fit(GramSource<double>&, GramColumns<double>, Index, bool);

}  // namespace lrgreedy
