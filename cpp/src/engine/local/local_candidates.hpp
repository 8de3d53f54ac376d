// c and rho of all atoms, which a move changes in few blocks, and the best atom among them.
#pragma once

#include "engine/local/border.hpp"
#include "engine/local/max_tree.hpp"
#include "engine/precision.hpp"
#include "engine/ranking.hpp"

namespace lrgreedy {

template <class Scalar>
class LocalCandidates {
 public:
  using Wide = WideOf<Scalar>;

  LocalCandidates(GramSource<Scalar>& source, Border<Wide>& border)
      : source_(source), border_(border) {}

  /// For the empty support. To be followed by `correlate`.
  void reset(const Selection& selection) {
    selection_ = selection;
    const Index n = source_.traits().size;
    rho_.resize(round_up(n, kBlock));
    if constexpr (std::is_same_v<Scalar, Wide>) {
      source_.diagonal(rho_.data());
    } else {
      LongVector<RealOf<Scalar>> diagonal(n);
      source_.diagonal(diagonal.data());
      std::ranges::copy(diagonal, rho_.begin());
    }
    std::ranges::replace(rho_, 0.0, kBarred);
    for (const Index atom : selection.excluded()) rho_[atom] = kBarred;
    change_.assign(rho_.size(), 0);
    is_touched_.assign(rho_.size() / kBlock, false);
    gains_.reset(n);
    unclear_ = kNone;
  }

  /// All of c, from the data.
  void correlate(Atoms support, const Scalar* z) {
    c_.resize(rho_.size());
    if constexpr (std::is_same_v<Scalar, double>) {
      source_.correlate(0, support, z, {c_.data(), std::ssize(c_)});
    } else {
      LongVector<RealOf<Scalar>> planes(kParts<Scalar> * c_.size());
      const Planes<Scalar> found{planes.data(), std::ssize(c_)};
      source_.correlate(0, support, z, found);
      for (Index i = 0; i < std::ssize(c_); ++i) c_[i] = found.get(i);
    }
    for (Index block = 0; block * kBlock < std::ssize(c_); ++block) rank(block);
  }

  /// Its doubt is an atom that has been barred for rounding's sake.
  Candidate best() {
    const double score = gains_.top();
    if (border_.is_active()) return best_beside_border(score);
    if (!(score > 0)) return {.doubt = unclear_};
    const Index top = gains_.first_reaching(score);
    return {gains_.first_reaching(std::min(tie_level(top), score)), score, unclear_};
  }

  bool is_open(Index atom) const { return rho_[atom] < kBarred; }
  Wide correlation(Index atom) const { return c_[atom]; }
  void clear_correlation(Index atom) { c_[atom] = 0; }

  // With the border's members fitted too.
  Wide true_correlation(Index atom) const {
    return c_[atom] - border_.atom_times(atom, border_.shift());
  }
  double true_norm(Index atom) const { return rho_[atom] - border_.atom_spread(atom); }

  /// How many atoms have needed those since the last `absorb`.
  Index appraisals() const { return appraisals_; }

  /// For a change of the coefficients of the border.
  void absorb(const typename Border<Wide>::Weights& change) {
    for (Index atom = 0; atom < source_.traits().size; ++atom)
      c_[atom] -= border_.atom_times(atom, change);
    for (Index block = 0; block * kBlock < std::ssize(c_); ++block) rank(block);
    appraisals_ = 0;
  }

  void note_leverages(Index first, Index end) {
    for (Index atom = first; atom < std::min(end, source_.traits().size); ++atom) {
      if (is_open(atom) && !border_.holds(atom)) border_.note_atom(atom, rho_[atom]);
    }
  }

  void bar(Index atom, bool is_unclear) {
    rho_[atom] = kBarred;
    gains_.set(atom, 0);
    if (is_unclear) unclear_ = atom;
  }

  void open(Index atom, Wide correlation, double projected_norm) {
    c_[atom] = correlation;
    rho_[atom] = projected_norm;
    rank(atom / kBlock);
  }

  /// d += weight * column. Returns about how many multiplications that and its part of `apply`
  /// take.
  Index gather(const SparseColumn<Wide>& column, Wide weight) {
    column.add_to(weight, change_.data());
    const Index before = std::ssize(touched_);
    for (const auto [first, count] : column.stretches()) {
      for (Index block = first / kBlock; block <= (first + count - 1) / kBlock; ++block) {
        if (!is_touched_[block]) touched_.push_back(block);
        is_touched_[block] = true;
      }
    }
    return column.entries() + (8 * std::ssize(column.stretches())) +
           (4 * kBlock * (std::ssize(touched_) - before));
  }

