#include "engine/gram/group_fit.hpp"

#include "base/top_k.hpp"
#include "engine/gram/gram_fit.hpp"
#include "engine/gram/group_blocks.hpp"

namespace lrgreedy {
namespace {

template <class Wide>
class GramGroupFit final : public GroupFit, private Outlook {
 public:
  GramGroupFit(GramSource<Wide>& source, Team& team, Atoms groups)
      : GroupFit(groups),
        source_(source),
        team_(team),
        fit_(source, team),
        product_(source, team),
        n_(source.traits().size),
        signals_(source.traits().signals),
        initial_(groups_),
        inverse_(groups_),
        values_{initial_, std::vector<Wide>(n_ * signals_)},
        places_(n_),
        least_norms_(atoms()),
        vector_(n_),
        planes_(kParts<Wide> * padded(n_)) {
    source.diagonal_blocks(groups_, initial_.data());
  }

  Index signals() const override { return signals_; }
  double energy() const override { return fit_.energy(); }
  double least_energy() const override { return fit_.energy() - fit_.uncertainty(); }
  void measure() override { fit_.measure(); }
  double signal_energy(Index signal) const override { return fit_.measured_energy(signal); }
  double signal_length(Index signal) const override { return fit_.length(signal); }

 private:
  using Column = std::vector<Wide>;

  struct Values {
    GroupBlocks<Wide> projected;
    Column correlations;  ///< signal after signal
  };

  Atoms active() const override { return fit_.support(); }
  Scales column_scales() const override { return scales_of(source_); }
  double column_energy(Index place) const override { return fit_.coefficient_energy(place); }

  Coefficient column_coefficient(Index signal, Index place) const override {
    return source_.coefficient(active()[place], fit_.coefficients(signal)[place]);
  }

  // The outlook is for columns, which have the scores of their groups.

  double score(Index column) const override {
    const Index group = groups_.of(column);
    return group == joining_ ? std::numeric_limits<double>::max() : scores_[group];
  }

  std::vector<Index> leaders(Index count, const std::function<bool(Index)>& skip) const override {
    const auto next = [this](double bar, Index column) {
      while (column < n_ && !(score(column) > bar)) ++column;
      return column;
    };
    return top_k(count, n_, next, [this](Index column) { return score(column); }, skip);
  }

  void clear() override {
    fit_.assign({});
    values_.projected = initial_;
    inverse_.clear();
    std::ranges::fill(places_, kNone);
    resting_.reset();
    doubt_ = kNone;
    correlate();
  }

  void correlate() {
    const Planes<Wide> planes{planes_.data(), padded(n_)};
    for (Index signal = 0; signal < signals_; ++signal) {
      team_.poll();
      source_.correlate(signal, active(), fit_.coefficients(signal), planes);
      for (Index column = 0; column < n_; ++column)
        values_.correlations[(signal * n_) + column] = planes.get(column);
    }
    correlated_energy_ = fit_.energy();
  }

  /// Applies a move to the projected blocks and the correlations.
  void apply(const Move<Wide>& move, Values& values) {
    product_.apply(move, *this, vector_.data(), values.correlations.data());
    values.projected.update_all(vector_.data(), move.adds ? -1 : 1);
  }

  /// Follows a move that the fit has made.
  void complete(const Move<Wide>& move) {
    apply(move, values_);
    for (const Index column : move.atoms) {
      for (const Index other : groups_[groups_.of(column)]) vector_[other] = 0;
    }
    for (std::size_t j = 0; j < move.atoms.size(); ++j) vector_[move.atoms[j]] = move.direction[j];
    places_[move.atom] = kNone;
    for (Index place = 0; place < fit_.size(); ++place) places_[active()[place]] = place;
    for (const Index column : active()) {
      const Index group = groups_.of(column);
      const auto is_active = [this](Index other) { return places_[other] != kNone; };
      if (column == *std::ranges::find_if(groups_[group], is_active)) {
        inverse_.update(group, vector_.data(), move.adds ? 1 : -1);
      }
    }
    resting_.reset();
    fit_.settle();
    // The correlations carry the rounding errors of the time when they were largest.
    correlated_energy_ = std::max(correlated_energy_, fit_.energy());
    if (fit_.energy() < 16 * kEpsilon<Wide> * correlated_energy_) correlate();
  }

  double offer(Index group) override {
    Index doubt = kNone;
    appraise(values_, group, fit_.factor().trace(), doubt);
    if (doubt != kNone) doubt_ = doubt;
    if (doubt != kNone && successor && !is_barred(group)) return 0;
    joining_ = group;
    const std::vector<Index> rows(cholesky_.rows().begin(), cholesky_.rows().end());
    double gain = 0;
    for (const Index i : rows) {
      const Index column = groups_[group][i];
      move_.steps.clear();
      for (Index signal = 0; signal < signals_; ++signal)
        move_.steps.push_back(values_.correlations[(signal * n_) + column]);
      const auto pivot = fit_.add(column, move_);
      if (!pivot.independent) continue;
      gain += move_.energy();
      complete(move_);
      if (pivot.recomputed) correlate();
    }
    joining_ = kNone;
    return gain;
  }

