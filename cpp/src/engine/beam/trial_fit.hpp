// The fit of one small support, made from nothing: G[T,T] = L D L*, with a unit triangle L.
//
// A given sum a' z = s adds two Lagrange multipliers to T, each with the column a and with s in c0.
// The last has 0 on the diagonal, and enforces the sum. The first has -1 / mu^2, and so adds
// mu^2 |a' z - s|^2 to the energy. That changes no fit of the right sum, but makes G[T,T] definite
// for atoms that only the sum tells apart, such as a column of zeros. Their pivots are negative,
// and every formula of source.hpp holds as it stands.
#pragma once

#include <optional>

#include "base/memory.hpp"
#include "engine/run.hpp"
#include "engine/whole_columns.hpp"

namespace lrgreedy {

template <class Scalar>
class TrialFit {
 public:
  TrialFit(GramSource<Scalar>& source, WholeColumns<Scalar>& columns)
      : source_(source),
        columns_(columns),
        atoms_(source.traits().size),
        signals_(source.traits().signals),
        n_(columns.stride()) {}

  /// For the signals that the source holds now.
  void load(const Options& options) {
    positive_ = options.nonneg;
    total_ = options.total;
    diagonal_.assign(n_, 0);
    source_.diagonal(diagonal_.data());
    initial_.assign(kParts<Scalar> * n_ * signals_, 0);
    signal_energy_ = 0;
    for (Index signal = 0; signal < signals_; ++signal) {
      source_.correlate(signal, {}, nullptr, {initial(signal), n_});
      signal_energy_ += source_.evaluate(signal, {}, nullptr, nullptr);
    }
    norms_.resize(n_);
    correlations_.resize(n_);
    open_ = diagonal_;
    for (Index i = 0; i < n_; ++i) {
      if (i >= atoms_ || (diagonal_[i] == 0 && !total_)) open_[i] = kBarred;
    }
    for (const Index atom : options.exclude) open_[atom] = kBarred;
    if (total_) load_shares();
  }

  /// Returns false if the atoms depend on each other, or cannot make the sum.
  bool assign(Atoms support) {
    support_ = support;
    first_ = total_ && !support.empty() ? 1 : 0;
    size_ = std::ssize(support) + (2 * first_);
    lower_.resize(size_ * size_);
    inverse_.resize(size_ * size_);
    inverse_pivots_.resize(size_);
    pivot_columns_.assign(size_, shares_.data());
    steps_.resize(size_ * signals_);
    row_.resize(size_);
    columns_.make_room();
    for (Index j = 0; j < std::ssize(support); ++j)
      pivot_columns_[first_ + j] = columns_[support[j]];
    energy_ = signal_energy_;
    for (Index j = 0; j < size_; ++j) {
      if (!factor_row(j)) return false;
    }
    invert();
    return size_ > 0 || total_.value_or(0) == 0;
  }

  double energy() const { return energy_; }
  Index signals() const { return signals_; }
  double signal_energy() const { return signal_energy_; }
  double weight(Index position) const { return std::real(z_[first_ + position]); }

  double loss(Index position) const {
    const double entry = inverse_diagonal_[first_ + position];
    return entry > 0 ? weight_energy(first_ + position) / entry : kBarred;
  }

  /// Roughly, of the energy.
  double error() const { return 16 * kEpsilon<Scalar> * (signal_energy_ + length_); }

  /// Calls offer(atom, energy) for each addition that would end below `bar()`. A member may be
  /// among them.
  template <class Bar, class Offer>
  void additions(const Bar& bar, const Offer& offer) {
    if (total_ && size_ == 0) return single_atoms(offer);
    project();
    const auto first_above = kernels_for<double>().first_above;
    for (Index atom = 0; atom < atoms_; ++atom) {
      const double gain = std::max(energy_ - bar(), error());
      atom = first_above(correlations_.data(), norms_.data(), gain, 0, atom, n_);
      if (atom < atoms_ && norms_[atom] > least_norm())
        offer(atom, energy_ - (abs2(correlations_[atom]) / norms_[atom]));
    }
  }

  /// Whether rounding neither bars an atom from this support nor blurs its energy.
  bool is_clear() {
    project();
    for (const Index atom : support_) norms_[atom] = kBarred;
    return std::ranges::min(norms_) > 16 * least_norm() && error() < 1e-5 * energy_;
  }

