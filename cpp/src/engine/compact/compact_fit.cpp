#include "engine/compact/compact_fit.hpp"

#include <array>

#include "engine/precision.hpp"
#include "engine/ranking.hpp"
#include "engine/refinement.hpp"
#include "linalg/layout.hpp"

namespace lrgreedy {
namespace {

template <class Real>
class CompactFit final : public Fit {
 public:
  CompactFit(GramSource<Real>& source, GramColumns<Real> columns, Index size,
             bool may_skip_refinement)
      : source_(source),
        may_skip_refinement_(may_skip_refinement),
        gram_(std::move(columns)),
        n_(source.traits().size),
        stride_(padded(n_)),
        room_(std::min(round_up((2 * size) + 9, kernels::kPanel), kMostRoom)),
        row_step_(spread_length<Real>(room_)),
        values_(2 * stride_),
        small_((room_ + 4) * row_step_),
        inverse_{small_.data(), row_step_, row(room_), row(room_ + 1)} {
    ranking_.values = {norms(), correlations(), n_};
    addition_.weights = row(room_ + 2);
    removal_.weights = row(room_ + 3);
  }

  Index atoms() const override { return n_; }
  Index signals() const override { return 1; }
  Scales scales() const override { return scales_of(source_); }
  Atoms support() const override { return {support_.data(), static_cast<std::size_t>(size_)}; }
  double energy() const override { return energy_; }
  double least_energy() const override { return measured_ ? energy_ : energy_ - energy_error(); }
  double signal_energy(Index /*signal*/) const override { return energy_; }
  double signal_length(Index /*signal*/) const override { return length(); }
  double coefficient_energy(Index position) const override { return abs2(z()[position]); }
  double loss(Index position) const override {
    return abs2(z()[position]) / inverse_.diagonal[position];
  }
  void expect(Atoms atoms) override { source_.expect(atoms); }
  void expect_no_additions() override { shrinking_ = true; }

  Coefficient coefficient(Index /*signal*/, Index position) const override {
    return source_.coefficient(support_[position], z()[position]);
  }

  void configure(const Selection& selection) override { ranking_.selection = selection; }

  void weights(Index leaving, std::vector<double>& out) override {
    out.assign(z(), z() + size_);
    if (leaving == kNone) return;
    const Real step = z()[leaving] / row(leaving)[leaving];
    for (Index j = 0; j < size_; ++j) out[j] -= step * entry(leaving, j);
  }

  std::vector<Index> assign(Atoms atoms) override {
    clear_support();
    waiting_ = false;
    removals_ = 0;
    trace_ = 0;
    best_valid_ = stale_ = shrinking_ = false;
    source_.correlate(0, {}, nullptr, {correlations(), stride_});
    Real* rho = norms();
    source_.diagonal(rho);
    if (source_.traits().has_zero_atoms) std::replace(rho, rho + n_, Real{0}, kBarred);
    std::fill(rho + n_, rho + stride_, kBarred);
    for (const Index atom : ranking_.selection.excluded()) rho[atom] = kBarred;
    energy_ = signal_energy_ = largest_energy_ = source_.evaluate(0, {}, nullptr, nullptr);
    measured_ = true;
    std::vector<Index> left_out;
    if (!atoms.empty()) source_.expect(atoms);
    for (const Index atom : atoms) {
      if (add(atom) == kRefused) left_out.push_back(atom);
    }
    return left_out;
  }

  void measure() override {
    if (std::exchange(measured_, true) || is_as_good_as_measured()) return;
    const auto find = [this] {
      Correction<Real> found{source_.evaluate(0, support(), z(), cross_.data()), 0, 0, 0};
      kernels_.border(inverse_, size_, cross_.data(), negated_.data());
      for (Index j = 0; j < size_; ++j) {
        found.fall -= cross_[j] * negated_[j];
        found.change += abs2(negated_[j]);
        found.length += abs2(z()[j]);
      }
      return found;
    };
    const auto apply = [this] {
      for (Index j = 0; j < size_; ++j) z()[j] -= negated_[j];
    };
    energy_ = largest_energy_ =
        refine(static_cast<Real>(source_.traits().rounding_energy), find, apply);
  }

  Index least_useful(Index first) const override {
    if (first >= size_) return kNone;
    std::array<Real, kMostRoom> losses;  // NOLINT(*-member-init): filled next
    for (Index j = 0; j < size_; j += 4) {
      using Four = Eigen::Map<Eigen::Array<Real, 4, 1>>;
      Four{&losses[j]} = Four(z() + j).square() / Four(inverse_.diagonal + j);
    }
    return least_of(support(), first, [&](Index position) { return losses[position]; });
  }

