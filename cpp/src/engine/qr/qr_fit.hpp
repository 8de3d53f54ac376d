// The fit that qr_problem.hpp describes, for single columns.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "engine/qr/qr_problem.hpp"
#include "engine/ranking.hpp"
#include "linalg/householder.hpp"

namespace lrgreedy {

template <class Wide>
class QrGroupFit;

template <class Wide>
class QrFit final : public Fit {
 public:
  QrFit(QrProblem<Wide> problem, Team& team)
      : problem_(std::move(problem)), team_(team), n_(problem_.atoms), states_(n_), norms_(n_) {
    problem_.load(data_);
    signals_ = data_.cols() - n_;
    correlations_.resize(signals_, n_);
  }

  Index atoms() const override { return n_; }
  Index signals() const override { return signals_; }
  Scales scales() const override { return problem_.scales; }
  void configure(const Selection& selection) override { selection_ = selection; }
  Atoms support() const override { return support_; }
  double energy() const override { return energy_; }
  double least_energy() const override { return energy_; }

  std::vector<Index> assign(Atoms atoms) override {
    if (moves_ > 0) problem_.load(data_);
    moves_ = 0;
    support_.clear();
    inverse_.clear();
    std::ranges::fill(states_, State::kFree);
    for (const Index atom : selection_.excluded()) states_[atom] = State::kBarred;
    transform([](Index, Index) {});
    std::vector<Index> dependent;
    for (const Index atom : atoms) {
      team_.poll();
      if (!append(atom)) dependent.push_back(atom);
    }
    settle();
    return dependent;
  }

  void measure() override {
    if (measured_) return;
    rounded_ = z_;
    signal_energies_ = outside(n_, signals_).colwise().squaredNorm();
    if (problem_.single) round_to_single();
    energy_ = signal_energies_.sum();
    measured_ = true;
  }

  double signal_energy(Index signal) const override { return signal_energies_[signal]; }

  double signal_length(Index signal) const override {
    double total = 0;
    for (Index j = 0; j < size(); ++j)
      total += abs2(rounded_(j, signal) * problem_.norms[support_[j]]);
    return total;
  }

  Coefficient coefficient(Index signal, Index position) const override {
    return in_units(rounded_(position, signal), problem_.factors[support_[position]],
                    problem_.scales.unit);
  }

  void weights(Index leaving, std::vector<double>& out) override {
    Vector<Wide> z = z_.col(0);
    if (leaving != kNone) {
      Vector<Wide> direction = inverse_row(leaving);
      back_substitute(direction);
      z -= direction * (z[leaving] / direction[leaving]);
    }
    out.clear();
    for (const Wide value : z) out.push_back(std::real(value));
  }

  double coefficient_energy(Index position) const override {
    return z_.row(position).squaredNorm() * abs2(problem_.norms[support_[position]]);
  }

  double loss(Index position) const override {
    return z_.row(position).squaredNorm() / inverse_[position].value;
  }

  Index least_useful(Index first) const override {
    return least_of(support_, first, [this](Index position) { return loss(position); });
  }

  Candidate best(Index /*additions_left*/) override {
    const Ranking<double> ranking = rank(selection_, Vector<Wide>::Zero(n_ + signals_));
    for (;;) {
      Candidate best = ranking.best();
      if (best.index == kNone) return best;
      best.index = ranking.lowest_tie(best.index, rounding_errors(unit_values_(best.index, 0)));
      if (may_add(best.index)) return best;
      unit_values_(best.index, 0) = 0;
    }
  }

  Candidate best_replacement(Index position) override {
    const Vector<Wide> leaving = inverse_row(position).normalized();
    const Vector<Wide> along = data_.topRows(size()).transpose().lazyProduct(leaving.conjugate());
    return rank(selection_.with_gain(), along).best();
  }

  /// The part of an atom outside the support inherits the errors of the atoms that make up the
  /// part inside.
  bool may_add(Index atom) override {
    if (states_[atom] != State::kFree) return false;
    weights_ = data_.col(atom).head(size());
    back_substitute(weights_);
    double noise = abs2(error(atom));
    for (Index j = 0; j < size(); ++j) noise += abs2(weights_[j]) * abs2(error(support_[j]));
    if (!(norms_[atom] > noise)) states_[atom] = State::kDependent;
    return states_[atom] == State::kFree;
  }

  double add(Index atom) override {
    const double before = energy_;
    if (!append(atom)) return kRefused;
    settle();
    return problem_.retarget ? std::abs(energy_ - before) : targets().row(size() - 1).squaredNorm();
  }

  double remove(Index position) override {
    const double before = energy_;
    Vector<Wide> leaving = inverse_row(position).normalized();
    back_substitute(leaving);
    std::ranges::replace(states_, State::kDependent, State::kFree);
    states_[support_[position]] = State::kFree;
    support_.erase(support_.begin() + position);
    inverse_.erase(inverse_.begin() + position);
    restore_triangle(position);
    for (Index j = 0; j < size(); ++j) {
      Diagonal& entry = inverse_[j];
      entry.value -= abs2(leaving[j < position ? j : j + 1]);
      if (entry.value > entry.largest / 1024) continue;
      entry.largest = entry.value = inverse_row(j).squaredNorm();  // the difference has cancelled
    }
    settle();
    return problem_.retarget ? std::abs(energy_ - before) : targets().row(size()).squaredNorm();
  }