  void remove_column(Index place) override {
    const double before = fit_.factor().trace();
    const Index column = active()[place];
    fit_.remove(place, move_);
    complete(move_);
    const Atoms others = groups_[groups_.of(column)];
    if (std::ranges::all_of(others, [this](Index other) { return places_[other] == kNone; })) {
      inverse_.clear(groups_.of(column));
    }
    if (successor && fit_.factor().trace() < 1e-8 * before && fit_.size() > 0)
      doubt_ = column;  // B has cancelled
  }

  /// By a Cholesky factorisation of the group's block, without the columns that are in the fit or
  /// depend on it. A column with too few digits to tell is left in `doubt`.
  Appraisal appraise(const Values& values, Index group, double trace, Index& doubt) {
    const SourceTraits& traits = source_.traits();
    const Atoms columns = groups_[group];
    const Index size = std::ssize(columns);
    cholesky_.start(values.projected[group], size);
    Wide* steps = steps_.at_least(size * signals_);
    Appraisal seen;
    for (Index i = 0; i < size; ++i) {
      if (places_[columns[i]] != kNone) continue;
      const double pivot = cholesky_.propose(i);
      const Index place = std::ssize(cholesky_.rows());
      double energy = 0;
      for (Index signal = 0; signal < signals_; ++signal) {
        const Wide correlation = values.correlations[(signal * n_) + columns[i]];
        Wide* own = steps + (signal * size);
        own[place] = correlation - cholesky_.dot(place, own);
        energy += abs2(own[place]);
        seen.correlation_energy += abs2(correlation);
      }
      const NormLevels<double> levels(trace, traits.inherited.worst);
      if (pivot <= levels.reliable) {
        // A new direction, however short, would correlate with the residual.
        const double noise = (abs2(32 + traits.sum_roundings) * traits.rounding_energy) +
                             (16 * abs2(traits.inherited.atom(columns[i])) * fit_.energy());
        const bool has_digits = pivot > levels.error;
        if (has_digits || energy > noise * (16 + trace)) doubt = columns[i];
        if (!has_digits) continue;
      }
      const double inverse_root = cholesky_.take(i, pivot);
      for (Index signal = 0; signal < signals_; ++signal)
        steps[(signal * size) + place] *= inverse_root;
      seen.gain += energy * abs2(inverse_root);
      seen.least_norm = std::min(seen.least_norm, pivot);
      trace += abs2(inverse_root);
    }
    return seen.gain * static_cast<double>(4 + n_) > traits.rounding_energy ? seen : Appraisal{};
  }

  Candidate find_best(const Selection& selection, Index leaving, Index groups_left) override {
    additions_left = std::min(groups_left, atoms()) * n_ / atoms();
    const Values& values = leaving == kNone ? values_ : without(leaving);
    const double trace = fit_.factor().trace();
    const double reliable = NormLevels<double>(trace, source_.traits().inherited.worst).reliable;
    const double least_gain = source_.traits().rounding_energy / static_cast<double>(4 + n_);
    Index doubt = doubt_;
    for (Index group = 0; group < atoms(); ++group) {
      const Atoms columns = groups_[group];
      Appraisal seen;
      if (is_barred(group) || columns.empty()) {
        // It has no score.
      } else if (const double norm = std::real(*values.projected[group]);
                 columns.size() * signals_ == 1 && norm > reliable) {
        const double energy = abs2(values.correlations[columns[0]]);
        if (energy > least_gain * norm) seen = {energy / norm, energy, norm};
      } else {
        seen = appraise(values, group, trace, doubt);
      }
      scores_[group] = score_of(selection, group, seen);
      least_norms_[group] = seen.least_norm;
    }
    Candidate best = best_of_scores([&](Index group) {
      const double norm = least_norms_[group];
      const auto errors = RoundingErrors::of_recurrences<double>(trace + (1 / norm),
                                                                 source_.traits().rounding_energy);
      return (errors.norm / norm) + (2 * errors.correlation / std::sqrt(scores_[group] * norm));
    });
    best.doubt = doubt;
    return best;
  }

  /// Factorises the group's block of B as L L*, and returns the places of its active columns.
  std::vector<Index> factorise_inverse(Index group) const {
    const Atoms columns = groups_[group];
    std::vector<Index> places;
    cholesky_.start(inverse_[group], std::ssize(columns));
    for (Index i = 0; i < std::ssize(columns); ++i) {
      if (places_[columns[i]] == kNone) continue;
      cholesky_.take(i, std::max(cholesky_.propose(i), kEpsilon<Wide>));
      places.push_back(places_[columns[i]]);
    }
    return places;
  }