  /// c -= step d, H -= d of_border and rho -= weight |d|^2, after which d is 0. It bars an atom at
  /// the `floor`.
  void apply(Wide step, const typename Border<Wide>::Weights& of_border, double weight,
             double floor) {
    for (const Index block : touched_) {
      const Index end = std::min((block + 1) * kBlock, source_.traits().size);
      for (Index atom = block * kBlock; atom < end && border_.width() > 0; ++atom)
        border_.of_atom(atom) -= change_[atom] * of_border;
      is_touched_[block] = false;
      auto change = as_vector(&change_[block * kBlock], kBlock);
      auto rho = as_vector(&rho_[block * kBlock], kBlock);
      as_vector(&c_[block * kBlock], kBlock) -= step * change;
      rho -= weight * change.cwiseAbs2();
      change.setZero();
      for (Index lane = rho.minCoeff() <= floor ? 0 : kBlock; lane < kBlock; ++lane) {
        if (rho[lane] <= floor) bar((block * kBlock) + lane, true);
      }
      rank(block);
    }
    if (border_.is_active()) {
      border_.solve([this](Index atom) { return c_[atom]; });
      for (const Index block : touched_) note_leverages(block * kBlock, (block + 1) * kBlock);
    }
    touched_.clear();
  }

 private:
  static constexpr double kBarred = std::numeric_limits<double>::infinity();
  static constexpr Index kBlock = MaxTree::kBlock;

  double tie_level(Index atom) const {
    const auto errors =
        RoundingErrors::of_recurrences<RealOf<Scalar>>(0, source_.traits().rounding_energy);
    return errors.tie_level(selection_, atom, abs2(true_correlation(atom)), true_norm(atom));
  }

  /// A |c|^2 up to this is rounding error.
  double least_energy() const {
    return 16 * source_.traits().rounding_energy / static_cast<double>(source_.traits().size);
  }

  /// The true score. An atom that the border's members explain is passed over.
  double appraise(Index atom) {
    ++appraisals_;
    if (!is_open(atom)) return 0;
    const Wide c = true_correlation(atom);
    const double norm = true_norm(atom);
    if (!(norm > NormLevels<RealOf<Scalar>>(0, source_.traits().inherited.worst).reliable)) {
      unclear_ = atom;
      return 0;
    }
    const bool competes = abs2(c) > least_energy() && !(selection_.positive() && std::real(c) <= 0);
    return competes ? selection_.score(atom, abs2(c), norm) : 0;
  }

  Candidate best_beside_border(double local_top) {
    const double first = local_top > 0 ? appraise(gains_.first_reaching(local_top)) : 0;
    std::vector<Candidate> contenders;
    const auto contend = [&](Index atom) {
      const double score = appraise(atom);
      if (score > kMostTied * first) contenders.push_back({atom, score});
    };
    std::ranges::for_each(border_.atoms(), contend);
    const double diagonal = 1 + source_.traits().ridge;
    gains_.for_each_reaching(border_.least_local_score(kMostTied * first, diagonal), contend);
    if (contenders.empty()) return {.doubt = unclear_};
    Candidate best = *std::ranges::max_element(contenders, {}, &Candidate::score);
    const double level = tie_level(best.index);
    for (const Candidate& each : contenders) {
      if (each.score >= level) best.index = std::min(best.index, each.index);
    }
    return {best.index, best.score, unclear_};
  }

  void rank(Index block) {
    using Block = Eigen::Array<double, kBlock, 1>;
    Eigen::Map<Block> scores(gains_.block(block));
    const Eigen::Map<const Block> rho(&rho_[block * kBlock]);
    const Eigen::Map<const Eigen::Array<Wide, kBlock, 1>> c(&c_[block * kBlock]);
    if constexpr (kIsComplex<Scalar>) {
      scores = c.abs2();
    } else {
      scores = c.max(selection_.positive() ? 0 : -kBarred).square();
    }
    const double least = least_energy();
    if (scores.minCoeff() <= least) {
      for (double& score : scores) score = score > least ? score : 0;
    }
    if (selection_.by_gain()) {
      scores /= rho;
    } else {
      scores = (rho < kBarred).select(scores, 0);
    }
  }

  GramSource<Scalar>& source_;
  Border<Wide>& border_;
  Selection selection_;
  LongVector<Wide> c_;
  LongVector<double> rho_;   ///< infinite for an atom that may not join
  LongVector<Wide> change_;  ///< d
  std::vector<bool> is_touched_;
  std::vector<Index> touched_;
  MaxTree gains_;
  Index unclear_ = kNone;
  Index appraisals_ = 0;
};

}  // namespace lrgreedy