  /// Refines z against the data.
  void take_answer(Answer& answer) {
    const Index count = std::ssize(support_);
    double energy = 0;
    for (int round = 0; round < 4; ++round) {
      seen_.clear();
      Scalar rest = *total_;
      for (Index j = 0; j < count; ++j) {
        seen_.push_back(diagonal_[support_[j]] > 0 ? z_[first_ + j] : Scalar{0});
        rest -= shares_[support_[j]] * z_[first_ + j];
      }
      std::ranges::fill(row_, rest);
      energy = source_.evaluate(0, support_, seen_.data(), row_.data() + first_);
      if (round < 3) add_solution();
    }
    const SourceTraits& traits = source_.traits();
    const double penalty = traits.ridge * as_vector(seen_.data(), count).squaredNorm();
    answer.support.assign(support_.begin(), support_.end());
    answer.coef.clear();
    for (Index j = 0; j < count; ++j)
      answer.coef.emplace_back(shares_[support_[j]] * z_[first_ + j]);
    answer.objective = {energy * traits.unit * traits.unit};
    answer.rss = {std::max(energy - penalty, 0.0) * traits.unit * traits.unit};
    const double rounding = std::max(kEpsilon<Scalar>, traits.inherited.signal);
    const bool exact = energy <= abs2(rounding) * (16 + size_) * (signal_energy_ + length_);
    answer.reason = exact ? StopReason::kExact : StopReason::kRank;
  }

 private:
  static constexpr double kBarred = std::numeric_limits<double>::infinity();

  double* initial(Index signal) { return &initial_[kParts<Scalar> * n_ * signal]; }

  double weight_energy(Index j) const {
    double total = 0;
    for (Index signal = 0; signal < signals_; ++signal) total += abs2(z_[(signal * size_) + j]);
    return total;
  }

  double least_norm() const {
    const double inherited = source_.traits().inherited.worst;
    return ((256 * kEpsilon<Scalar>)+(8 * inherited * inherited)) * (16 + trace_);
  }

  /// a[i] is what z[i] = 1 adds to the sum of x. A column of zeros may have any.
  void load_shares() {
    shares_.assign(kParts<Scalar> * n_, 0);
    double norms = 0;
    double count = 0;
    for (Index i = 0; i < atoms_; ++i) {
      shares_[i] = source_.coefficient(i, 1).real();
      if (!(shares_[i] > 0) || open_[i] == kBarred) continue;
      norms += 1 / shares_[i];
      ++count;
    }
    usual_share_ = count > 0 ? count / norms : 1;
    for (Index i = 0; i < atoms_; ++i) shares_[i] = shares_[i] > 0 ? shares_[i] : usual_share_;
  }

  bool is_multiplier(Index j) const { return first_ == 1 && (j == 0 || j == size_ - 1); }

  Scalar gram(Index j, Index l) const {
    if (is_multiplier(j)) return is_multiplier(l) ? 0 : shares_[support_[l - 1]];
    return columns_.entry(pivot_columns_[l], support_[j - first_]);
  }

  bool factor_row(Index j) {
    const bool is_atom = !is_multiplier(j);
    const Index atom = is_atom ? support_[j - first_] : kNone;
    double pivot = is_atom ? diagonal_[atom] : j == 0 ? -abs2(usual_share_) : 0;
    double whole = pivot;
    for (Index l = 0; l < j; ++l) {
      Scalar part = gram(j, l);
      for (Index i = 0; i < l; ++i) part -= row_[i] * conj(lower_[(l * size_) + i]);
      row_[l] = part;
      lower_[(j * size_) + l] = part * inverse_pivots_[l];
      pivot -= abs2(part) * inverse_pivots_[l];
      whole = std::max(whole, pivot);
    }
    if (is_atom ? !(pivot > 1e-12 * whole) : !(pivot < 0)) return false;
    inverse_pivots_[j] = 1 / pivot;
    for (Index signal = 0; signal < signals_; ++signal) {
      Scalar* steps = &steps_[signal * size_];
      Scalar rest = is_atom ? columns_.entry(initial(signal), atom) : Scalar{*total_};
      for (Index l = 0; l < j; ++l) rest -= row_[l] * steps[l];
      steps[j] = rest * inverse_pivots_[j];
      energy_ -= abs2(rest) * inverse_pivots_[j];
    }
    return true;
  }

  /// The inverse of L, and from it z and the diagonal of B.
  void invert() {
    z_.assign(size_ * signals_, 0);
    inverse_diagonal_.assign(size_, 0);
    for (Index j = 0; j < size_; ++j) {
      Scalar* row = &inverse_[j * size_];
      row[j] = 1;
      for (Index l = j; l >= 0; --l) {
        Scalar sum = l == j ? 1 : 0;
        for (Index i = l + 1; i <= j; ++i) sum -= row[i] * lower_[(i * size_) + l];
        row[l] = sum;
        for (Index at = 0; at < size_ * signals_; at += size_)
          z_[at + l] += conj(sum) * steps_[at + j];
        inverse_diagonal_[l] += abs2(sum) * inverse_pivots_[j];
      }
    }
    trace_ = length_ = 0;
    for (Index j = first_; j < size_ - first_; ++j) {
      trace_ += inverse_diagonal_[j];
      length_ +=
          weight_energy(j) * (total_ ? 1 + abs2(shares_[support_[j - 1]] / usual_share_) : 1);
    }
  }