 private:
  friend class QrGroupFit<Wide>;

  enum class State : std::uint8_t { kFree, kDependent, kBarred };

  /// B[j,j], and the most that it has been since it was computed.
  struct Diagonal {
    double value;
    double largest;
  };

  struct Rotation {
    Wide cosine;
    Wide sine;

    void apply(Wide* pair) const {
      const Wide upper = pair[0];
      pair[0] = (conj(cosine) * upper) + (conj(sine) * pair[1]);
      pair[1] = (cosine * pair[1]) - (sine * upper);
    }
  };

  static constexpr Index kGroup = 4;

  auto targets() { return data_.rightCols(signals_); }
  auto outside(Index first, Index count) {
    return data_.block(size(), first, data_.rows() - size(), count);
  }
  Wide pivot(Index j) const { return data_(j, support_[j]); }

  double error(Index atom) const {
    const double of_moves = 1.5 * kEpsilon<Wide> * std::sqrt(static_cast<double>(moves_));
    return problem_.errors[atom] + (of_moves * problem_.norms[atom]);
  }

  RoundingErrors rounding_errors(double norm) const {
    const auto steps = static_cast<double>(moves_) + (static_cast<double>(data_.rows()) / 16);
    const double error = 4 * kEpsilon<Wide> * (1 + std::sqrt(steps));
    return {error * std::sqrt(energy_), 2 * error * std::sqrt(norm)};
  }

  /// The candidates if the support lost a direction, `along` which the columns have these parts.
  Ranking<double> rank(const Selection& selection, const Vector<Wide>& along) {
    unit_values_.setZero(n_, 1 + (kParts<Wide> * signals_));
    const Planes<Wide> planes{unit_values_.col(1).data(), n_};
    for (Index atom = 0; atom < n_; ++atom) {
      if (states_[atom] == State::kBarred || problem_.norms[atom] == 0) continue;
      const double scale = 1 / problem_.norms[atom];
      const double norm = norms_[atom] + abs2(along[atom]);
      double energy = 0;
      for (Index signal = 0; signal < signals_; ++signal) {
        const Wide value = correlations_(signal, atom) + (conj(along[atom]) * along[n_ + signal]);
        planes.from(signal).set(atom, value * scale);
        energy += abs2(value);
      }
      const bool is_free = states_[atom] == State::kFree || along[atom] != Wide{0};
      if (is_free && counts(atom, energy, norm)) unit_values_(atom, 0) = norm * scale * scale;
    }
    Ranking<double> ranking;
    ranking.selection = selection;
    ranking.values = {unit_values_.data(), planes.data, n_, kParts<Wide> * signals_, n_};
    return ranking;
  }

  /// Whether an atom's new part and its gain are both more than rounding error.
  bool counts(Index atom, double energy, double norm) const {
    return norm > abs2(problem_.errors[atom]) &&
           energy * static_cast<double>(4 + n_) > problem_.scales.rounding_energy * norm;
  }

  /// Rounded together, large coefficients that cancel would spoil the residual. So the largest is
  /// rounded first, and each of the others is solved for with the errors before it.
  void round_to_single() {
    const Index k = size();
    std::vector<Index> order(k);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [this](Index j) { return coefficient_energy(j); });
    Matrix<Wide> system(k, k + signals_);
    for (Index j = 0; j < k; ++j) system.col(j) = data_.col(support_[order[j]]).head(k);
    system.rightCols(signals_) = targets().topRows(k);
    for (Index j = 0; j < k; ++j) {
      reflection_.gather(system(j, j), &system(j, j) + 1, k - j - 1);
      reflection_.apply(&system(j, j + 1), k, &system(j, j + 1) + 1, k, system.cols() - j - 1);
    }
    for (Index signal = 0; signal < signals_; ++signal) {
      auto rest = system.col(k + signal);
      for (Index j = k - 1; j >= 0; --j) {
        const Wide z = rounded_(order[j], signal) = in_single(rest[j] / system(j, j));
        rest.head(j + 1) -= z * system.col(j).head(j + 1);
      }
      signal_energies_[signal] += rest.squaredNorm();
    }
  }

  static Wide in_single(Wide z) {
    if (!(std::abs(z) < 1e30)) return z;
    using Narrow = std::conditional_t<kIsComplex<Wide>, std::complex<float>, float>;
    return static_cast<Wide>(static_cast<Narrow>(z));
  }

  /// vector = inverse(R) vector
  template <class Column>
  void back_substitute(Column&& vector) const {
    for (Index j = size() - 1; j >= 0; --j) {
      vector[j] /= pivot(j);
      vector.head(j) -= vector[j] * data_.col(support_[j]).head(j);
    }
  }

