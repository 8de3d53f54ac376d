// A fit whose atoms are groups of columns, so that every rule moves whole groups.
//
// A group's move is a run of single moves. Its gain is the part of the residual that lies in the
// span of its projected columns, and its loss the part of the fit that no other group spans. Groups
// may be singular and may overlap in span: a column that depends on the support rests, with a
// coefficient of 0, until a removal makes room for it.
#pragma once

#include "engine/qr/qr_fit.hpp"

namespace lrgreedy {

template <class Wide>
class GroupFit final : public Fit {
 public:
  GroupFit(QrProblem<Wide> problem, Team& team, Atoms groups)
      : fit_(std::move(problem), team),
        team_(team),
        group_of_(groups.begin(), groups.end()),
        columns_(std::ranges::max(groups) + 1),
        errors_(columns_.size()),
        barred_(columns_.size()),
        scores_(columns_.size()),
        scales_(fit_.scales()) {
    for (Index column = 0; column < std::ssize(groups); ++column) {
      columns_[groups[column]].push_back(column);
      errors_[groups[column]] = std::max(errors_[groups[column]], scales_.inherited.atom(column));
    }
    scales_.inherited.atoms = errors_;
  }

  Index atoms() const override { return std::ssize(columns_); }
  Index signals() const override { return fit_.signals(); }
  Scales scales() const override { return scales_; }
  void configure(const Selection& selection) override { selection_ = selection; }
  Atoms support() const override { return support_; }
  Atoms members() const override { return members_; }
  double energy() const override { return fit_.energy(); }
  double least_energy() const override { return fit_.least_energy(); }
  void measure() override { fit_.measure(); }
  double signal_energy(Index signal) const override { return fit_.signal_energy(signal); }
  bool may_add(Index group) override { return !barred_[group]; }

  void weights(Index /*leaving*/, std::vector<double>& /*out*/) override {
    throw std::invalid_argument("nonneg cannot be combined with groups");
  }

  std::vector<Index> assign(Atoms groups) override {
    fit_.assign({});
    support_.clear();
    dismissed_.clear();
    barred_.assign(barred_.size(), false);
    for (const Index group : selection_.excluded()) barred_[group] = true;
    changed();
    std::vector<Index> dependent;
    for (const Index group : groups) {
      if (add(group) == kRefused) dependent.push_back(group);
    }
    return dependent;
  }

  Coefficient coefficient(Index signal, Index position) const override {
    const Index place = place_of(members_[position]);
    return place == kNone ? 0 : fit_.coefficient(signal, place);
  }

  double coefficient_energy(Index position) const override {
    double energy = 0;
    for (const Index column : columns_[support_[position]]) {
      if (const Index place = place_of(column); place != kNone)
        energy += fit_.coefficient_energy(place);
    }
    return energy;
  }

  double loss(Index position) const override {
    if (losses_[position] < 0) {
      losses_[position] = seen_from(own_directions(position), fit_.n_, signals()).squaredNorm();
    }
    return losses_[position];
  }

  Index least_useful(Index first) const override {
    return least_of(support_, first, [this](Index position) { return loss(position); });
  }

  Candidate best(Index /*additions_left*/) override {
    if (!best_) best_ = best_beside(Matrix<Wide>(fit_.size(), 0), selection_);
    return *best_;
  }

  Candidate best_replacement(Index position) override {
    return best_beside(own_directions(position), selection_.with_gain());
  }

  double add(Index group) override {
    if (barred_[group]) return kRefused;
    const Index before = fit_.size();
    const double gain = offer(columns_[group]);
    barred_[group] = true;
    best_.reset();
    if (fit_.size() == before) {
      dismissed_.push_back(group);
      return kRefused;
    }
    support_.push_back(group);
    changed();
    return gain;
  }