  /// z += B row
  void add_solution() {
    for (Index j = 0; j < size_; ++j) {
      Scalar step = 0;
      for (Index l = 0; l <= j; ++l) step += inverse_[(j * size_) + l] * row_[l];
      for (Index l = 0; l <= j; ++l)
        z_[l] += conj(inverse_[(j * size_) + l]) * step * inverse_pivots_[j];
    }
  }

  /// rho, and c or its size.
  void project() {
    if constexpr (!kIsComplex<Scalar>) {
      if (signals_ == 1) {
        return kernels_for<double>().trial(
            {pivot_columns_.data(), lower_.data(), inverse_pivots_.data(), steps_.data(), size_,
             open_.data(), initial_.data(), n_, positive_,
             scratch_.at_least(size_ * kernels::kSweepUnit), norms_.data(), correlations_.data()});
      }
    }
    norms_ = open_;
    for (Index j = 0; j < size_; ++j) {
      const auto weight = [&](Index l) { return conj(inverse_[(j * size_) + l]); };
      add_squares(nullptr, j + 1, weight, -inverse_pivots_[j], norms_);
    }
    std::ranges::fill(correlations_, 0);
    for (Index signal = 0; signal < signals_; ++signal) {
      const auto weight = [&](Index l) { return -z_[(signal * size_) + l]; };
      add_squares(initial(signal), size_, weight, 1, correlations_);
    }
    as_vector(correlations_.data(), n_) = as_vector(correlations_.data(), n_).cwiseSqrt();
  }

  /// out += factor |start + the sum over l < count of weight(l) times column l|^2
  template <class Weight>
  void add_squares(const double* start, Index count, const Weight& weight, double factor,
                   std::vector<double>& out) {
    double* sum = scratch_.at_least(n_);
    for (Index part = 0; part < kParts<Scalar>; ++part) {
      planes_.assign(start == nullptr ? 0 : 1, start == nullptr ? nullptr : start + (part * n_));
      weights_.assign(planes_.size(), 1);
      for (Index l = 0; l < count; ++l) {
        planes_.push_back(pivot_columns_[l] + (part * n_));
        weights_.push_back(std::real(weight(l)));
        if constexpr (kIsComplex<Scalar>) {
          planes_.push_back(pivot_columns_[l] + ((1 - part) * n_));
          weights_.push_back(part == 0 ? -weight(l).imag() : weight(l).imag());
        }
      }
      kernels_for<double>().combine(planes_.data(), weights_.data(), std::ssize(planes_), 0, n_,
                                    sum);
      as_vector(out.data(), n_) += factor * as_vector(sum, n_).cwiseAbs2();
    }
  }

  /// One atom alone must make the whole sum.
  template <class Offer>
  void single_atoms(const Offer& offer) const {
    for (Index atom = 0; atom < atoms_; ++atom) {
      if (open_[atom] == kBarred) continue;
      const double z = *total_ / shares_[atom];
      offer(atom, signal_energy_ + (z * ((z * diagonal_[atom]) - (2 * initial_[atom]))));
    }
  }

  GramSource<Scalar>& source_;
  WholeColumns<Scalar>& columns_;
  Index atoms_;
  Index signals_;
  Index n_;  ///< padded

  bool positive_ = false;
  std::optional<double> total_;
  double usual_share_ = 1;  ///< 1 / mu
  double signal_energy_ = 0;
  std::vector<double> diagonal_;
  std::vector<double> open_;  ///< the same, but infinite for an atom that may not join
  std::vector<double> initial_;
  std::vector<double> shares_;

  Atoms support_;
  Index first_ = 0;  ///< the pivot of the first atom
  Index size_ = 0;   ///< of the factor
  std::vector<const double*> pivot_columns_;
  std::vector<Scalar> lower_;
  std::vector<Scalar> inverse_;
  std::vector<double> inverse_pivots_;
  std::vector<Scalar> steps_;  ///< inverse(L D) c0[T], signal after signal like z
  std::vector<Scalar> z_;
  std::vector<double> inverse_diagonal_;
  double energy_ = 0;
  double trace_ = 0;
  double length_ = 0;

  std::vector<double> norms_;
  std::vector<double> correlations_;
  std::vector<Scalar> row_;
  std::vector<Scalar> seen_;
  Scratch<double> scratch_;
  std::vector<const double*> planes_;
  std::vector<double> weights_;
};

}  // namespace lrgreedy