  /// The part of A[:,T] weights that only the factorised group spans, in an orthonormal basis.
  Column own_part(const Wide* weights, Atoms places) const {
    Column part;
    for (const Index place : places) part.push_back(weights[place]);
    cholesky_.solve(part.data());
    return part;
  }

  /// Takes from a vector its parts along some orthonormal ones, and returns its squared norm.
  static double reject(Column& vector, const std::vector<Column>& basis) {
    auto rest = as_vector(vector.data(), std::ssize(vector));
    for (int pass = 0; pass < 2; ++pass) {
      for (const Column& other : basis) {
        const auto direction = as_vector(other.data(), rest.size());
        rest -= direction * direction.dot(rest);
      }
    }
    return rest.squaredNorm();
  }

  static void extend(std::vector<Column>& basis, Column vector, double least_norm) {
    const double norm = reject(vector, basis);
    if (!(norm > least_norm)) return;
    for (Wide& entry : vector) entry /= std::sqrt(norm);
    basis.push_back(std::move(vector));
  }

  /// The directions of the factorised group that resting columns of the others would supply.
  std::vector<Column> taken_over(Index group, Atoms places) const {
    if (!resting_) {
      resting_.emplace();
      for (const Index column : members()) {
        if (places_[column] == kNone) resting_->emplace_back(column, fit_.weights_of(column));
      }
    }
    const NormLevels<double> levels(fit_.factor().trace(), source_.traits().inherited.worst);
    std::vector<Column> basis;
    for (const auto& [column, weights] : *resting_) {
      if (groups_.of(column) != group)
        extend(basis, own_part(weights.data(), places), levels.error);
    }
    return basis;
  }

  double find_loss(Index group) const override {
    const std::vector<Index> places = factorise_inverse(group);
    const std::vector<Column> kept = taken_over(group, places);
    double loss = 0;
    for (Index signal = 0; signal < signals_; ++signal) {
      Column part = own_part(fit_.coefficients(signal), places);
      loss += reject(part, kept);
    }
    return loss;
  }

  /// The values as they would be after the group's removal, which frees the directions
  /// B[:,g] inverse(L*) q for each q of a basis of what is not taken over.
  const Values& without(Index group) {
    const std::vector<Index> places = factorise_inverse(group);
    const Index size = std::ssize(places);
    std::vector<Column> basis = taken_over(group, places);
    const std::size_t kept = basis.size();
    std::vector<Column> columns_of_inverse(size, Column(fit_.size()));
    for (Index i = 0; i < size; ++i) {
      Column unit(size);
      unit[i] = 1;
      extend(basis, std::move(unit), 0.25 / static_cast<double>(size));
      fit_.factor().leaving_direction(places[i], columns_of_inverse[i].data());
    }
    trial_ = values_;
    move_.adds = false;
    move_.atoms.assign(active().begin(), active().end());
    for (Column& q : std::span(basis).subspan(kept)) {
      move_.steps.clear();
      for (Index signal = 0; signal < signals_; ++signal) {
        const Column part = own_part(fit_.coefficients(signal), places);
        move_.steps.push_back(-as_vector(q.data(), size).dot(as_vector(part.data(), size)));
      }
      cholesky_.solve_adjoint(q.data());
      move_.direction.assign(fit_.size(), Wide{0});
      for (Index i = 0; i < size; ++i) {
        const Wide weight = q[i] * std::sqrt(fit_.factor().diagonal(places[i]));
        for (Index j = 0; j < fit_.size(); ++j)
          move_.direction[j] += weight * columns_of_inverse[i][j];
      }
      apply(move_, *trial_);
    }
    return *trial_;
  }

  GramSource<Wide>& source_;
  Team& team_;
  mutable SupportFit<Wide> fit_;  ///< whose work space serves `weights_of`
  MoveProduct<Wide> product_;
  Index n_;
  Index signals_;
  GroupBlocks<Wide> initial_;  ///< of G
  GroupBlocks<Wide> inverse_;  ///< of B
  Values values_;
  std::optional<Values> trial_;
  std::vector<Index> places_;  ///< of each column in the fit, or kNone
  std::vector<double> least_norms_;
  Column vector_;
  Buffer<double> planes_;
  Scratch<Wide> steps_;
  Move<Wide> move_;
  mutable BlockCholesky<Wide> cholesky_;
  mutable std::optional<std::vector<std::pair<Index, Column>>> resting_;  ///< with their weights
  double correlated_energy_ = 0;
  Index joining_ = kNone;
  Index doubt_ = kNone;
};

}  // namespace

template <class Wide>
std::unique_ptr<Fit> gram_group_fit(GramSource<Wide>& source, Team& team, Atoms groups) {
  return std::make_unique<GramGroupFit<Wide>>(source, team, groups);
}

template std::unique_ptr<Fit> gram_group_fit(GramSource<double>&, Team&, Atoms);
template std::unique_ptr<Fit> gram_group_fit(GramSource<std::complex<double>>&, Team&, Atoms);

}  // namespace lrgreedy