  double remove(Index position) override {
    const Index group = support_[position];
    const double rise = loss(position);
    for (Index place = fit_.size() - 1; place >= 0; --place) {
      if (group_of_[fit_.support()[place]] == group) fit_.remove(place);
    }
    support_.erase(support_.begin() + position);
    dismissed_.push_back(group);
    for (const Index freed : std::exchange(dismissed_, {})) barred_[freed] = false;
    changed();
    offer(members_);
    return rise;
  }

 private:
  /// Below this norm, a projected column may be no more than the errors of those that it came from.
  static constexpr double kDelicate = 1e-5;

  double offer(Atoms columns) {
    double gain = 0;
    for (const Index column : columns) gain += std::max(fit_.add(column), 0.0);
    return gain;
  }

  void changed() {
    members_.clear();
    for (const Index group : support_) {
      members_.insert(members_.end(), columns_[group].begin(), columns_[group].end());
    }
    losses_.assign(support_.size(), -1);
    best_.reset();
  }

  Index place_of(Index column) const {
    const auto found = std::ranges::find(fit_.support_, column);
    return found == fit_.support_.end() ? kNone : found - fit_.support_.begin();
  }

  /// Some columns of the problem, along orthonormal directions within the support.
  Matrix<Wide> seen_from(const Matrix<Wide>& directions, Index first, Index count) const {
    Matrix<Wide> seen(directions.cols(), count);
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < seen.rows(); ++i) {
        seen(i, j) = directions.col(i).dot(fit_.data_.col(first + j).head(fit_.size()));
      }
    }
    return seen;
  }

  /// An orthonormal basis of what the span of the support would lose with this group.
  Matrix<Wide> own_directions(Index position) const {
    std::vector<Vector<Wide>> basis;
    for (const Index column : columns_[support_[position]]) {
      const Index place = place_of(column);
      if (place == kNone) continue;
      Vector<Wide> row = fit_.inverse_row(place);
      for (int pass = 0; pass < 2; ++pass) {
        for (const Vector<Wide>& earlier : basis) row -= earlier * earlier.dot(row);
      }
      basis.push_back(row.normalized());
    }
    for (const Index column : members_) {
      if (group_of_[column] != support_[position] && place_of(column) == kNone)
        take_over(column, basis);
    }
    Matrix<Wide> directions(fit_.size(), std::ssize(basis));
    for (Index j = 0; j < directions.cols(); ++j) directions.col(j) = basis[j];
    return directions;
  }

  /// Takes from the basis the direction that a resting column would supply, by rotating it into
  /// one.
  void take_over(Index column, std::vector<Vector<Wide>>& basis) const {
    const Vector<Wide> inside = fit_.data_.col(column).head(fit_.size());
    double reach = 0;
    for (const Vector<Wide>& direction : basis) reach += abs2(direction.dot(inside));
    if (!(reach > abs2(fit_.error(column)) + inherited_noise(inside))) return;
    for (std::size_t j = 0; j + 1 < basis.size(); ++j) {
      const Wide here = basis[j].dot(inside);
      const Wide last = basis.back().dot(inside);
      const double radius = std::sqrt(abs2(here) + abs2(last));
      if (radius == 0) continue;
      const Vector<Wide> along = (here * basis[j] + last * basis.back()) / radius;
      basis[j] = (conj(last) * basis[j] - conj(here) * basis.back()) / radius;
      basis.back() = along;
    }
    basis.pop_back();
  }

  /// The squared error of a vector that is made up of the support's columns.
  double inherited_noise(Vector<Wide> inside) const {
    fit_.back_substitute(inside);
    double noise = 0;
    for (Index j = 0; j < fit_.size(); ++j)
      noise += abs2(inside[j]) * abs2(fit_.error(fit_.support_[j]));
    return noise;
  }

  /// The best group to add if the support lost the `freed` directions.
  Candidate best_beside(const Matrix<Wide>& freed, const Selection& selection) {
    Matrix<Wide> residual(freed.cols() + fit_.data_.rows() - fit_.size(), signals());
    for (Index signal = 0; signal < signals(); ++signal)
      project(freed, fit_.n_ + signal, residual, signal);
    const Index tasks = std::min(atoms(), 4 * team_.size());
    team_.run(tasks, 4 * fit_.data_.size(), [&](Index task, Index) {
      Matrix<Wide> block;
      Matrix<Wide> rest;
      for (Index group = atoms() * task / tasks; group < atoms() * (task + 1) / tasks; ++group) {
        const double fall =
            barred_[group] ? 0 : gain(columns_[group], freed, block, rest = residual);
        // A group scores as an atom would that had its gain and its |c|^2.
        const double energy = freed.cols() > 0 ? fall : correlation_energy(columns_[group]);
        scores_[group] = fall > 0 ? selection.score(group, energy, energy / fall) : 0;
      }
    });
    const auto best = std::ranges::max_element(scores_);
    return *best > 0 ? Candidate{best - scores_.begin(), *best} : Candidate{};
  }

  void project(const Matrix<Wide>& freed, Index column, Matrix<Wide>& out, Index place) const {
    const Index outside = fit_.data_.rows() - fit_.size();
    if (freed.cols() > 0) out.col(place).head(freed.cols()) = seen_from(freed, column, 1);
    out.col(place).tail(outside) = fit_.data_.col(column).tail(outside);
  }

  /// By Gram-Schmidt on the projected columns. It is 0 if rounding explains it.
  double gain(Atoms columns, const Matrix<Wide>& freed, Matrix<Wide>& block,
              Matrix<Wide>& residual) const {
    const Index count = std::ssize(columns);
    block.resize(residual.rows(), count);
    for (Index j = 0; j < count; ++j) project(freed, columns[j], block, j);
    Matrix<Wide> mixture = Matrix<Wide>::Identity(count, count);
    double total = 0;
    for (Index j = 0; j < count; ++j) {
      const double norm = block.col(j).squaredNorm();
      const bool delicate = norm <= abs2(std::max(kDelicate, 1e4 * fit_.error(columns[j])));
      if (delicate && !(norm > noise_of(columns, mixture.col(j)))) continue;
      for (Index later = j + 1; later < count; ++later) {
        const Wide share = block.col(j).dot(block.col(later)) / norm;
        block.col(later) -= share * block.col(j);
        mixture.col(later) -= share * mixture.col(j);
      }
      for (Index signal = 0; signal < signals(); ++signal) {
        const Wide share = block.col(j).dot(residual.col(signal)) / norm;
        residual.col(signal) -= share * block.col(j);
        total += abs2(share) * norm;
      }
    }
    return total * static_cast<double>(4 + fit_.n_) > scales_.rounding_energy ? total : 0;
  }

  double noise_of(Atoms columns, const Vector<Wide>& mixture) const {
    Vector<Wide> inside = Vector<Wide>::Zero(fit_.size());
    double noise = 0;
    for (Index j = 0; j < mixture.size(); ++j) {
      inside += mixture[j] * fit_.data_.col(columns[j]).head(fit_.size());
      noise += abs2(mixture[j]) * abs2(fit_.error(columns[j]));
    }
    return noise + inherited_noise(inside);
  }

  double correlation_energy(Atoms columns) const {
    double energy = 0;
    for (const Index column : columns) {
      const double norm = fit_.problem_.norms[column];
      if (norm > 0) energy += fit_.correlations_.col(column).squaredNorm() / abs2(norm);
    }
    return energy;
  }

  QrFit<Wide> fit_;
  Team& team_;
  Selection selection_;
  std::vector<Index> group_of_;
  std::vector<std::vector<Index>> columns_;
  std::vector<double> errors_;
  std::vector<bool> barred_;
  std::vector<Index> dismissed_;  ///< barred until the next removal, for they add no column
  std::vector<double> scores_;
  Scales scales_;
  std::vector<Index> support_;
  std::vector<Index> members_;
  mutable std::vector<double> losses_;  ///< negative until asked for
  std::optional<Candidate> best_;
};

}  // namespace lrgreedy