  Candidate best(Index additions_left) override {
    ranking_.additions_left = additions_left;
    catch_up();
    if (!best_valid_) best_ = advance(0, nullptr, nullptr, values_.data(), ranking_.selection);
    best_valid_ = true;
    const Candidate best = ranking_.best(best_);
    const bool delicate = stale_ || size_ + 1 >= room_ || best.index == kNone ||
                          has_unreliable_rival(best) || energy_ < kResolved * signal_energy_ ||
                          best_.score < kResolved * kEpsilon<Real> * signal_energy_;
    if (delicate) return {best.index, best.score, 0};
    if (ranking_.selection.is_built_in() && best_.rival < kMostTied * best.score) return best;
    const auto errors =
        RoundingErrors::of_recurrences<Real>(trace_, source_.traits().rounding_energy);
    return {ranking_.lowest_tie(best.index, errors), best.score};
  }

  Candidate best_replacement(Index position) override {
    if (stale_) return {kNone, 0, 0};
    catch_up();
    describe_removal(position, removal_);
    const auto found = advance(size_, &removal_, nullptr, trial_.at_least(2 * stride_),
                               ranking_.selection.with_gain());
    return {found.index, found.score};
  }

  bool may_add(Index atom) override {
    catch_up();
    return !stale_ && size_ + 1 < room_ && norms()[atom] > levels().error &&
           norms()[atom] < kBarred;
  }

  double add(Index atom) override {
    if (!may_add(atom)) {
      stale_ = true;
      return kRefused;
    }
    const Real factor = 1 / norms()[atom];
    const Real step = correlations()[atom] * factor;
    for (Index j = 0; j < size_; ++j) cross_[j] = columns_[j][atom];
    Direction& move = addition_;
    waiting_ = true;
    kernels_.border(inverse_, size_, cross_.data(), move.weights);
    support_[size_++] = atom;
    move = {move.weights, -step, -factor};
    const Real gain = step * correlations()[atom];
    complete(move, -gain);
    return gain;
  }

  double remove(Index position) override {
    const bool undoes = waiting_ && position == size_ - 1;
    Direction& move = removal_;
    describe_removal(position, move);
    const Real rise = move.step * z()[position];
    const Real before = trace_;
    complete(move, rise);
    if (undoes || shrinking_) {
      waiting_ = false;  // the candidates never saw the addition, or will not be asked again
      stale_ = stale_ || !undoes;
    } else {
      const bool both = take_up_addition();
      free_atom(position, both);
      best_ = advance(size_, both ? &addition_ : &move, both ? &move : nullptr, values_.data(),
                      ranking_.selection);
      best_valid_ = true;
    }
    stale_ = stale_ || trace_ < before / 1024;  // B has cancelled
    close_gap(position);
    ++removals_;
    return rise;
  }

 private:
  static constexpr Index kMostRoom = kCompactSize + 32;
  static constexpr Real kBarred = std::numeric_limits<Real>::infinity();

  /// Below this share of e0, the rounding errors of c0 matter.
  static constexpr Real kResolved = 16 * kEpsilon<Real>;

  /// A move along v = weights: B -= factor v v*, z -= step v, and as in kernels::GramMove.
  using Direction = kernels::GramMove<Real>;

  Real* row(Index j) const { return small_.data() + (j * row_step_); }
  static Index block_of(Index j) { return j / kernels::kPanel * kernels::kPanel; }
  Real entry(Index i, Index j) const { return block_of(j) <= i ? row(i)[j] : row(j)[i]; }
  Real* z() const { return inverse_.coefficients; }
  Real* correlations() const { return values_.data(); }
  Real* norms() const { return values_.data() + stride_; }
  NormLevels<Real> levels() const { return {trace_, source_.traits().inherited.worst}; }
  Real energy_error() const { return 4 * kEpsilon<Real> * (16 + trace_) * largest_energy_; }

  /// With nearly orthogonal atoms and a residual far above rounding, the recurrences have all the
  /// digits that a pass over long columns would give.
  bool is_as_good_as_measured() const {
    return may_skip_refinement_ && trace_ <= static_cast<Real>(2 * size_) && removals_ <= size_ &&
           energy_error() <= 1e-9 * energy_;
  }

  bool has_unreliable_rival(const Candidate& best) const {
    const NormLevels<Real> level = levels();
    if (best_.least_norm > level.reliable) return false;
    if (!(best_.least_norm > level.error)) return true;
    for (Index atom = 0; atom < n_; ++atom) {
      const Real norm = norms()[atom];
      if (norm <= level.reliable &&
          ranking_.selection.may_reach(best.score, abs2(correlations()[atom]), norm, level.error,
                                       energy_)) {
        return true;
      }
    }
    return false;
  }