  /// The adjoint of a row of inverse(R): the direction that only this atom of the support has.
  Vector<Wide> inverse_row(Index position) const {
    Vector<Wide> row = Vector<Wide>::Unit(size(), position);
    for (Index j = position; j < size(); ++j) {
      row[j] -= data_.col(support_[j])
                    .segment(position, j - position)
                    .dot(row.segment(position, j - position));
      row[j] /= conj(pivot(j));
    }
    return row;
  }

  bool append(Index atom) {
    if (!may_add(atom)) return false;
    const Index k = size();
    const Index rows = data_.rows();
    const double norm = norms_[atom];
    for (Index j = 0; j < k; ++j) {
      inverse_[j].value += abs2(weights_[j]) / norm;
      inverse_[j].largest = std::max(inverse_[j].largest, inverse_[j].value);
    }
    inverse_.push_back({1 / norm, 1 / norm});
    Wide head = data_(k, atom);
    reflection_.gather(head, &data_(k, atom) + 1, rows - k - 1);
    support_.push_back(atom);
    states_[atom] = State::kBarred;
    data_(k, atom) = 0;  // so that the reflection leaves this column alone
    transform([&](Index first, Index count) {
      reflection_.apply(&data_(k, first), rows, &data_(k, first) + 1, rows, count);
    });
    data_(k, atom) = head;
    ++moves_;
    return true;
  }

  /// The columns of the support from `position` on have one entry below the diagonal.
  void restore_triangle(Index position) {
    std::vector<Rotation> rotations;
    const auto rotate = [&](Wide* column, Index count) {
      for (Index c = 0; c < count; ++c, column += data_.rows()) {
        Wide* pair = column + position;
        for (const Rotation& rotation : rotations) rotation.apply(pair++);
      }
    };
    Vector<Wide> column;
    for (Index j = position; j < size(); ++j) {
      column = data_.col(support_[j]).head(j + 2);
      rotate(column.data(), 1);
      const double radius = std::sqrt(abs2(column[j]) + abs2(column[j + 1]));
      rotations.push_back({column[j] / radius, column[j + 1] / radius});
    }
    transform([&](Index first, Index count) { rotate(&data_(0, first), count); });
    for (Index j = position; j < size(); ++j) {
      data_.col(support_[j]).segment(j + 1, size() - j).setZero();
    }
    ++moves_;
  }

  /// Calls change(first, count) for all columns, and finds rho and c while each is in the cache.
  template <class Change>
  void transform(const Change& change) {
    change(n_, signals_);
    const Index tasks = std::min(divide_up(n_, kGroup), 8 * team_.size());
    const Index share = round_up(divide_up(n_, tasks), kGroup);
    team_.run(tasks, 2 * data_.size(), [&](Index task, Index) {
      for (Index first = task * share; first < std::min(n_, (task + 1) * share); first += kGroup) {
        const Index count = std::min(kGroup, n_ - first);
        change(first, count);
        for (Index atom = first; atom < first + count; ++atom) appraise(atom);
      }
    });
  }

  void appraise(Index atom) {
    const Index length = data_.rows() - size();
    const Wide* column = &data_(0, atom) + size();
    norms_[atom] = 0;
    kernels_.squares(as_reals(column), 1, 0, kParts<Wide> * length, 1, &norms_[atom]);
    for (Index signal = 0; signal < signals_; ++signal) {
      correlations_(signal, atom) =
          as_vector(column, length).dot(as_vector(&data_(0, n_ + signal) + size(), length));
    }
  }

  /// Brings z and e up to date with the support.
  void settle() {
    if (problem_.retarget) {
      Matrix<Wide> weights;
      problem_.retarget(support_, weights);
      targets() = data_.leftCols(n_).lazyProduct(weights).eval();
      transform([](Index, Index) {});
    }
    z_ = targets().topRows(size());
    for (Index signal = 0; signal < signals_; ++signal) back_substitute(z_.col(signal));
    energy_ = outside(n_, signals_).squaredNorm();
    measured_ = false;
  }

  const kernels::Table<double>& kernels_ = kernels_for<Wide>();
  QrProblem<Wide> problem_;
  Team& team_;
  Selection selection_;
  Index n_;
  Index signals_ = 0;
  Matrix<Wide> data_;
  std::vector<Index> support_;
  std::vector<State> states_;
  std::vector<double> norms_;
  Matrix<Wide> correlations_;
  Matrix<double> unit_values_;  ///< rho and the planes of c, for atoms of norm 1
  std::vector<Diagonal> inverse_;
  Matrix<Wide> z_;
  Matrix<Wide> rounded_;
  Vector<Wide> weights_;  ///< of the atom that `may_add` saw last, on the support
  Vector<double> signal_energies_;
  Householder<Wide> reflection_;
  double energy_ = 0;
  Index moves_ = 0;  ///< since the data were loaded
  bool measured_ = false;
};

}  // namespace lrgreedy