  void describe_removal(Index position, Direction& move) {
    const Index stored = block_of(position) + kernels::kPanel;
    std::copy_n(row(position), stored, move.weights);
    for (Index j = stored; j < round_up(size_, kernels::kPanel); ++j)
      move.weights[j] = row(j)[position];
    const Real factor = 1 / row(position)[position];
    move = {move.weights, z()[position] * factor, factor};
  }

  /// Sets rho and c of a leaving atom to 0, for the pass to add its moves to. The columns that the
  /// pass reads lack the ridge on their diagonal, which is made up for here.
  void free_atom(Index position, bool after_addition) {
    const auto ridge = static_cast<Real>(source_.traits().ridge);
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

  void complete(const Direction& move, Real change) {
    trace_ = kernels_.update(inverse_, size_, move.weights, -move.factor, -move.step);
    energy_ += change;
    largest_energy_ = std::max(largest_energy_, energy_);
    measured_ = best_valid_ = false;
  }

  kernels::Best<Real> advance(Index count, const Direction* first, const Direction* second,
                              Real* out, const Selection& selection) const {
    // Until the first move, every norm is 1 if there is no ridge.
    const bool divides =
        selection.by_gain() && (size_ + removals_ > 0 || source_.traits().ridge > 0);
    return kernels_.advance({columns_.data(), count, first, second, correlations(), norms(), out,
                             out + stride_, divides, stride_, selection.positive()});
  }

  /// The pass for an addition waits until it is needed. So the last one never pays for it, and one
  /// that a removal follows shares the pass of that. Returns whether one was waiting.
  bool take_up_addition() {
    if (!std::exchange(waiting_, false)) return false;
    const Index atom = support_[size_ - 1];
    norms()[atom] = kBarred;
    if (gram_.all != nullptr) {
      columns_[size_ - 1] = gram_.all + (atom * gram_.stride);
    } else {
      gram_.find(support(), ranking_, columns_.data());
    }
    return true;
  }

  void catch_up() {
    if (!take_up_addition()) return;
    best_ = advance(size_, &addition_, nullptr, values_.data(), ranking_.selection);
    best_valid_ = true;
  }

  void close_gap(Index position) {
    const auto close = [&](auto* list) {
      std::copy(list + position + 1, list + size_, list + position);
    };
    if (position + 1 < size_) {
      for (Index j = block_of(position); j + 1 < size_; ++j) {
        const Index old = j < position ? j : j + 1;
        const Index last = std::min(block_of(j) + kernels::kPanel, size_ - 1);
        const Real end = entry(old, last);
        if (old != j) std::copy_n(row(old), position, row(j));
        std::copy(row(old) + position + 1, row(old) + last, row(j) + position);
        row(j)[last - 1] = end;
      }
      close(inverse_.diagonal);
      close(z());
      close(support_.data());
      close(columns_.data());
    }
    clear_place(--size_);
  }

  void clear_support() {
    for (Index j = 0; j < size_; ++j) {
      for (Index block = 0; block <= j; block += kernels::kPanel) {
        std::fill_n(row(j) + block, kernels::kPanel, Real{0});
      }
      inverse_.diagonal[j] = z()[j] = 0;
    }
    size_ = 0;
  }

  /// Zeroes the last row and column of B.
  void clear_place(Index last) {
    for (Index j = block_of(last); j <= last; ++j) row(j)[last] = row(last)[j] = 0;
    if (last >= kernels::kPanel) std::fill_n(row(last), block_of(last), Real{0});
    inverse_.diagonal[last] = z()[last] = 0;
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Real>();
  GramSource<Real>& source_;
  bool may_skip_refinement_;
  GramColumns<Real> gram_;
  Index n_;
  Index stride_;
  Index room_;
  Index row_step_;
  Buffer<Real> values_;  ///< c, then rho
  Buffer<Real> trial_;
  Buffer<Real> small_;
  kernels::SmallInverse<Real> inverse_;
  std::array<Index, kMostRoom> support_{};
  std::array<const Real*, kMostRoom> columns_{};
  std::array<Real, kMostRoom> cross_{};
  std::array<Real, kMostRoom> negated_{};
  Direction addition_;
  Direction removal_;
  Ranking<Real> ranking_;
  kernels::Best<Real> best_{kNone, 0};
  Index size_ = 0;
  Index removals_ = 0;
  Real trace_ = 0;
  Real energy_ = 0;
  Real signal_energy_ = 0;
  Real largest_energy_ = 0;  ///< since the last measurement
  bool measured_ = false;
  bool best_valid_ = false;
  bool waiting_ = false;  ///< the candidates have yet to see `addition_`
  bool shrinking_ = false;
  bool stale_ = false;  ///< the candidates or B can no longer be trusted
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
